# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound as endpoints, whatever holds it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from ..band import Band
from ..endpoint import Endpoint
from ..samples import RAW, Datatype, Reader, Samples, Writer
from .passband import PAUSE, Downconverter, Sound, Upconverter

FLOATS = Datatype(RAW[".cf32"])


class Outlet(Protocol):
    def play(self, sound: np.ndarray) -> None: ...
    def close(self) -> None: ...


class _Modulating:
    """Stands in for the file of a `Writer`."""

    def __init__(self, sound: Sound, outlet: Outlet) -> None:
        self.up, self._outlet = Upconverter(sound), outlet

    def write(self, data: bytes) -> None:
        self._outlet.play(self.up(FLOATS.decode(data)))


def sound_sink(kind: str, name: str, sound: Sound, outlet: Outlet) -> Endpoint:
    file: Any = _Modulating(sound, outlet)
    writer = Writer(file, FLOATS)

    def close() -> None:
        try:
            outlet.close()
        except OSError as error:
            writer.error = writer.error or error
        if fault := writer.error:
            reason = getattr(fault, "strerror", None) or fault
            raise ValueError(f"cannot write all of {name}: {reason}") from fault

    end = _endpoint(kind, writer, sound, close)
    end.release, end.pause = writer.cut, PAUSE * sound.sps
    return end


def sound_source(
    kind: str,
    sound: Sound,
    rows: Iterable[np.ndarray],
    channels: int,
    close: Callable[[], None] = lambda: None,
) -> Endpoint:
    """`rows` are pieces of sound[channel, sample], and are empty while none comes."""

    def pieces() -> Iterator[bytes]:
        down = Downconverter(sound, channels)
        for part in rows:
            yield down(part).T.tobytes()
        yield down(np.zeros((channels, 0), np.float32), last=True).T.tobytes()

    reader = Reader(Samples(pieces(), FLOATS, channels=channels), range(channels))
    end = _endpoint(kind, reader, sound, close)
    end.ports = tuple(range(channels))
    return end


def _endpoint(kind: str, block: Any, sound: Sound, close: Callable[[], None]) -> Endpoint:
    band = Band(sound.sps)
    return Endpoint(
        kind, block, sound.link_rate, sound.carrier, band=band, close=close, sound=sound
    )
