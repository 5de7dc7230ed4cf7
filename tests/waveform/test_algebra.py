# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import dense
import numpy as np
import pytest
from gnuradio import ddwave
from hypothesis import given
from hypothesis import strategies as st

points = st.tuples(st.integers(-40, 40), st.integers(-40, 40))


@given(st.integers(2, 24), points)
def test_weyl_is_the_papers_operator(n, u):
    np.testing.assert_allclose(ddwave.weyl(np.eye(n), *u).T, dense.weyl(n, *u), atol=1e-11)


@given(st.integers(2, 24), points, points)
def test_commutation_is_the_phase_between_the_two_products(n, u, v):
    a, b = dense.weyl(n, *u), dense.weyl(n, *v)
    phase = np.exp(-2j * np.pi * ddwave.commutation(n, u, v) / n)
    np.testing.assert_allclose(a @ b, phase * b @ a, atol=1e-11)


@pytest.mark.parametrize("n", [4, 6, 8, 9, 12])
def test_every_triple_against_brute_force(n, rng):
    lattices = {pair: dense.lattice(n, *pair) for pair in dense.all_lattices(n)}
    for triple in rng.integers(-n, 2 * n, (1500, 3, 2)) * rng.choice([1, 2, 3], (1500, 3, 1)):
        reduced = {tuple(point) for point in triple % n}
        holding = [pair for pair, lattice in lattices.items() if reduced <= lattice]
        pairs = itertools.combinations(triple, 2)
        commute = all((a[0] * b[1] - a[1] * b[0]) % n == 0 for a, b in pairs)
        assert ddwave.lattices_containing(n, triple) == holding
        assert ddwave.is_diagonalizable(n, triple) == commute == bool(holding)


@pytest.mark.parametrize("n", range(2, 33))
def test_lattices_are_distinct_and_counted(n):
    supports = {frozenset(ddwave.Waveform(n, *pair).support()) for pair in ddwave.lagrangians(n)}
    assert supports == {frozenset(dense.lattice(n, *pair)) for pair in dense.all_lattices(n)}
    assert len(supports) == len(ddwave.lagrangians(n)) == ddwave.count_lagrangians(n)
    assert all(len(s) == n and ddwave.is_diagonalizable(n, s) for s in supports)


def test_the_papers_examples():
    assert ddwave.count_lagrangians(24) == 60
    grid = {(4 * a, 6 * b) for a in range(6) for b in range(4)}
    sheared = {(4 * a % 24, (a + 6 * b) % 24) for a in range(24) for b in range(24)}
    assert set(ddwave.Waveform.zak_otfs(4, 6).support()) == grid
    assert set(ddwave.Waveform(24, 4, 1).support()) == sheared
    assert set(ddwave.Waveform.daft_ofdm(24, 1).support()) == {(r, 2 * r % 24) for r in range(24)}


def test_the_largest_support():
    support = ddwave.Waveform(65536, 256, 3).support()
    assert ddwave.lattices_containing(65536, support) == [(256, 3)]
    assert not ddwave.is_diagonalizable(65536, [*support, (1, 0)])


def test_points_off_the_grid_are_refused():
    with pytest.raises(ValueError, match=r"nu=0\.5 must be a whole number"):
        ddwave.is_diagonalizable(8, [(1, 0.5)])
