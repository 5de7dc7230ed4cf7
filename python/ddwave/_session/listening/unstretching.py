# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound's stretch of time, taken out of a source's bursts and put into their figures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt

from ..._io.endpoint import Endpoint
from ..._io.sound.passband import Sound
from ..._link.link import Link
from ..metadata import field, replaced

STEP = 4096  # samples, so that a backlog holds up neither the first packets nor a stop
SILENT, CLIPPED = 1e-4, 0.999  # of full scale


def follow_stretch(end: Endpoint, sound: Sound, link: Link) -> None:
    from ..._link.stretch.follower import Follower  # SciPy is slow to load

    antennas = len(end.ports)
    sound.follower = follower = Follower(link, sound.carrier / sound.link_rate, antennas)

    def followed(pieces: Iterable[bytes]) -> Iterator[bytes]:
        for piece in pieces:
            rows = np.frombuffer(piece, np.complex64).reshape(-1, antennas).T
            for first in range(0, rows.shape[1] or 1, STEP):
                yield follower.take(rows[:, first : first + STEP]).T.tobytes()
        yield follower.take(np.zeros((antennas, 0), np.complex64), last=True).T.tobytes()

    end.block.pieces = followed(end.block.pieces)


def with_stretch(meta: Any, sound: Sound | None) -> Any:
    """Return a burst's metadata with the offsets that it had before they were taken out."""
    if not sound or not (motion := sound.follower.motion_at(field(meta, "position"))):
        return meta
    shift = -motion.stretch / (1 + motion.stretch) * sound.carrier / sound.symbol_rate
    for key, more in ("frequency_offset", shift), ("clock_offset_ppm", 1e6 * motion.stretch):
        if (value := field(meta, key)) is not None:
            meta = replaced(meta, key, pmt.from_double(value + more))
    return meta


def what_was_heard(sound: Sound, has_bursts: bool) -> str:
    """Return a clause on sound in which no packet was read."""
    if sound.peak < SILENT:
        return "the sound is silence; check that the microphone is chosen and not muted"
    level = f"the sound peaks at {20 * math.log10(sound.peak):.0f} dB of full scale"
    if sound.peak > CLIPPED:
        level = "the sound is clipped, so lower the volume"
    if has_bursts:
        return f"{level}; move closer, and check that both ends have the same --n and --cp-len"
    return (
        f"{level}, with no preamble of {sound.describe()}; check that both ends have the same "
        "--freq and --symbol-rate, and turn off the recorder's noise suppression"
    )
