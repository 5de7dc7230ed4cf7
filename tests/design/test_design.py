# SPDX-License-Identifier: GPL-3.0-or-later
import math

import dense
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Path, Waveform, design
from gnuradio.ddwave._design.alignment import align_best
from gnuradio.ddwave._design.design import mean_leakage
from hypothesis import given
from hypothesis import strategies as st


def less(paths, delay, doppler):
    return [Path(p.delay - delay, p.doppler - doppler, p.gain) for p in paths]


def dense_leakage(n, d, beta, paths):
    basis = dense.basis(n, d, beta)
    return dense.leakage(basis.conj().T @ dense.block_channel(n, d, beta, paths) @ basis)


def shifted_lattices(n, paths):
    """Each lattice through each path, with the paths as seen from just before the first."""
    first = min(p.delay for p in paths)
    for d, beta in dense.all_lattices(n):
        for p in paths:
            back = math.ceil((p.delay - first) / d)
            yield d, beta, less(paths, p.delay - back * d, p.doppler - back * beta / n)


def scatter(rng, n, count, span, whole_delays=True, whole_bins=True):
    delays, bins = rng.uniform(0, span, count), rng.uniform(-3, 3, count)
    delays, bins = delays.round() if whole_delays else delays, bins.round() if whole_bins else bins
    return [Path(*p) for p in zip(delays, bins / n, dense.gaussian(rng, count))]


@given(
    n=st.sampled_from([2, 7, 12, 31, 48, 64]),
    delays=st.tuples(st.integers(0, 100), st.integers(0, 100)),
    dopplers=st.tuples(st.floats(-0.5, 0.5), st.floats(-0.5, 0.5)),
    gain=st.floats(0.01, 0.9),
)
def test_two_paths_are_exact_by_the_dense_model(n, delays, dopplers, gain):
    paths = [Path(*p) for p in zip(delays, dopplers, [1, 1j * gain])]
    r = design(n, paths)
    shifted = less(paths, r.delay, r.doppler)
    assert dense_leakage(n, r.waveform.d, r.waveform.beta, shifted) < 1e-9
    assert r.leakage < 1e-9


@pytest.mark.parametrize("whole_bins", [True, False])
@pytest.mark.parametrize("n", [12, 13, 16])
def test_never_worse_than_dense_brute_force(rng, n, whole_bins):
    for _ in range(8):
        paths = scatter(rng, n, rng.integers(3, 7), 5, whole_bins=whole_bins)
        results = [dense_leakage(n, *each) for each in shifted_lattices(n, paths)]
        assert design(n, paths).leakage <= min(results) + 1e-9


def test_never_worse_than_brute_force_with_fractional_delays(rng):
    for case in range(60):
        n = int(rng.choice([12, 16, 24]))
        paths = scatter(rng, n, rng.integers(2, 7), 8, False, case % 2)
        results = [Waveform(n, d, beta).leakage(p) for d, beta, p in shifted_lattices(n, paths)]
        assert design(n, paths).leakage <= min(results) + 1e-7


@pytest.mark.parametrize("whole_delays", [True, False])
def test_the_leakage_is_that_of_the_shifted_paths_and_at_most_ofdms(rng, whole_delays):
    for n in [17, 60, 256] * 6:
        paths = scatter(rng, n, rng.integers(1, 9), 12, whole_delays, False)
        r = design(n, paths)
        assert r.leakage == r.waveform.leakage(less(paths, r.delay, r.doppler))
        assert r.leakage <= Waveform(n).leakage(paths) + 1e-10


@pytest.mark.parametrize(
    ("n", "d", "beta", "count"),
    [(120, 6, 7, 12), (256, 4, 2.37, 10), (4093, 1, 1234, 32), (65536, 16, -801, 40)],
)
def test_finds_a_shifted_lattice(rng, n, d, beta, count):
    t, u = rng.integers(12, size=count), rng.integers(d, size=count)
    points = zip(t * d + 3.25, (t * beta + u * (n // d) + 0.4) / n, dense.gaussian(rng, count))
    assert design(n, list(points)).leakage < 1e-9


def test_a_real_shear_is_fitted_between_the_paths():
    paths = [Path(delay, bins / 256) for delay, bins in [(0, 0), (5, 0.16), (10, 0.2), (15, 0.4)]]
    grid = [
        Waveform(256, 1, beta).leakage(less(paths, 0, bins / 256))
        for beta in np.linspace(0.02, 0.03, 21)
        for bins in np.linspace(-0.02, 0.02, 21)
    ]
    assert design(256, paths).leakage <= min(grid) + 1e-7


@pytest.mark.parametrize(
    ("paths", "d", "beta"),
    [
        ([(3.5, 0.01)], 1, 0),
        ([(0, 0.01), (2.3, 0.01, 0.5), (7, 0.01, 0.2j)], 1, 0),
        ([(0, 0), (5, 0.3, 0)], 1, 0),
        ([(0, 0), (5, 0.3, 1), (5, 0.3, -1)], 1, 0),
        ([(0, 0, 0.1), (8, 0.3 / 64)], 1, 0.0375),
        ([(0, 0), (0, 0), (4, -8 / 64)], 1, -2),
        ([(2, 0), (2, 0.5)], 64, 0),
        ([(0, 0), (0, 0.25), (4, 0)], 4, 0),
    ],
)
def test_a_tie_goes_to_the_simplest(paths, d, beta):
    for average in (False, True):
        assert design(64, paths, average=average).waveform == Waveform(64, d, beta)


def test_mean_leakage_is_the_mean_over_blocks(rng):
    paths, wave = scatter(rng, 32, 4, 3, False, False), Waveform(32, 2, 0.7)
    kept = total = 0
    for start in rng.integers(10**6, size=3000).tolist():
        diagonal = np.sum(abs(wave.gains(paths, start)) ** 2)
        kept, total = kept + diagonal, total + diagonal / (1 - wave.leakage(paths, start))
    assert mean_leakage(wave, paths) == pytest.approx(1 - kept / total, abs=0.005)


def test_a_given_waveform_is_aligned_to_a_fractional_offset():
    paths = [Path(2.6, 0.01), Path(10.6, 0.01 + 2 / 64, 0.5)]
    assert align_best(Waveform(64, 4, 1), paths).leakage < 1e-9


def test_the_most_paths_there_can_be(rng):
    strong = [Path(5, 0.1, 1), Path(9, 0.102, 1)]
    weak = [p._replace(gain=p.gain * 1e-3) for p in scatter(rng, 256, 4094, 60)]
    assert design(256, weak + strong).leakage < 0.004


def test_bad_input():
    with pytest.raises(ValueError, match="no power"):
        design(64, [(0, 0, 0)])
    with pytest.raises(ValueError, match="no paths"):
        design(64, [])
    with pytest.raises(ValueError, match="n=1 "):
        design(1, ddwave.profile("epa", 1e6, 5))
