# SPDX-License-Identifier: GPL-3.0-or-later
"""The five blocks together."""

import dense
import flow
import numpy as np
import pytest
from dense import error_db, gaussian, qpsk
from gnuradio import ddwave, digital, fft
from gnuradio.ddwave import Path, Waveform, _native


def on_lattice(waveform, delay=0, bins=0.0, count=3):
    """Paths on the waveform's lattice, shifted; the first is strong enough to leave no null."""
    n, d, beta, m = waveform.n, waveform.d, waveform.beta, waveform.m
    steps = [(0, 0), (1, 0), (2, 1), *((k % 3, k) for k in range(3, count))]
    return [
        Path(delay + t * d, (bins + t * beta + u * m) / n, 1 if k == 0 else 0.6 / count * 1j**k)
        for k, (t, u) in enumerate(steps)
    ]


@pytest.mark.parametrize(
    ("waveform", "delay", "bins", "count"),
    [
        (Waveform(24, 4, 0), 0, 0, 3),
        (Waveform(24, 4, 1), 0, 0, 3),
        (Waveform(24, 1, 2), 0, 0, 3),
        (Waveform(64), 5, 0.4, 3),
        (Waveform(64, 1, 0.0375), 3, -1.3, 3),
        (Waveform(63, 3, -1.71), 5, 7.77, 3),
        (Waveform(64, 8, 0.3, np.exp(1j * np.arange(64) ** 2)), 11, 0.25, 3),
        (Waveform(64, 8, 0.3, np.exp(1j * np.arange(64) ** 2)), 11, 0.25, 20),
        (Waveform(61, 1, 17), 1, 0.5, 3),
    ],
    ids=str,
)
def test_thousands_of_blocks_without_noise(waveform, delay, bins, count, rng):
    s = qpsk(rng, 4000 * waveform.n)
    chain = flow.five_blocks(
        waveform, delay + 2 * waveform.d, on_lattice(waveform, delay, bins, count)
    )
    got, _ = flow.run(s, *chain)
    assert error_db(got, s) < -100
    assert chain[-1].leakage() < 1e-10


def test_all_sixty_lattices_of_24(rng):
    for d, beta in dense.all_lattices(24):
        points = sorted(dense.lattice(24, d, beta))
        paths = [Path(t, nu / 24, 0.03 if t or nu else 1) for t, nu in points]
        s = qpsk(rng, 20 * 24)
        assert (
            error_db(flow.run(s, *flow.five_blocks(Waveform(24, d, beta), 24, paths))[0], s) < -100
        )


@pytest.mark.parametrize(("n", "d", "cp_len"), [(65536, 64, 65536), (65536, 1, 9), (4099, 1, 2)])
def test_large_blocks_need_no_buffer_tuning(n, d, cp_len, rng):
    waveform, s = Waveform(n, d, 3), qpsk(rng, 6 * n)
    got, _ = flow.run(s, *flow.five_blocks(waveform, cp_len, on_lattice(waveform)))
    assert error_db(got, s) < -100


def test_the_chain_after_a_trillion_samples(rng):
    waveform, s = Waveform(64, 4, 0.3), qpsk(rng, 6400)
    chain = flow.five_blocks(waveform, 16, on_lattice(waveform, 1, 0.2), start=10**12)
    assert error_db(flow.run(s, *chain)[0], s) < -100


def test_ofdm_equals_gnu_radios(rng):
    s, waveform = gaussian(rng, 50 * 64), Waveform.ofdm(64)
    ours, _ = flow.run(s, ddwave.modulator(waveform), ddwave.cp_inserter(waveform, 16))
    theirs, _ = flow.run(s, fft.fft_vcc(64, True, []), digital.ofdm_cyclic_prefixer(64, 80))
    assert error_db(ours, theirs / 8) < -120


def test_the_prefix_of_a_real_shear(rng):
    x = gaussian(rng, 12)
    got, _ = flow.run(x, ddwave.cp_inserter(Waveform(12, 3, 0.37), 7))
    assert error_db(got, dense.extend(12, 3, 0.37, range(-7, 12)) @ x) < -120


