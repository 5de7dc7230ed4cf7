# SPDX-License-Identifier: GPL-3.0-or-later
"""What every source and sink of samples has in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .band import Band
from .sound.passband import Sound

DEFAULT_RATE = 1e6
LENGTH_TAG = "packet_len"
RADIOS = ("uhd", "soapy", "pluto")


@dataclass
class Endpoint:
    """An open source or sink of complex samples. Keep it for as long as its block runs."""

    kind: str  # one of RADIOS, audio, zmq or file
    block: Any
    samp_rate: float | None = None  # as granted or recorded
    freq: float | None = None
    link: dict[str, Any] = field(default_factory=dict)  # what a recording says of its link
    band: Band = field(default_factory=Band)  # where the signal lies among the samples
    files: list[str] = field(default_factory=list)  # that a source reads
    endless: bool = True  # False for a file on a disk, which is sure to end
    close: Callable[[], None] = lambda: None  # once the flowgraph has stopped
    release: Callable[[], None] = lambda: None  # frees a block that hangs in its work
    gain: float | None = None  # a radio's, in dB, as granted
    level: float = 1  # what a sink's samples are to be multiplied by
    transfer: int = 0  # a sink's driver may keep samples back until it has this many
    ports: tuple[int, ...] = (0,)  # of the block, one for each antenna
    sound: Sound | None = None  # if the block's samples ride on a carrier in real sound
    pause: int = 0  # samples of silence that a sink needs after each burst

    @property
    def streams(self) -> list[tuple[Any, int]]:
        """Each antenna's, for `connect`."""
        return [(self.block, port) for port in self.ports]

    @property
    def is_radio(self) -> bool:
        """A radio keeps its own pace. Every other endpoint waits for the flowgraph."""
        return self.kind in RADIOS

    @property
    def is_paced(self) -> bool:
        """A sink that takes as long over a burst as the burst lasts."""
        return self.is_radio or self.kind == "audio"

    @property
    def link_rate(self) -> float | None:
        """The rate of the link's own samples, which may have been resampled."""
        return self.samp_rate and float(self.samp_rate / self.band.ratio(self.samp_rate))
