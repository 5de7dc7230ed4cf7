# SPDX-License-Identifier: GPL-3.0-or-later
"""The fit of a few paths against SciPy's, and the rays' smoother against a Wiener filter."""

import numpy as np
import pytest
from dense import error_db, gaussian, qpsk
from door import PATH, call, singles
from scipy import optimize

LENGTH, GUARD = 400, 24


def through(paths, sent, middles):
    """Each run of `sent`, between its guards, through raised cosines."""
    lags, runs = np.arange(-GUARD, GUARD + 1), []
    for x, middle in zip(sent, middles):
        time, y = middle + np.arange(LENGTH) - (LENGTH - 1) / 2, 0
        for delay, doppler, gain in paths:
            t = lags - delay
            pulse = np.sinc(t) * np.cos(np.pi * t / 4) / (1 - (t / 2) ** 2)
            y = y + gain * np.exp(2j * np.pi * doppler * time) * np.convolve(x, pulse, "valid")
        runs.append(y)
    return np.array(runs)


@pytest.mark.parametrize("middles", [[0.0], [0.0, 3000.0]])
def test_the_paths_are_those_of_least_squares(middles, rng):
    truth = [(0.2, 1e-4, 0.8), (1.7, -6e-4, 0.4j), (-9.4, 2e-3, -0.3)]
    sent = qpsk(rng, len(middles), LENGTH + 2 * GUARD)
    heard = through(truth, sent, middles) + 0.1 * gaussian(rng, len(middles), LENGTH)
    span = LENGTH + middles[-1]
    paths = np.array([(t + 0.2, f - 0.1 / span, 0) for t, f, _ in truth], PATH)
    runs, noise = (len(middles), np.array(middles), singles(sent), singles(heard)), np.zeros(1)
    call("refit_paths", LENGTH, GUARD, *runs, len(paths), paths, noise)

    def misfit(values):
        return (through(values.view(PATH), sent, middles) - heard).ravel().view(float)

    best = optimize.least_squares(misfit, np.array(truth, PATH).view(float), x_scale="jac")
    deviations = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 0.01 / 2)
    assert np.all(abs(paths.view(float) - best.x) < deviations / 2)
    assert noise[0] == pytest.approx(2 * best.cost / heard.size, rel=0.03)


@pytest.mark.parametrize(
    ("band", "noise", "loss_db"), [(0.02, 0.1, 6.3), (0.1, 0.03, 4), (0.2, 0.01, 3.1)]
)
def test_the_smoother_against_a_wiener_filter_that_knows_the_statistics(band, noise, loss_db, rng):
    """`band` is in cycles a block. Having to learn the statistics costs up to `loss_db`."""
    n, blocks, lags, powers = 256, 16, np.array([2, 3, 6, 12]), np.array([0.5, 0.25, 0.2, 0.05])
    places = np.sort(rng.choice(n, 32, replace=False))
    in_time = np.sinc(2 * band * np.subtract.outer(*[np.arange(blocks)] * 2))
    prior = np.kron(in_time, np.diag(powers)) + 1e-12 * np.eye(4 * blocks)
    signatures = np.exp(2j * np.pi * np.outer(np.arange(n), lags) / n)
    a = np.kron(np.eye(blocks), signatures[places])
    wiener = (
        np.linalg.solve(prior @ a.conj().T @ a + noise * np.eye(len(prior)), prior) @ a.conj().T
    )
    paths = np.array([(lag, 0, p**0.5) for lag, p in zip(lags, powers)], PATH)

    losses, noises = [], []
    for _ in range(10):
        taps = np.linalg.cholesky(prior) @ gaussian(rng, len(prior))
        seen = a @ taps + np.sqrt(noise) * gaussian(rng, len(a))
        gains, left = np.zeros((blocks, n), np.complex64), np.zeros(1)
        given = len(places), singles(places), len(paths), paths, singles(seen)
        call("smooth_blocks", n, blocks, *given, gains, left)
        truth, best = (h.reshape(blocks, -1) @ signatures.T for h in (taps, wiener @ seen))
        losses.append(error_db(gains, truth) - error_db(best, truth))
        noises.append(left[0])
    assert 0 < np.mean(losses) < loss_db
    assert np.mean(noises) == pytest.approx(noise, rel=0.1)