@pytest.mark.parametrize("chunk", [1, 50, 1001])
@pytest.mark.parametrize("iterations", [0, 3])
def test_no_bit_depends_on_the_scheduler(chunk, iterations, rng):
    waveform, s = Waveform(45, 3, 0.4), qpsk(rng, 45 * 300)
    paths = [Path(1.5, 0.003), Path(4, 0.012, 0.4)]
    tags = [(0, "a"), (7, "b"), (7, "c"), (299, "d")]
    whole, _ = flow.run(s, *flow.five_blocks(waveform, 12, paths, 0.1, iterations))
    chain = flow.five_blocks(waveform, 12, paths, 0.1, iterations)
    cut, found = flow.run(s, *chain, tags=tags, chunk=chunk)
    np.testing.assert_array_equal(cut, whole)
    assert found == tags


def test_tags_move_to_the_matching_place():
    waveform = Waveform(16)
    _, found = flow.run(np.zeros(64), ddwave.cp_inserter(waveform, 4), tags=[(0, "a"), (3, "b")])
    assert found == [(0, "a"), (60, "b")]
    tags = [(0, "a"), (19, "b"), (20, "c"), (59, "d")]
    _, found = flow.run(np.zeros(60), ddwave.cp_remover(waveform, 4), tags=tags)
    assert found == [(0, "a"), (0, "b"), (1, "c"), (2, "d")]


def test_one_tap_is_mmse_with_noise(rng):
    waveform, y = Waveform(32, 4, 1), gaussian(rng, 5, 32)
    paths = on_lattice(waveform)
    got, _ = flow.run(y, ddwave.demodulator(waveform, 8, paths, noise_voltage=0.5))
    b = dense.basis(32, 4, 1)
    for block in range(5):
        a = dense.block_channel(32, 4, 1, paths, start=8 + 40 * block) @ b
        wanted = np.linalg.solve(a.conj().T @ a + 0.25 * np.eye(32), a.conj().T @ y[block])
        assert error_db(got.reshape(5, 32)[block], wanted) < -100


@pytest.mark.parametrize("iterations", [0, 8])
@pytest.mark.parametrize("paths", [[(0, 0, 1), (1, 0, -1)], [(0, 0, 0)], [(0, 0, 1), (0, 0, -1)]])
def test_a_null_stays_finite(paths, iterations, rng):
    got, _ = flow.run(qpsk(rng, 160), *flow.five_blocks(Waveform(16), 4, paths, 0, iterations))
    assert abs(got).max() < 2


@pytest.mark.parametrize("level", [1e-15, 1e15])
def test_zero_forcing_at_any_level(level, rng):
    s, paths = qpsk(rng, 160), [Path(0, 0, level), Path(2, 1 / 8, level / 2)]
    assert error_db(flow.run(s, *flow.five_blocks(Waveform(16, 1, 1), 4, paths))[0], s) < -100


def test_ofdm_is_tuned_between_two_dopplers():
    _, doppler = _native.best_offset(Waveform(64), [Path(0, 1.0 / 64), Path(3, 1.2 / 64)])
    assert doppler * 64 == pytest.approx(1.1, abs=1e-3)


@pytest.mark.parametrize("make", [ddwave.cp_inserter, ddwave.cp_remover])
@pytest.mark.parametrize("cp_len", [-1, 17])
def test_a_prefix_outside_the_block_is_refused(make, cp_len):
    with pytest.raises(ValueError, match=f"cp_len={cp_len} must be from 0 to .* n=16"):
        make(Waveform(16), cp_len)


@pytest.mark.parametrize("cp_len", [0, 7, 64])
def test_the_modulator_with_a_prefix_is_the_two_blocks(cp_len, rng):
    wave, s = ddwave.Waveform(64, 4, 0.3), dense.gaussian(rng, 50 * 64)
    tags = [(0, "first"), (17, "later")]
    one, marks = flow.run(s, ddwave.modulator(wave, cp_len), tags=tags, chunk=300)
    two, _ = flow.run(s, ddwave.modulator(wave), ddwave.cp_inserter(wave, cp_len))
    np.testing.assert_array_equal(one, two)
    assert marks == [(0, "first"), (17 * (64 + cp_len), "later")]
    with pytest.raises(ValueError, match="cp_len=65"):
        ddwave.modulator(wave, 65)
