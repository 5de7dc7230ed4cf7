# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the signal lies among an endpoint's samples, and the way there and back."""

from __future__ import annotations

import dataclasses
import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._messages import si

EDGE = 0.625  # symbol rates from the signal's centre to its edge, at the pulse's roll-off of 0.25
MOST_SPS = 4096  # the filter is about 6 symbols long, and must fit in a stream's buffer
# The filter has at most this many phases. Usual rates are then exact, and the worst ratio is off
# by 8 ppm, which the receiver tracks as it does a radio's clock.
MOST_PHASES = 1 << 16
STOP_DB = 70  # more than 256-QAM needs, and about what 12-bit samples hold


@dataclasses.dataclass(frozen=True)
class Band:
    """`sps` is the link's. Without a `symbol_rate`, the endpoint's samples have the same.

    `offset` is the hertz from the centre of the endpoint's samples up to that of the signal.
    What is None, a recording may supply.
    """

    sps: int = 2
    symbol_rate: float | None = None
    offset: float | None = None

    @property
    def shift(self) -> float:
        return self.offset or 0.0

    def half_width(self, rate: float) -> float:
        return EDGE * (self.symbol_rate or rate / self.sps)

    def ratio(self, rate: float | None) -> Fraction:
        """Return the endpoint's samples for each of the link's."""
        if not (rate and self.symbol_rate):
            return Fraction(1)
        exact = Fraction(rate) / Fraction(self.symbol_rate * self.sps)
        return exact.limit_denominator(int(MOST_PHASES / max(float(exact), 1)))

    def check(self, rate: float | None) -> None:
        """Raise unless the signal fits in samples of this rate."""
        if not rate:
            if self.symbol_rate or self.offset:
                flag = "--symbol-rate" if self.symbol_rate else "--offset"
                raise ValueError(f"{flag} is in hertz, so give this source's --samp-rate too")
            return
        half = self.half_width(rate)
        if half > rate / 2:
            raise ValueError(
                f"the signal is {si(2 * half, 'Hz')} wide and does not fit in {si(rate, 'S/s')}; "
                f"--samp-rate must be at least {2 * EDGE} times --symbol-rate"
            )
        if abs(self.shift) + half > rate / 2:
            raise ValueError(
                f"at {si(rate, 'S/s')}, a signal {si(2 * half, 'Hz')} wide fits only within an "
                f"--offset of {si(rate / 2 - half, 'Hz')} to either side; "
                "check it, --samp-rate and --symbol-rate"
            )
        if rate > MOST_SPS * (self.symbol_rate or math.inf):
            raise ValueError(
                f"{si(rate, 'S/s')} is more than {MOST_SPS:,} samples for each symbol; "
                "check --samp-rate and --symbol-rate"
            )


@functools.lru_cache(maxsize=4)
def low_pass(sps: int, ratio: Fraction) -> NDArray[np.float32]:
    """Return taps of gain 1 at the rate that both sides' rates divide.

    They pass the signal, and stop where its first image at 2 samples a symbol would begin.
    """
    from scipy import signal

    per_symbol = sps * ratio.numerator
    count, shape = signal.kaiserord(STOP_DB, 2 * (2 - 2 * EDGE) / per_symbol)
    return signal.firwin(count | 1, 1, window=("kaiser", shape), fs=per_symbol).astype(np.float32)


def from_link(samples: NDArray[np.complex64], band: Band, rate: float) -> NDArray[np.complex64]:
    """Return a burst as the endpoint takes it."""
    if (ratio := band.ratio(rate)) != 1:
        samples = _resampled(samples, band.sps, ratio)
    return turned(samples, band.shift / rate)


def to_link(samples: NDArray[np.complex64], band: Band, rate: float) -> NDArray[np.complex64]:
    """Return an endpoint's samples as the receiver takes them."""
    samples = turned(samples, -band.shift / rate)
    ratio = band.ratio(rate)
    return samples if ratio == 1 else _resampled(samples, band.sps, ratio, back=True)


def _resampled(
    samples: NDArray[np.complex64], sps: int, ratio: Fraction, back: bool = False
) -> NDArray[np.complex64]:
    from scipy import signal

    up, down = (1 / ratio if back else ratio).as_integer_ratio()
    parts = np.stack([samples.real, samples.imag])  # real taps on real rows are the faster
    real, imag = signal.resample_poly(parts, up, down, axis=1, window=low_pass(sps, ratio))
    return (real + 1j * imag).astype(np.complex64, copy=False)


def turned(samples: NDArray[np.complex64], cycles: float) -> NDArray[np.complex64]:
    """Return the samples shifted up by so many `cycles` a sample."""
    if not cycles:
        return samples
    # A table of rows times one of columns costs far less than an exponential for each sample.
    side = math.isqrt(len(samples)) + 1
    rows, columns = (np.exp(2j * np.pi * cycles * step * np.arange(side)) for step in (side, 1))
    turns = np.outer(rows.astype(np.complex64), columns.astype(np.complex64))
    return samples * turns.ravel()[: len(samples)]
