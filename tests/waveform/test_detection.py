# SPDX-License-Identifier: GPL-3.0-or-later
"""`effective` and `detect` against dense matrices."""

import itertools

import dense
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Waveform, _native, detect

WAVES = [Waveform(48), Waveform(45, 5, 1.3), Waveform.otfs(8, 6), Waveform.afdm(47, 5 / 94, 0.01)]
WHOLE = [(0, 0.011, 0.8), (1, -0.02, 0.5j), (5, 0.004, -0.4)]


def taps(delay):
    first, values = _native.interpolator(delay)
    return dict(enumerate(values.tolist(), first))


def through(wave, paths, start):
    """H B. AFDM's block changes sign with each period, as a Doppler of one half does."""
    n, flip = wave.n, wave.family == "afdm"
    h = np.zeros((n, n), complex)
    for delay, doppler, gain in paths:
        turn = gain * np.exp(2j * np.pi * doppler * (start + np.arange(n) - delay))
        for lag, tap in taps(delay).items():
            q = np.arange(n) - lag
            signs = (-1.0) ** (flip * (q // n))
            h += (tap * turn * signs)[:, None] * dense.extend(n, wave.d, wave.beta, q)
    return h @ wave.matrix()


def lmmse(a, y, noise):
    return np.linalg.solve(a.conj().T @ a + noise**2 * np.eye(len(a)), a.conj().T @ y)


@pytest.mark.parametrize("wave", WAVES, ids=repr)
@pytest.mark.parametrize(
    "paths",
    [
        WHOLE,
        [(2.4, 0.01, 1), (3.7, -0.01, 0.9)],
        [(0, 0, 1), (24, 0.02, 1), (48, 0, 0.3)],
        [(3, 0.1, 2)],
    ],
    ids=["whole", "fractional", "longer than the block", "one"],
)
def test_the_effective_matrix_and_lmmse_are_the_dense_ones(wave, paths, rng):
    a = through(wave, paths, 123)
    assert dense.error_db(wave.effective(paths, 123), wave.matrix().conj().T @ a) < -200
    for noise in (1, 0.01):
        y = a @ dense.qpsk(rng, wave.n) + noise * dense.gaussian(rng, wave.n)
        found = detect(wave, paths, y, noise, "qpsk", "lmmse", 123)
        assert dense.error_db(found, lmmse(a, y, noise)) < -90


@pytest.mark.parametrize("level", [1e-7, 1, 1e7])
def test_lmmse_on_a_block_whose_corner_dies_away(level, rng):
    wave, paths = Waveform.otfs(32, 8), [(0, 0.001, level), (2, -0.003, 0.3 * level)]
    a, y = through(wave, paths, 0), level * dense.gaussian(rng, 256)
    assert dense.error_db(detect(wave, paths, y, level, "qpsk", "lmmse"), lmmse(a, y, level)) < -100


@pytest.mark.parametrize("wave", WAVES, ids=repr)
@pytest.mark.parametrize("start", [0, 10**6])
def test_cg_nears_lmmse_and_ep_finds_the_symbols(wave, start, rng):
    a, s = through(wave, WHOLE, start), dense.qpsk(rng, wave.n)
    y = a @ s + 0.05 * dense.gaussian(rng, wave.n)
    assert (
        dense.error_db(detect(wave, WHOLE, y, 0.05, "qpsk", "cg", start), lmmse(a, y, 0.05)) < -35
    )
    assert dense.error_db(detect(wave, WHOLE, y, 0.05, "qpsk", start=start), s) < -60
    assert dense.error_db(detect(wave, WHOLE, a @ s, 0, "qpsk", start=start), s) < -60


@pytest.mark.parametrize("detector", ["one-tap", "cg", "lmmse"])
def test_unbiased_estimates_on_the_lattice_are_zero_forcing(detector, rng):
    wave, paths, y = Waveform(64), [(0, 0, 1), (3, 0, 0.8j)], dense.gaussian(rng, 64)
    found = detect(wave, paths, y, 0.5, "16qam", detector, unbiased=True)
    assert dense.error_db(found, np.linalg.solve(through(wave, paths, 0), y)) < -80


def test_ep_is_near_maximum_likelihood(rng):
    wave, errors = Waveform.otfs(3, 2), np.zeros(3)
    words = np.exp(0.25j * np.pi * np.array(list(itertools.product([1, 3, 5, 7], repeat=6))))
    for _ in range(400):
        paths = list(zip(range(3), rng.uniform(-0.1, 0.1, 3), dense.gaussian(rng, 3) / 3**0.5))
        a, s = through(wave, paths, 0), dense.qpsk(rng, 6)
        y = a @ s + 0.25 * dense.gaussian(rng, 6)
        best = words[np.argmin(np.sum(abs(words @ a.T - y) ** 2, axis=1))]
        found = [best, *(detect(wave, paths, y, 0.25, "qpsk", name) for name in ("ep", "lmmse"))]
        errors += [np.sum(abs(np.angle(each / s)) > np.pi / 4) for each in found]
    most_likely, ep, linear = errors
    assert ep < (most_likely + linear) / 2 < linear


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"detector": "mp"}, "choose from one-tap, cg, lmmse, ep"),
        ({"y": np.ones(4100)}, "without the prefix"),
        ({"y": np.full(4096, np.nan)}, "finite"),
        ({"modulation": "8psk"}, "256qam"),
        ({"noise_voltage": -1}, "noise_voltage=-1"),
        ({"iterations": 0}, "from 1 to 1000"),
        ({"paths": [(0, 0), (2000, 0)]}, "use the detector cg"),
    ],
)
def test_bad_arguments(change, words):
    good = {"paths": WHOLE, "y": np.ones(4096), "noise_voltage": 0.1, "modulation": "qpsk"}
    with pytest.raises(ValueError, match=words):
        ddwave.detect(Waveform(4096), **good | change)
