# SPDX-License-Identifier: GPL-3.0-or-later
"""The fit of fading taps and its smoother, against the dense Gaussian posterior."""

from types import SimpleNamespace

import numpy as np
import pytest
from dense import error_db, gaussian, qpsk
from door import call, singles
from scipy import interpolate, linalg

LENGTH = 1000


def doppler_covariance(band, knots, order=6):
    """Of the autoregression whose first lags are those of a flat spectrum."""
    r = list(np.sinc(2 * band * np.arange(order + 1)))
    r[0] += 1e-6
    predictor = linalg.solve(linalg.toeplitz(r[:-1]), r[1:])
    while len(r) < knots:
        r.append(predictor @ r[: -order - 1 : -1])
    return linalg.toeplitz(r[:knots])


@pytest.mark.parametrize("knots", [3, 7, 13, 14, 90])
@pytest.mark.parametrize(("band", "power"), [(0.002, 1.0), (0.1, 0.01), (0.3, 4.0)])
def test_the_smoother_of_one_gain_is_the_wiener_filter(band, power, knots, rng):
    information = rng.uniform(1, 300, knots)
    information[knots // 3 : knots // 2] = 1e-6  # a gap
    prior = power * doppler_covariance(band, knots)
    gain = linalg.cholesky(prior, lower=True) @ gaussian(rng, knots)
    y = singles(information * gain + np.sqrt(information) * gaussian(rng, knots))
    u, prior_u, variances, likelihood = 0 * y, 0 * y, np.zeros(knots), np.zeros(1)
    call("smooth_gain", band, knots, power, information, y, u, prior_u, variances, likelihood)

    growth = np.eye(knots) + prior * information
    posterior = linalg.solve(growth, prior)
    assert error_db(power * u, posterior @ y) < -100
    assert error_db(prior_u, y - information * (posterior @ y)) < -90
    assert power * variances == pytest.approx(np.diag(posterior), rel=1e-5)
    wanted = np.vdot(y, posterior @ y).real - np.linalg.slogdet(growth)[1]
    assert likelihood[0] == pytest.approx(wanted, rel=1e-6)


def delayed(x, lag):
    return np.pad(x, 64)[64 - lag : 64 - lag + len(x)]


def fading(rng, profile, band, centre=0):
    dopplers = centre + rng.uniform(-band, band, (len(profile), 40, 1))
    rays = qpsk(rng, *dopplers.shape) * np.exp(2j * np.pi * dopplers * np.arange(LENGTH))
    return dict(zip(profile, np.sqrt(list(profile.values()))[:, None] * rays.sum(1) / 40**0.5))


def fit(rng, taps, noise, cycles):
    x, noise = gaussian(rng, LENGTH), noise * np.ones(LENGTH)
    y = sum(gain * delayed(x, lag) for lag, gain in taps.items())
    y += np.sqrt(noise) * gaussian(rng, LENGTH)
    shape, lags, covariance = np.zeros(4), np.zeros(128, np.int32), np.zeros(128 * 128)
    gains, errors = np.zeros((128, LENGTH), np.complex64), np.zeros(LENGTH)
    seen = map(singles, (x, y, 1 / noise))
    call("fit_taps", LENGTH, *seen, noise.min(), cycles, shape, lags, covariance, gains, errors)
    spacing, band, frequency, count = int(shape[0]), *shape[1:3], int(shape[3])
    turn = np.exp(2j * np.pi * frequency * np.arange(LENGTH))
    found = SimpleNamespace(x=x, y=y / turn, noise=noise, spacing=spacing, band=band, turn=turn)
    found.frequency, found.lags, found.gains = frequency, lags[:count], gains[:count]
    found.covariance, found.errors = covariance[: count**2].reshape(count, count), errors
    return found


def dense_posterior(found):
    """Under the fit's own priors: each tap's mean, and each knot's variance over all taps."""
    knots = -(-LENGTH // found.spacing) + 2
    times = (np.arange(knots) - 0.5) * found.spacing - 0.5
    bell = interpolate.BSpline.basis_element([-1.5, -0.5, 0.5, 1.5], extrapolate=False)
    bells = np.nan_to_num(bell((np.arange(LENGTH)[:, None] - times) / found.spacing))
    a = np.hstack([bells * delayed(found.x, lag)[:, None] for lag in found.lags])
    prior = np.kron(found.covariance, doppler_covariance(found.band * found.spacing, knots))
    weighted = a.conj().T / found.noise
    posterior = linalg.solve(np.eye(len(prior)) + prior @ (weighted @ a), prior)
    mean = (posterior @ (weighted @ found.y)).reshape(-1, knots)
    return mean @ bells.T, np.diag(posterior).real.reshape(-1, knots).sum(0)


BURSTY = np.where(np.arange(LENGTH) // 100 == 4, 10, 0.01)


@pytest.mark.parametrize(
    ("profile", "band", "noise", "cycles"),
    [
        ({0: 1}, 1e-4, 0.1, 2),
        ({0: 0.6, 3: 0.4}, 4e-3, 0.01, 0),
        ({-4: 0.2, 0: 0.5, 1: 0.2, 7: 0.1}, 2e-3, 1e-3, 3),
        ({0: 0.6, 3: 0.4}, 1e-3, BURSTY, 3),
    ],
)
def test_the_fit_is_the_posterior_mean(profile, band, noise, cycles, rng):
    found = fit(rng, fading(rng, profile, band), noise, cycles)
    mean, variances = dense_posterior(found)
    inner = slice(1, len(variances) - 1)
    # It stops when a hundredth of the posterior's own error is left.
    missed = np.sum(abs(found.gains - mean) ** 2) / LENGTH / variances[inner].mean()
    assert missed < 0.01
    # errors() takes each mode by itself, so it misses a little.
    assert 0.8 < found.errors[inner].mean() / variances[inner].mean() < 1


@pytest.mark.parametrize(("band", "centre"), [(2e-3, 0), (4e-3, 2e-3)])
def test_the_priors_that_it_learns_are_the_channels(band, centre, rng):
    taps = fading(rng, {-4: 0.2, 0: 0.5, 7: 0.3}, band, centre)
    found = fit(rng, taps, 0.01, 6)
    truth = np.array([taps.get(lag, np.zeros(LENGTH)) for lag in found.lags])
    powers = np.mean(abs(truth) ** 2, axis=1)
    assert (found.band, found.frequency) == pytest.approx((band, centre), abs=0.3 * band)
    assert np.diag(found.covariance) == pytest.approx(powers, rel=0.5, abs=0.005)
    assert error_db(found.gains * found.turn, truth) < -31
