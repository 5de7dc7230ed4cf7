# SPDX-License-Identifier: GPL-3.0-or-later
"""One waveform's packets, compared with what was sent."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._link.link import Link
from .._statistics import CONFIDENCE, Tally
from .._waveform.waveform import Waveform
from .plan import PAYLOADS, Mode

Figures = dict[str, Any]


@dataclasses.dataclass
class Mean:
    """Of one value for each packet."""

    count: int = 0
    value: float = 0
    squares: float = 0  # of the deviations

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self.count += 1
            step = value - self.value
            self.value += step / self.count
            self.squares += step * (value - self.value)

    def with_interval(self) -> tuple[float | None, ...]:
        """Return the mean and Student's interval, as far as there are packets enough."""
        from scipy import special

        if self.count < 2:
            return self.value if self.count else None, None, None
        error = math.sqrt(self.squares / (self.count - 1) / self.count)
        half = float(special.stdtrit(self.count - 1, (1 + CONFIDENCE) / 2)) * error
        return self.value, self.value - half, self.value + half


class Score:
    def __init__(self, mode: Mode | None) -> None:
        self.mode, self.good = mode, 0
        self._raw, self._decoded = Tally(), Tally()
        self._error_power, self._snr_db = Mean(), Mean()

    def add(
        self, n: int, sent: bytes, decoded: bytes, symbols: NDArray[np.complex64], snr_db: float
    ) -> None:
        """Count a burst's bits, unless its end is missing."""
        assert self.mode is not None
        modulation = self.mode.modulation
        bits = _channel_bits(n, modulation, self.mode.code, sent)
        wanted = _native.map_bits(bits, modulation)
        if len(symbols) != len(wanted):
            return
        wrong = np.count_nonzero(_native.demap_symbols(symbols, modulation) != bits)
        self._raw.add(int(wrong), len(bits))
        if len(decoded) == len(sent):
            flips = np.frombuffer(decoded, np.uint8) ^ np.frombuffer(sent, np.uint8)
            self._decoded.add(int(np.unpackbits(flips).sum()), 8 * len(sent))
        self._error_power.add(float(np.mean(abs(symbols - wanted) ** 2, dtype=float)))
        self._snr_db.add(snr_db)

    def figures(self, packets: int) -> Figures:
        """Return the counts, and each rate and mean with its interval. None is not known."""
        lost = packets - self.good
        losses = Tally(packets, lost, packets, lost)
        row: Figures = {"packets": packets, "lost": lost}
        row |= _named("per", _rate(losses, independent=True))
        row["measured"] = self._raw.trials
        for name, tally in (("raw_", self._raw), ("", self._decoded)):
            row |= {f"{name}bits": tally.total, f"{name}errors": tally.errors}
            row |= _named(f"{name}ber", _rate(tally))
        row |= _named("evm_db", tuple(map(_decibels, self._error_power.with_interval())))
        return row | _named("snr_db", self._snr_db.with_interval())


@functools.lru_cache(PAYLOADS)
def _channel_bits(n: int, modulation: str, code: str, payload: bytes) -> NDArray[np.uint8]:
    """The bits after the encoder, which no waveform changes: read from a perfect burst."""
    link = Link(Waveform(n), 0, modulation, code)
    (packet,) = link.decode(link.encode(payload), iterations=0)
    return _native.demap_symbols(packet.symbols, modulation)


def _rate(tally: Tally, independent: bool = False) -> tuple[float | None, ...]:
    return (tally.rate, *tally.interval(independent)) if tally.total else (None, None, None)


def _decibels(power: float | None) -> float | None:
    return 10 * math.log10(power) if power is not None and power > 0 else None


def _named(name: str, values: tuple[float | None, ...]) -> Figures:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values))
