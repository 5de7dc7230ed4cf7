# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's complex samples on a carrier in real sound, and back."""

from __future__ import annotations

import dataclasses
import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..._messages import si
from ..band import EDGE, STOP_DB, Band
from ..tuning import Tuning

RATE, CARRIER, SYMBOL_RATE = 48_000, 4500.0, 4000.0  # from 2 to 7 kHz, which 16 kS/s still holds
MOST_RATE, LEAST_SYMBOL_RATE = 768_000, 100
HIGHEST = 50  # symbol rates, of a carrier; the search for a stretch grows with it
LEVEL = 0.6  # bursts are then 19.5 dB below full scale, and cannot reach it
MOST_GAIN = 4  # dB, at which a rare peak is clipped
PASS, STOP = EDGE + 0.015, 0.8  # symbol rates from the carrier
PAUSE = 128  # symbols after each burst, in which the strongest echoes die away
RADIO_ONLY = ("antenna", "lo_offset", "bandwidth", "subdev", "clock_source", "time_source")


@dataclasses.dataclass
class Sound:
    """Where the link lies in the sound. All rates are in hertz."""

    rate: float
    carrier: float
    symbol_rate: float
    sps: int
    gain: float = 0  # dB
    peak: float = 0  # the largest sample that a source has heard
    follower: Any = None  # of a source's stretch, once the link is known

    @classmethod
    def of(cls, tuning: Tuning, band: Band, rate: float | None = None) -> Sound:
        """Raise for settings that sound cannot have. `rate` is a recording's own."""
        given = [name for name in RADIO_ONLY if getattr(tuning, name) is not None]
        if given or band.offset is not None:
            flag = (given or ["offset"])[0].replace("_", "-")
            raise ValueError(f"--{flag} is not for sound, whose carrier is --freq; leave it out")
        sound = cls(
            tuning.samp_rate or rate or RATE,
            tuning.freq or CARRIER,
            band.symbol_rate or SYMBOL_RATE,
            band.sps,
            tuning.gain or 0,
        )
        sound._check()
        return sound

    def _check(self) -> None:
        half = EDGE * self.symbol_rate
        if self.rate > MOST_RATE or self.rate % 1:
            raise ValueError(f"--samp-rate of sound must be whole, and at most {MOST_RATE:,}")
        if self.symbol_rate < LEAST_SYMBOL_RATE:
            raise ValueError(f"--symbol-rate of sound must be at least {LEAST_SYMBOL_RATE}")
        if not half <= self.carrier <= self.rate / 2 - half:
            raise ValueError(
                f"a signal {si(2 * half, 'Hz')} wide round {si(self.carrier, 'Hz')} does not fit "
                f"in sound of {si(self.rate, 'S/s')}, which holds 0 to {si(self.rate / 2, 'Hz')}; "
                "check --freq, --symbol-rate and --samp-rate"
            )
        if self.carrier > HIGHEST * self.symbol_rate:
            raise ValueError(f"--freq of sound must be at most {HIGHEST} times --symbol-rate")
        if self.gain > MOST_GAIN:
            raise ValueError(f"--gain above {MOST_GAIN} dB would clip the sound; raise the volume")

    @property
    def link_rate(self) -> float:
        return self.symbol_rate * self.sps

    @property
    def ratio(self) -> Fraction:
        """The sound's samples for each of the link's."""
        return Band(self.sps, self.symbol_rate).ratio(self.rate)

    def describe(self) -> str:
        return f"{si(self.symbol_rate, 'symbols/s')} round {si(self.carrier, 'Hz')}"


@functools.lru_cache(4)
def _low_pass(per_symbol: int) -> np.ndarray:
    """It is sharper than a radio's, since voices and rumble lie just below the signal."""
    from scipy import signal

    count, shape = signal.kaiserord(STOP_DB, 2 * (STOP - PASS) / per_symbol)
    taps = signal.firwin(count | 1, (PASS + STOP) / 2, window=("kaiser", shape), fs=per_symbol)
    return taps.astype(np.float32)


class _Resampler:
    """Resamples rows piece by piece, as if they came whole, and adds no delay."""

    def __init__(self, sound: Sound, ratio: Fraction, rows: int) -> None:
        self._up, self._down = ratio.as_integer_ratio()
        self._taps = _low_pass(sound.sps * sound.ratio.numerator)
        self._margin = self._down * math.ceil(len(self._taps) / 2 / self._up / self._down)
        self._held = np.zeros((rows, self._margin), np.complex64)

    def __call__(self, rows: np.ndarray, last: bool) -> np.ndarray:
        from scipy import signal

        up, down, margin = self._up, self._down, self._margin
        after = np.zeros((len(rows), (margin + down - 1) * last))
        held = np.concatenate([self._held, rows, after], axis=1, dtype=np.complex64)
        count = max(held.shape[1] - 2 * margin, 0) // down * down
        self._held, part = held[:, count:], held[:, : count + 2 * margin]
        if not count:
            return held[:, :0]
        parts = np.stack([part.real, part.imag])
        real, imag = signal.resample_poly(parts, up, down, axis=2, window=self._taps)
        return (real + 1j * imag)[:, margin // down * up : (margin + count) // down * up]


class _Oscillator:
    def __init__(self, cycles: float) -> None:
        self._cycles, self._phase = cycles, 0.0

    def __call__(self, count: int) -> np.ndarray:
        first, self._phase = self._phase, (self._phase + self._cycles * count) % 1
        return np.exp(2j * np.pi * (first + self._cycles * np.arange(count))).astype(np.complex64)


class Upconverter:
    """Complex samples in, sound out. It holds back some 12 symbols until the `last`."""

    def __init__(self, sound: Sound) -> None:
        self._resample = _Resampler(sound, sound.ratio, 1)
        self._carrier = _Oscillator(sound.carrier / sound.rate)
        self._level = LEVEL * 10 ** (sound.gain / 20)

    def __call__(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        fast = self._resample(samples[None], last)[0]
        return np.clip(self._level * (fast * self._carrier(len(fast))).real, -1, 1)


class Downconverter:
    """sound[channel, sample] in, complex samples out."""

    def __init__(self, sound: Sound, channels: int) -> None:
        self._sound, self._resample = sound, _Resampler(sound, 1 / sound.ratio, channels)
        self._carrier = _Oscillator(-sound.carrier / sound.rate)
        self._level = 2 / LEVEL * 10 ** (sound.gain / 20)

    def __call__(self, rows: np.ndarray, last: bool = False) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            rows = np.where(abs(rows) < 1e12, rows, np.float32(0))
        self._sound.peak = max(self._sound.peak, float(abs(rows).max(initial=0)))
        return self._resample(rows * (self._level * self._carrier(rows.shape[1])), last)
