# SPDX-License-Identifier: GPL-3.0-or-later
"""An endpoint's name, turned into a GNU Radio source or sink."""

from __future__ import annotations

import os
from typing import Any

from .endpoint import DEFAULT_RATE, Endpoint
from .monitor import Monitor
from .playback import open_playback
from .radio import open_radio
from .recording import META, files_of, open_recording, suffix_of
from .sockets import open_socket
from .tuning import Tuning

FORMS = (
    "uhd:ARGS, soapy:ARGS, zmq:ADDRESS, a SigMF recording (.sigmf-meta or .sigmf), "
    "or a .cf32, .cs16 or .cu8 file"
)


def split(name: str) -> tuple[str, str]:
    """Return an endpoint's kind (uhd, soapy, zmq or file) and its address."""
    kind, _, address = name.partition(":")
    if kind.lower() in ("uhd", "soapy", "zmq"):
        return kind.lower(), address
    if suffix_of(name):
        return "file", name
    if os.path.exists(name + META):
        return "file", name + META
    raise ValueError(f"{name!r} is not an endpoint; give {FORMS}")


def files(name: str) -> list[str]:
    """Return the files that an endpoint would read or write."""
    kind, address = split(name)
    return files_of(address) if kind == "file" else []


def open_source(name: str, tuning: Tuning, monitor: Monitor) -> Endpoint:
    kind, address = split(name)
    if kind == "file":
        return open_playback(address, tuning, monitor.warn)
    if kind == "zmq":
        return open_socket(address, tuning, transmit=False)
    return open_radio(kind, address, tuning, transmit=False, warn=monitor.warn)


def open_sink(
    name: str,
    tuning: Tuning,
    monitor: Monitor,
    link: dict[str, Any] | None = None,
    format: str | None = None,
) -> Endpoint:
    """A radio sends only bursts that carry the tag `packet_len`. A recording stores `link`."""
    kind, address = split(name)
    if kind == "file":
        rate = tuning.samp_rate or DEFAULT_RATE
        return open_recording(address, rate, tuning.freq, link or {}, format, monitor.stopping)
    if kind == "zmq":
        return open_socket(address, tuning, transmit=True)
    return open_radio(kind, address, tuning, transmit=True, warn=monitor.warn)
