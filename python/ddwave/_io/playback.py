# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as sources."""

from __future__ import annotations

import dataclasses
import math
import os
import time
from contextlib import ExitStack

from .._messages import printable
from .band import Band
from .endpoint import Endpoint
from .monitor import Monitor
from .raw import STDIN, files_beside, read_raw
from .samples import Reader, Samples
from .sigmf_reader import is_sigmf, open_sigmf
from .sound.files import as_sound
from .tuning import Tuning


def open_playback(
    name: str,
    tuning: Tuning,
    band: Band,
    format: str | None,
    timeout: float | None,
    monitor: Monitor,
) -> Endpoint:
    """Return a source that plays the file once. `close` raises what went wrong on the way.

    `timeout` is the seconds for which a pipe's first bytes are awaited.
    """
    deadline = time.monotonic() + (timeout or math.inf)

    def giving_up() -> bool:
        return monitor.stopping() or time.monotonic() > deadline

    with ExitStack() as stack:
        if is_sigmf(name):
            end = open_sigmf(name, tuning, monitor.warn, stack)
        else:
            samples = read_raw(
                name,
                format,
                bool(tuning.samp_rate),
                giving_up,
                monitor.warn,
                stack,
            )
            found = as_sound(samples, name, tuning, band, giving_up) if samples.tracks else samples
            if not isinstance(found, Samples):
                end = found
            elif any(tuning.channels or ()):
                raise only_one_channel(name)
            else:
                end = Endpoint("file", Reader(found), found.rate, found.freq)
            end.files = ["/dev/stdin"] if name == STDIN else files_beside(name)
        files = stack.pop_all()

    def close() -> None:
        files.close()
        if end.block.error:
            raise ValueError(f"cannot read all of {name}: {printable(str(end.block.error))}")

    end.close, end.endless = close, not all(map(os.path.isfile, filter(os.path.exists, end.files)))
    if end.sound:
        return end
    # A recording's own band is in hertz at its own rate, so it follows a rate that is given.
    scale = tuning.samp_rate / end.samp_rate if tuning.samp_rate and end.samp_rate else 1
    stored = (end.band.symbol_rate or 0) * scale
    end.band = dataclasses.replace(
        band,
        symbol_rate=band.symbol_rate or stored or None,
        offset=end.band.shift * scale if band.offset is None else band.offset,
    )
    end.samp_rate, end.freq = tuning.samp_rate or end.samp_rate, tuning.freq or end.freq
    return end


def only_one_channel(name: str) -> ValueError:
    return ValueError(
        f"{name} has only the channel 0; --channels is for uhd: and soapy: radios, for SigMF "
        "and for sound"
    )
