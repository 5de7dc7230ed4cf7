# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks with pilots, to a detector behind an estimator and to one that is told the channel."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from .. import _native
from .._channel.path import Path, from_sample
from .._channel.timing import timed
from .._design.pilot_plan import PilotPlan, first_sample
from .._io.csv_rows import Row
from .._statistics import Tally
from .._waveform.waveform import Waveform
from .detectors import OwnDetector
from .estimators import Estimator
from .trial import BER, BitTrial, Counts, Measure, draw

INFORMED_BER = Measure("informed_ber", "informed_errors", "bits")
NMSE = Measure("nmse_db", "", "")  # a ratio of energies, with no interval
LOSSES_AT = 1e-2, 1e-3  # the bit error rates at which the two detectors are compared
QUANTUM = 2.0**-60  # of a block's mean energy, since a tally counts whole numbers


@dataclasses.dataclass(frozen=True)
class PilotTrial:
    """The blocks of `plain`, with pilots among their data. They share one estimator."""

    plain: BitTrial
    plan: PilotPlan
    estimator: Estimator

    @property
    def samples(self) -> int:
        return self.plain.samples

    @property
    def data_db(self) -> float:
        """A data symbol's power over the block's mean power."""
        return -10 * math.log10(self.plan.pilots.power)

    @property
    def overhead_db(self) -> float:
        """What the places without data add to the energy of a bit, at one SNR."""
        return 10 * math.log10(self.plan.pilots.n / self.plan.pilots.count)

    def columns(self, snr_db: float, energies: Tally | None) -> Row:
        """Return what a point adds to its row, given the tally of `NMSE` if it has one."""
        ratio = energies.rate if energies and energies.total else None
        return {
            NMSE.rate: None if ratio is None else 10 * math.log10(max(ratio, QUANTUM)),
            "esn0_db": snr_db + self.data_db,
            "data_symbols": self.plan.pilots.count,
            "estimator": self.estimator.name,
            "max_delay": self.plan.max_delay,
            "max_bins": self.plan.max_bins,
            "blocks": self.plain.blocks - self.plain.warm_up,
        }

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts:
        plain, pilots = self.plain, self.plan.pilots
        wave, cp_len, modulation = plain.waveform, plain.cp_len, plain.modulation
        (paths,), start, noise_seed, rng = draw(plain.channel, seed, number, self.samples)
        paths = from_sample(timed(paths, plain.instant)[0], start)
        paths = [Path(p.delay, p.doppler - self.plan.doppler, p.gain) for p in paths]
        noise = math.sqrt(plain.power) * 10 ** (-(snr_db + self.data_db) / 20)
        shape = plain.blocks, pilots.count * _native.bits_per_symbol(modulation)
        bits = rng.integers(2, size=shape, dtype=np.uint8)

        # The interpolator's tails put the first path `lead` samples late. The estimator, whose
        # delays count from 0, gets each block that much later, so one more block must follow.
        lead = first_sample(paths)
        data = _native.map_bits(bits, modulation).reshape(plain.blocks, -1)
        blocks = pilots.insert(np.vstack([data, rng.permutation(data[0])]))
        sent = _native.transmit(wave, cp_len, blocks)
        heard = _native.propagate(
            np.resize(sent, self.samples + 2 * lead), paths, noise, noise_seed
        )
        firsts = np.arange(plain.warm_up, plain.blocks) * (wave.n + cp_len) + cp_len
        places, bits = firsts[:, None] + np.arange(wave.n), bits[plain.warm_up :]

        def errors(symbols: np.ndarray) -> tuple[int, int]:
            decided = _native.demap_symbols(pilots.extract(symbols), modulation)
            return int(np.count_nonzero(decided != bits.ravel())), bits.size

        informed = errors(self._detect(paths, heard[places], noise, int(firsts[0])))
        if not self.estimator.estimates:
            return {BER: informed, INFORMED_BER: informed}
        found = self.estimator(wave, cp_len, self.plan, heard[places + lead], noise, modulation)
        symbols, energies = [], np.zeros(2)
        for first, y, (late, voltage) in zip(firsts.tolist(), heard[places], found):
            estimate = [Path(p.delay + lead, p.doppler, p.gain) for p in late]
            symbols.append(self._detect(estimate, y[None], voltage, 0))
            energies += _error_and_energy(wave, estimate, paths, first)
        error, energy = (
            round(each / (plain.power * wave.n * QUANTUM)) for each in energies.tolist()
        )
        return {BER: errors(np.vstack(symbols)), INFORMED_BER: informed, NMSE: (error, energy)}

    def _detect(self, paths: list[Path], ys: np.ndarray, noise: float, start: int) -> np.ndarray:
        plain = self.plain
        given = plain.waveform, paths, ys, noise, plain.modulation, start, plain.cp_len, True
        if isinstance(plain.detector, OwnDetector):
            return plain.detector(*given)
        return plain.detector(*given, self.plan.pilots)


def _error_and_energy(
    wave: Waveform, estimate: list[Path], truth: list[Path], start: int
) -> tuple[float, float]:
    """Return the squared Frobenius norms of a block's channel matrix's error, and of the matrix."""
    lags, taps = _native.block_taps(wave, truth, start)
    found_lags, found = _native.block_taps(wave, estimate, 0)
    every = np.union1d(lags % wave.n, found_lags % wave.n)
    matrices = np.zeros((2, every.size, wave.n), complex)
    for matrix, own, values in zip(matrices, (lags, found_lags), (taps, found)):
        for row, tap in zip(np.searchsorted(every, own % wave.n), values.reshape(-1, wave.n)):
            matrix[row] += tap
    true, error = matrices[0], matrices[1] - matrices[0]
    return np.vdot(error, error).real, np.vdot(true, true).real
