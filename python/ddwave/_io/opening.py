# SPDX-License-Identifier: GPL-3.0-or-later
"""An endpoint's name, turned into a GNU Radio source or sink."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

from .band import Band
from .endpoint import DEFAULT_RATE, RADIOS, Endpoint
from .monitor import Monitor
from .names import COLLECTION, META, NOTEPAD, files_of, is_metadata, suffix_of, with_ending
from .playback import only_one_channel, open_playback
from .radio import open_radio
from .raw import STDIN
from .recording import open_recording
from .sockets import open_socket_sink, open_socket_source
from .sound.card import open_microphone, open_speaker
from .sound.files import open_wav_sink
from .sound.passband import Sound
from .tuning import Tuning

LIVE = "uhd:ARGS, soapy:ARGS, pluto:URI, audio:DEVICE, zmq:ADDRESS"
SINKS = (
    f"{LIVE}, a .wav file of sound, a SigMF recording (.sigmf-meta or .sigmf), "
    "or a .cf32, .cs16, .cs8 or .cu8 file"
)
SOURCES = (
    f"{LIVE}, a recording (SigMF, WAV, .sdriq, File Meta Sink or raw), or - for standard input"
)
PLAIN = Band()


def split(name: str, source: bool = False) -> tuple[str, str]:
    """Return an endpoint's kind (a radio's, audio, zmq or file) and its address.

    A `source` may be a file of any name.
    """
    kind, colon, address = name.partition(":")
    if kind.lower() in (*RADIOS, "zmq") or (colon and kind.lower() == "audio"):
        return kind.lower(), address
    if suffix_of(name) or (source and (name == STDIN or is_metadata(name))):
        return "file", name
    if meta := with_ending(name, META, META + NOTEPAD):
        return "file", meta
    if not source and name.lower().endswith(".wav"):
        return "file", name
    if not source:
        raise ValueError(f"{name!r} is not an endpoint; give {SINKS}")
    if not os.path.exists(name):
        if collection := with_ending(name, COLLECTION):
            return "file", collection
        raise ValueError(f"{name!r} is not an endpoint, and no file has that name; give {SOURCES}")
    return "file", name


def takes_sound(name: str) -> bool:
    """Return whether a sink of this name is a loudspeaker or a WAV file."""
    return name.lower().startswith("audio:") or name.lower().endswith(".wav")


def files(name: str) -> list[str]:
    """Return the files that a sink would write."""
    kind, address = split(name)
    return files_of(address) if kind == "file" else []


def open_source(
    name: str,
    tuning: Tuning,
    monitor: Monitor,
    band: Band = PLAIN,
    format: str | None = None,
    timeout: float | None = None,
) -> Endpoint:
    """`format` is for a file that does not say what its samples are, and `timeout` for a pipe."""
    kind, address = split(name, source=True)
    if kind in ("pluto", "zmq") and any(tuning.channels or ()):
        raise only_one_channel(name)
    if kind == "audio":
        return open_microphone(address, Sound.of(tuning, band), tuning.channels or [0], monitor)
    if kind == "file":
        return open_playback(address, tuning, band, format, timeout, monitor)
    rated = _with_rate(tuning, band)
    if kind == "zmq":
        end = open_socket_source(address, tuning, monitor.warn_once)
        return dataclasses.replace(end, band=band)
    return open_radio(kind, address, rated, band, transmit=False, warn=monitor.warn)


def open_sink(
    name: str,
    tuning: Tuning,
    monitor: Monitor,
    link: dict[str, Any] | None = None,
    format: str | None = None,
    band: Band = PLAIN,
) -> Endpoint:
    """A USRP sends only bursts that carry the tag `packet_len`. A recording stores `link`."""
    kind, address = split(name)
    if kind == "audio":
        return open_speaker(address, Sound.of(tuning, band), monitor)
    if kind == "file" and takes_sound(address):
        return open_wav_sink(address, Sound.of(tuning, band), monitor.stopping)
    tuning = _with_rate(tuning, band)
    if kind == "file":
        return open_recording(
            address, tuning.samp_rate, tuning.freq, link or {}, band, format, monitor
        )
    if kind == "zmq":
        return dataclasses.replace(open_socket_sink(address, tuning), band=band)
    return open_radio(kind, address, tuning, band, transmit=True, warn=monitor.warn)


def _with_rate(tuning: Tuning, band: Band) -> Tuning:
    rate = tuning.samp_rate or DEFAULT_RATE
    band.check(rate)
    return dataclasses.replace(tuning, samp_rate=rate)
