# SPDX-License-Identifier: GPL-3.0-or-later
"""One seeded unit of work: a draw of the channel, some data through it, and the errors."""

from __future__ import annotations

import dataclasses
import math
import statistics
from typing import NamedTuple, Protocol

import numpy as np

from .. import _native
from .._channel.ensemble import Ensemble
from .._channel.path import Path
from .._channel.timing import timed
from .._design.design import Design
from .._waveform.waveform import Waveform
from .detectors import AnyDetector, jointly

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

    def __call__(self, snr_db: float, seed: int, number: int, /) -> Counts: ...


class Draw(NamedTuple):
    paths: list[list[Path]]  # at each antenna
    start: int  # the stream's first sample, which sets the phases of the paths
    noise_seed: int  # the first antenna's; the others count on from it
    rng: np.random.Generator  # for the data


def draw(channel: Ensemble, seed: int, number: int, samples: int) -> Draw:
    """Return what trial `number` meets, which is the same for every waveform and SNR."""
    rng = np.random.default_rng([seed, number])
    channel_seed, start, noise_seed = rng.integers([2**62, 2**32, 2**62]).tolist()
    paths = channel.at_antennas(channel_seed, samples)
    return Draw(paths, 0 if channel.trace else start, noise_seed, rng)


@dataclasses.dataclass(frozen=True)
class BitTrial:
    """Uncoded blocks, to a detector that knows the paths and the noise."""

    channel: Ensemble
    waveform: Waveform
    instant: float  # the delay that the receiver samples on
    cp_len: int
    warm_up: int  # under a short prefix, the blocks that count must have others before them
    blocks: int  # with those
    power: float  # received, on average
    modulation: str
    detector: AnyDetector

    @classmethod
    def of(
        cls,
        channel: Ensemble,
        plan: Design,
        cp_len: int,
        needed: int,
        modulation: str,
        detector: AnyDetector,
        wanted: int | None = None,
    ) -> BitTrial:
        """`needed` is the prefix that would cover the channel, and `wanted` the blocks to count."""
        wave, period = plan.waveform, plan.waveform.n + cp_len
        warm_up = math.ceil(max(needed - cp_len, 0) / period)
        wanted = wanted or math.ceil((FADING_SYMBOLS if channel.varies else SYMBOLS) / wave.n)
        # A trial leaves half of a short trace over, so that the trials differ.
        blocks = warm_up + max(int(min(wanted, channel.longest_stretch() / period / 2)), 1)
        power = statistics.fmean(each.mean_power(plan.delay) for each in (channel, *channel.others))
        return cls(channel, wave, plan.delay, cp_len, warm_up, blocks, power, modulation, detector)

    @property
    def samples(self) -> int:
        return self.blocks * (self.waveform.n + self.cp_len)

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts:
        wave, cp_len, modulation = self.waveform, self.cp_len, self.modulation
        paths, start, noise_seed, rng = draw(self.channel, seed, number, self.samples)
        paths = [timed(each, self.instant)[0] for each in paths]
        noise = math.sqrt(self.power) * 10 ** (-snr_db / 20)
        shape = self.blocks, wave.n * _native.bits_per_symbol(modulation)
        bits = rng.integers(2, size=shape, dtype=np.uint8)

        symbols = _native.map_bits(bits, modulation).reshape(self.blocks, wave.n)
        sent = _native.transmit(wave, cp_len, symbols)
        heard = [
            _native.propagate(sent, each, noise, noise_seed + a, start)
            for a, each in enumerate(paths)
        ]
        bodies = [each.reshape(self.blocks, -1)[:, cp_len:] for each in heard]
        given = noise, modulation, start + cp_len, cp_len
        if len(paths) == 1:
            found = self.detector(wave, paths[0], bodies[0], *given, True)
        else:
            found = jointly(self.detector, wave, paths, np.stack(bodies, 1), *given)
        wrong = (_native.demap_symbols(found, modulation).reshape(shape) != bits)[self.warm_up :]
        return {BER: (int(np.count_nonzero(wrong)), wrong.size)}
