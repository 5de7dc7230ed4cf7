# SPDX-License-Identifier: GPL-3.0-or-later
import copy
import pickle

import dense
import numpy as np
import pytest
from dense import error_db, gaussian
from gnuradio.ddwave import Path, Waveform, _native
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize("n", range(2, 33))
def test_every_lattice_against_the_dense_model(n, rng):
    for d, beta in dense.all_lattices(n):
        gamma = np.exp(2j * np.pi * rng.random(n)) if beta % 2 else None
        waveform, b = Waveform(n, d, beta, gamma), dense.basis(n, d, beta, gamma)
        s = gaussian(rng, 3, n)
        assert error_db(waveform.matrix(), b) < -240
        assert error_db(waveform.modulate(s), s @ b.T) < -100
        assert error_db(waveform.demodulate(s), s @ b.conj()) < -100

        paths = [Path(tau, nu / n, gaussian(rng)[()]) for tau, nu in dense.lattice(n, d, beta)]
        h = sum(p.gain * dense.weyl(n, p.delay, p.doppler * n) for p in paths)
        assert error_db(np.diag(waveform.gains(paths)), b.conj().T @ h @ b) < -200
        assert waveform.leakage(paths) < 1e-12


@st.composite
def waveforms(draw):
    n = draw(st.integers(2, 48))
    beta = draw(st.one_of(st.integers(-60, 60), st.floats(-5, 5)))
    return Waveform(n, draw(st.sampled_from(dense.divisors(n))), beta)


def interpolator_taps(delay):
    """The channel's taps, as an impulse through it shows them."""
    response = _native.propagate(np.eye(1, 128, 20)[0], [Path(delay, 0)]).real
    return {lag - 20: float(tap) for lag, tap in enumerate(response) if tap}


@given(waveforms(), st.integers(0, 10**6), st.booleans(), st.integers(0, 2**32))
def test_gains_and_leakage_off_the_lattice(waveform, start, fractional, seed):
    rng = np.random.default_rng(seed)
    delays = rng.integers(0, 60, 4) + fractional * rng.random(4)
    paths = [Path(t, rng.uniform(-0.1, 0.1), gaussian(rng)[()]) for t in [*delays, delays[0]]]
    shape = waveform.n, waveform.d, waveform.beta
    b = dense.basis(*shape)
    effective = b.conj().T @ dense.block_channel(*shape, paths, start, interpolator_taps) @ b
    np.testing.assert_allclose(waveform.gains(paths, start), np.diag(effective), atol=1e-5)
    assert waveform.leakage(paths, start) == pytest.approx(dense.leakage(effective), abs=1e-5)


@pytest.mark.parametrize(
    ("n", "d", "beta"),
    [(65536, 1, 40001), (65536, 256, 0.37), (65521, 1, -7), (65535, 15, 2.5), (4096, 4096, 1)],
)
def test_large_blocks_keep_their_phase(n, d, beta, rng):
    size = n // d
    j = np.arange(size, dtype=np.longdouble)
    chirp = np.exp(1j * np.pi * ((beta * j * (j - size)) % (2 * size)).astype(float) / size)
    s = gaussian(rng, size, d)
    x = (chirp[:, None] * np.fft.fft(s, axis=0, norm="ortho")).ravel()
    waveform = Waveform(n, d, beta)
    assert error_db(waveform.modulate(s.ravel()), x) < -100
    assert error_db(waveform.demodulate(x), s.ravel()) < -100
    assert waveform.leakage([Path(0, 0), Path(d, beta / n)]) < 1e-9


def test_leakage_on_the_grid_is_the_power_off_the_lattice():
    paths = [Path(0, 0, 2), Path(4, 1 / 64, 1j), Path(3, 2 / 64, 1)]
    assert Waveform(64, 4, 1).leakage(paths) == pytest.approx(1 / 6)


def test_constructors():
    assert Waveform.ofdm(16) == Waveform(16, 1, 0)
    assert Waveform.zak_otfs(4, 6) == Waveform(24, 4, 0)
    assert Waveform.daft_ofdm(16, 11) == Waveform(16, 1, 6)
    assert Waveform.daft_ofdm(16, -0.1).beta == -0.2


def test_a_waveform_is_a_value(rng):
    gamma = np.exp(2j * np.pi * rng.random(12))
    waveform = Waveform(12, 3, 0.5, gamma)
    before = waveform.matrix()
    gamma[:] = waveform.gamma[:] = 0
    np.testing.assert_array_equal(waveform.matrix(), before)
    assert {waveform, pickle.loads(pickle.dumps(waveform)), copy.deepcopy(waveform)} == {waveform}
    for name in ("n", "d", "m", "beta", "other"):
        with pytest.raises(AttributeError):
            setattr(waveform, name, 1)


def test_any_array_layout(rng):
    waveform, s = Waveform(15, 3, 2), gaussian(rng, 15, 4, 2).T
    assert error_db(waveform.modulate(s), s @ dense.basis(15, 3, 2).T) < -100
    assert waveform.modulate(np.zeros((0, 15))).shape == (0, 15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Waveform(64, 5), "d=5 does not divide n=64; choose 1, 2, 4, 8, 16, 32 or 64"),
        (lambda: Waveform(64, 0), "d=0 does not divide"),
        (lambda: Waveform(64, 2.5), "d=2.5 must be a whole number"),
        (lambda: Waveform(1), "n=1 must be from 2 to 65536"),
        (lambda: Waveform(10**30), "too large"),
        (lambda: Waveform(8, 1, np.nan), "beta=nan must be finite"),
        (lambda: Waveform(8, gamma=[]), "gamma has length 0.*n=8"),
        (lambda: Waveform(2, gamma=[1, 2]), r"gamma\[1\] has modulus 2"),
        (lambda: Waveform(2, gamma=[np.nan, 1]), r"gamma\[0\] has modulus nan"),
        (lambda: Waveform(8).modulate(np.ones(7)), r"shape \(7,\).*n=8"),
        (lambda: Waveform(8, 1, 0.5).support(), "beta=0.5 must be whole"),
        (lambda: Waveform(65536).matrix(), "too large for a dense matrix"),
        (lambda: Waveform(8).gains([]), "got no paths"),
        (lambda: Waveform(8).leakage([(0, 0)] * 4097), "more than 4096 paths"),
        (lambda: Path(-1, 0), "delay=-1 must be finite and not negative"),
        (lambda: Path(0, np.nan), "doppler=nan"),
        (lambda: Path(0, 0, np.inf), "gain=.inf"),
    ],
)
def test_bad_input_names_the_value_and_the_rule(call, message):
    with pytest.raises(ValueError, match=message):
        call()
