# SPDX-License-Identifier: GPL-3.0-or-later
"""LMMSE with soft cancellation, against the inverse of a dense matrix."""

from types import SimpleNamespace

import dense
import numpy as np
import pytest
from dense import gaussian, qpsk
from door import call, singles

N, CP, BLOCKS = 128, 8, 3
SIZE = N + CP
LENGTH = BLOCKS * SIZE
LAGS = np.array([-2, 0, 1, 5, 11])  # one is early, and one outlasts the prefix


def both(rng, d, beta, block, variances, iterations=50, lags=LAGS, runs=1):
    """Return the product's solution and the dense one. Each run starts from the last."""
    q = np.arange(LENGTH + 2)
    dopplers = rng.uniform(-0.3, 0.3, (len(lags), 1)) / N
    powers = np.resize([0.1, 0.5, 0.2, 0.15, 0.05], (len(lags), 1))
    gains = np.sqrt(powers / powers.sum()) * qpsk(rng, len(lags), 1)
    gains = gains * np.exp(2j * np.pi * dopplers * q)
    h = sum(g[:, None] * np.eye(len(q), LENGTH, -lag) for g, lag in zip(gains, lags))
    modulator = dense.extend(N, d, beta, np.arange(-CP, N)) @ dense.basis(N, d, beta)
    variance = rng.choice(variances, (BLOCKS, N))
    mean = np.sqrt(1 - variance) * qpsk(rng, BLOCKS, N)
    sent = mean + np.sqrt(variance) * gaussian(rng, BLOCKS, N)
    noise = rng.uniform(0.04, 0.06, len(q))
    heard = h @ (sent @ modulator.T).ravel() + np.sqrt(noise) * gaussian(rng, len(q))
    frame_mean = (mean @ modulator.T).ravel()
    frame_variance = (variance @ abs(modulator.T) ** 2).ravel()

    symbols, snr = np.zeros(N, np.complex64), np.zeros(N, np.float32)
    frame = LENGTH, singles(frame_mean), singles(frame_variance)
    channel = len(lags), *map(singles, (lags, gains, heard, noise))
    prior = block * SIZE, singles(mean[block]), singles(variance[block])
    waveform = N, d, float(beta), CP
    arguments = *waveform, *frame, *channel, *prior, iterations, symbols, snr
    for run in range(runs):
        used = call("equalize_softly", *arguments, run > 0)

    own = np.arange(LENGTH) // SIZE == block
    a, v = h[:, own] @ modulator, variance[block]
    others = abs(h[:, ~own]) ** 2 @ frame_variance[~own]
    filters = np.linalg.solve((a * v) @ a.conj().T + np.diag(noise + others), a).conj().T
    bias = np.einsum("kq,qk->k", filters, a).real
    wanted = mean[block] + filters @ (heard - h @ frame_mean) / bias

    def solution(symbols, snr, used=None):
        posterior = (mean[block] + v * snr * symbols) / (1 + v * snr)
        variance = v / (1 + v * snr) + 1e-9
        return SimpleNamespace(
            symbols=symbols, snr=snr, posterior=posterior, variance=variance, used=used
        )

    return solution(symbols, snr, used), solution(wanted, bias / (1 - v * bias))


WAVEFORMS = [(1, 0), (16, 0), (1, 3), (4, 0.37), (128, 0)]


@pytest.mark.parametrize(("d", "beta"), WAVEFORMS)
@pytest.mark.parametrize(("block", "variances"), [(0, [1.0]), (1, [0, 0.05, 0.3, 1]), (2, [0.0])])
def test_it_is_lmmse_without_each_symbols_own_prior(d, beta, block, variances, rng):
    ours, exact = both(rng, d, beta, block, variances)
    assert ours.used < 20
    # It stops early, at a few hundredths of the exact solution's own error.
    assert np.mean(abs(ours.posterior - exact.posterior) ** 2 / exact.variance) < 0.07
    # Its SNRs come from a model of the block, which errs low where nothing is known.
    off_db = 10 * np.log10(ours.snr / exact.snr)
    lowest, widest = (-1.7, 1.8) if variances == [1] else (-0.3, 0.9)
    assert lowest < off_db.mean() < 0.2
    assert off_db.std() < widest
    assert np.mean(abs(ours.symbols - exact.symbols) ** 2 * exact.snr) < 0.08


@pytest.mark.parametrize(("d", "beta"), WAVEFORMS)
@pytest.mark.parametrize("lags", [LAGS, np.arange(-2, 12)], ids=["exact", "held"])
def test_a_start_from_the_last_result_ends_at_the_same_place_sooner(d, beta, lags):
    """With ten taps or more, the steps hold each gain for a few symbols."""
    used = []
    for runs in (1, 2):
        ours, exact = both(np.random.default_rng(1), d, beta, 1, [0.3, 1], lags=lags, runs=runs)
        assert np.mean(abs(ours.posterior - exact.posterior) ** 2 / exact.variance) < 0.07
        used.append(ours.used)
    assert used[1] < used[0]


def test_it_keeps_to_its_iterations(rng):
    assert [both(rng, 16, 0, 1, [1.0], most)[0].used for most in (0, 2)] == [0, 2]
