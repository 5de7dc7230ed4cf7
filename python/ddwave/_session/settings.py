# SPDX-License-Identifier: GPL-3.0-or-later
"""How to send, and how to listen. `send_file` and `receive_file` explain each field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from .._checks import check_type, finite, hertz, real_in, whole_in
from .._cores import usable_cores
from .._io.names import suffix_of
from .._io.opening import split, takes_sound
from .._io.samples import FORMATS
from .._io.tuning import Tuning
from .._link.link import MAX_ITERATIONS, Link
from .map_view import MapView
from .partial_link import PartialLink

PACKET_SIZE = 1000  # bytes, unless the user says otherwise
SOUND_PACKET_SIZE = 192  # which fills six blocks
MAX_THREADS = 256  # the receiver's limit


@dataclass
class SendSettings:
    to: str
    link: Link
    tuning: Tuning
    interval: float | None
    start_time: float | None
    format: str | None
    symbol_rate: float | None
    offset: float | None

    def __post_init__(self) -> None:
        check_type("link", self.link, Link)
        check_type("tuning", self.tuning, Tuning)
        self.interval = _seconds("interval", self.interval)
        self.start_time = _seconds("start_time", self.start_time)
        self.symbol_rate, self.offset = _band(self.symbol_rate, self.offset)
        _check_format(self.format)
        if self.kind != "uhd" and self.start_time is not None:
            raise ValueError(
                "--start-time needs a uhd: radio, since no other sink takes timed bursts"
            )
        if (self.kind != "file" or takes_sound(self.to)) and self.format:
            raise ValueError("--format is for SigMF recordings; leave it out")

    @property
    def kind(self) -> str:
        return split(self.to)[0]


@dataclass
class ReceiveSettings:
    source: str
    link: PartialLink
    tuning: Tuning
    iterations: int
    threads: int | None
    timeout: float | None
    log: str | None
    record: str | None
    format: str | None
    symbol_rate: float | None
    offset: float | None
    plot: str | None
    trace: str | None
    map_view: MapView
    is_live: ClassVar[bool] = False  # a late packet is of no use, even if the source would wait

    def __post_init__(self) -> None:
        split(self.source, source=True)
        check_type("tuning", self.tuning, Tuning)
        self.iterations = whole_in("iterations", self.iterations, 0, MAX_ITERATIONS)
        if self.threads is not None:
            self.threads = whole_in("threads", self.threads, 1, MAX_THREADS)
        self.timeout = _seconds("timeout", self.timeout)
        self.symbol_rate, self.offset = _band(self.symbol_rate, self.offset)
        _check_format(self.format)
        if self.record and (not suffix_of(self.record) or split(self.record)[0] != "file"):
            raise ValueError(
                f"--record {self.record} must end in .sigmf-meta, .sigmf, "
                ".cf32, .cs16, .cs8 or .cu8"
            )
        if self.format and not self.record and self.kind != "file":
            raise ValueError("--format is for a raw file or for --record; leave it out")
        if self.map_view != MapView() and not self.plot:
            raise ValueError("--plot-delay, --plot-doppler and --plot-range are for --plot")
        if self.timeout == 0:
            raise ValueError("--timeout must be more than 0 seconds; leave it out to wait for ever")

    @property
    def kind(self) -> str:
        return split(self.source, source=True)[0]

    @property
    def thread_count(self) -> int:
        return self.threads or min(usable_cores(), MAX_THREADS)


def usual_packet_size(to: str) -> int:
    return SOUND_PACKET_SIZE if takes_sound(to) else PACKET_SIZE


def _seconds(name: str, value: float | None) -> float | None:
    return None if value is None else real_in(name, value, 0, 2**32, "seconds")


def _band(symbol_rate: float | None, offset: float | None) -> tuple[float | None, float | None]:
    return (
        None if symbol_rate is None else hertz("symbol_rate", symbol_rate),
        None if offset is None else finite("offset", offset),
    )


def _check_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise ValueError(f"format={format!r} must be one of {', '.join(FORMATS)}")
