# SPDX-License-Identifier: GPL-3.0-or-later
"""One seeded unit of work: a draw of the channel, some data through it, and the errors."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple, Protocol

import numpy as np

from .. import _native
from .._channel.ensemble import Ensemble
from .._channel.path import Path
from .._channel.timing import timed
from .._waveform.waveform import Waveform

SYMBOLS = 8192  # in a trial
FADING_SYMBOLS = 2048  # fewer, since it is draws that narrow the interval


class Measure(NamedTuple):
    """An error rate, named as the columns of its value and of its two counts."""

    rate: str
    errors: str
    total: str


BER = Measure("ber", "errors", "bits")

Counts = dict[Measure, tuple[int, int]]  # (errors, total)


class Trial(Protocol):
    """Picklable, and a function of its arguments alone. Its first measure ends a point."""

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts: ...


class Draw(NamedTuple):
    paths: list[Path]
    start: int  # the stream's first sample, which sets the phases of the paths
    noise_seed: int
    rng: np.random.Generator  # for the data


def draw(channel: Ensemble, seed: int, number: int) -> Draw:
    """Return what trial `number` meets, which is the same for every waveform and SNR."""
    rng = np.random.default_rng([seed, number])
    channel_seed, start, noise_seed = rng.integers([2**62, 2**32, 2**62]).tolist()
    return Draw(channel.draw(channel_seed), start, noise_seed, rng)


@dataclasses.dataclass(frozen=True)
class BitTrial:
    """Uncoded blocks, to a demodulator that knows the paths and the noise."""

    channel: Ensemble
    waveform: Waveform
    instant: float  # the delay that the receiver samples on
    cp_len: int
    power: float  # received, on average
    modulation: str
    iterations: int

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts:
        wave, cp_len = self.waveform, self.cp_len
        paths, start, noise_seed, rng = draw(self.channel, seed, number)
        paths, needed = timed(paths, self.instant)
        noise = math.sqrt(self.power) * 10 ** (-snr_db / 20)

        # Under a short prefix, the blocks that count must have others before them.
        warm_up = math.ceil(max(needed - cp_len, 0) / (wave.n + cp_len))
        blocks = warm_up + math.ceil((FADING_SYMBOLS if self.channel.fading else SYMBOLS) / wave.n)
        shape = blocks, wave.n * _native.bits_per_symbol(self.modulation)
        bits = rng.integers(2, size=shape, dtype=np.uint8)

        symbols = _native.map_bits(bits, self.modulation).reshape(blocks, wave.n)
        sent = _native.transmit(wave, cp_len, symbols)
        heard = _native.propagate(sent, paths, noise, noise_seed, start)
        bodies = heard.reshape(blocks, -1)[:, cp_len:]
        shrunk, bias = _native.equalize(bodies, wave, cp_len, paths, noise, self.iterations, start)
        decided = _native.demap_symbols(shrunk / np.maximum(bias, 1e-30), self.modulation)
        wrong = (decided.reshape(shape) != bits)[warm_up:]
        return {BER: (int(np.count_nonzero(wrong)), wrong.size)}
