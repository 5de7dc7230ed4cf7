# SPDX-License-Identifier: GPL-3.0-or-later
"""How much SNR a packet would have had to spare, in each mode, on a reported channel.

A good code works when the mutual information of its bits exceeds its rate. So a channel is
summed up as the steady SNR that gives the same information.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._channel.path import Path
from .._waveform.waveform import Waveform
from .link import LDPC_CODES, MODULATIONS, Link

Array = NDArray[np.float64]


class Mode(NamedTuple):
    modulation: str
    code: str


# From the most robust on. BPSK at a higher rate would do what QPSK does at a lower one.
MODES = [
    *(Mode("bpsk", code) for code in LDPC_CODES[:2]),
    *(Mode(modulation, code) for modulation in MODULATIONS[1:] for code in LDPC_CODES),
]
MODULATION_OF = np.array([MODULATIONS.index(mode.modulation) for mode in MODES])

SNRS_DB = np.arange(-30.0, 46.0)
CODE_GAP_DB = 0.4  # from the information's limit to where the link loses half of its packets
STEEPEST_DB, BYTE_BLUR_DB = 0.1, 3.0  # a short packet sees less of the noise, so its curve is wider

# The receiver's rounds bring a waveform that spreads its symbols this share of the way, in dB,
# from a linear equalizer to an ideal one with feedback. Measured on two rays and on EVA, for
# each modulation.
FEEDBACK_SHARES = np.array([0.9, 0.75, 0.45, 0.45, 0.45])[MODULATION_OF]

# Points of time and frequency at which a channel is looked at, spread by the golden ratio.
_FREQUENCIES = np.linspace(-0.5, 0.5, 193, endpoint=False)
_TIMES = 512 * (np.arange(193) * 0.6180339887 % 1 - 0.5)  # symbols


@functools.cache
def _information(modulation: str) -> Array:
    """Bits a symbol at SNRS_DB, when each bit is decoded apart from the others."""
    bits = _native.bits_per_symbol(modulation)
    axes = min(bits, 2)
    count = 2 ** (bits // axes)
    levels = 2.0 * np.arange(count) - (count - 1)
    levels /= np.sqrt(axes * np.mean(levels**2))
    labels = np.arange(count) ^ np.arange(count) >> 1
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    apart = np.sqrt(10 ** (SNRS_DB / 10))[:, None, None] * (levels[:, None] - levels)
    likelihood = np.exp(-((apart[..., None] + nodes) ** 2))  # [snr, sent, guessed, noise]
    total = np.zeros(len(SNRS_DB))
    for bit in range(bits // axes):
        agree = ((labels[:, None] ^ labels) >> bit & 1) == 0
        share = (likelihood * agree[..., None]).sum(2) / likelihood.sum(2)
        total += 1 + np.log2(share).mean(1) @ weights / weights.sum()
    return axes * total + 1e-9 * SNRS_DB  # rising even where it is full, to be inverted


def _snr_for(modulation: str, bits: float) -> float:
    return float(np.interp(bits, _information(modulation), SNRS_DB))


def response(paths: list[Path]) -> Array:
    """Return the channel's power over time and frequency, with a mean of 1."""
    delays, dopplers, gains = (np.array(values) for values in zip(*paths))
    turns = np.outer(_TIMES, dopplers) - np.outer(_FREQUENCIES, delays)
    power = abs(np.exp(2j * np.pi * turns) @ (gains / abs(gains).max())) ** 2 + 1e-9
    return power / power.mean()


def steady_snr_db(snrs: Array, spread: bool) -> Array:
    """Return, for each of MODES, the steady SNR that is as good as this mixture of `snrs`.

    Each symbol meets one of them or, if it is `spread`, all of them.
    """
    if spread:
        linear = 1 / np.mean(1 / (1 + snrs)) - 1
        ideal = np.expm1(np.mean(np.log1p(snrs)))
        return 10 * np.log10(linear * (ideal / linear) ** FEEDBACK_SHARES)
    in_db = 10 * np.log10(snrs)
    means = {m: np.interp(in_db, SNRS_DB, _information(m)).mean() for m in MODULATIONS}
    return np.array([_snr_for(m, bits) for m, bits in means.items()])[MODULATION_OF]


class Demands(NamedTuple):
    """What each of MODES needs for a packet."""

    snr_db: Array  # steady, at which half are lost
    steepness_db: float  # the odds of delivery grow by e with each such step of SNR
    air_time: Array  # symbols

    def chance(self, steady_db: Array) -> Array:
        """Return the chance of delivery in each mode."""
        return 1 / (1 + np.exp(np.minimum((self.snr_db - steady_db) / self.steepness_db, 600)))


@functools.lru_cache(maxsize=256)
def demands(n: int, length: int) -> Demands:
    """For `length` bytes in blocks of `n`. A report lacks the prefix, so an eighth is assumed."""
    block = n + n // 8

    def air_time(mode: Mode, size: int) -> int:
        return Link(Waveform(n), n // 8, *mode).burst_length(size) // 2

    times = np.array([air_time(mode, length) for mode in MODES], float)
    blocks = (times - air_time(MODES[-1], 1)) / block + 1
    carried = 8 * (length + 4) / (blocks * (n - n // 8))  # parity fills the last block
    needed = [_snr_for(mode.modulation, bits) for mode, bits in zip(MODES, carried)]
    return Demands(np.array(needed) + CODE_GAP_DB, STEEPEST_DB + BYTE_BLUR_DB / length**0.5, times)
