# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, and one block's estimate and detection with them, against dense algebra."""

import pickle

import dense
import numpy as np
import pilot_cases
import pytest
from dense import error_db, gaussian, qpsk
from gnuradio import ddwave
from gnuradio.ddwave import Pilots, Waveform

WAVES = [
    Waveform.otfs(16, 16),
    Waveform.afdm(256, 5 / 512, 0.01),
    Waveform(256, 8, 1),
    Waveform(240, 3, 7),
    Waveform(256),
]


def shifted(wave, s, delay, bins):
    return wave.demodulate(dense.weyl(wave.n, delay, bins) @ wave.modulate(s))


@pytest.mark.parametrize("wave", WAVES, ids=repr)
def test_the_guard_is_every_symbol_that_a_shift_makes_of_the_pilot(wave):
    pilots = Pilots.embedded(wave, 2, 1)
    one = pilots.values != 0
    reached = sum(abs(shifted(wave, one, t, f)) for t in range(-2, 3) for f in range(-2, 3)) > 0.5
    assert np.array_equal(~pilots.data, reached)
    assert np.sum(abs(pilots.values) ** 2) + pilots.count == pytest.approx(wave.n)


def test_the_embedded_patterns_are_those_of_the_papers():
    pilots = Pilots.embedded(Waveform.otfs(64, 16), 3, 2, power=1000)
    guard = np.zeros((16, 64), bool)
    guard[8 - 4 : 8 + 5, 32 - 3 : 32 + 4] = True
    assert np.array_equal(~pilots.data, guard.ravel())
    assert pilots.values[8 * 64 + 32] == pytest.approx(1000**0.5)

    zeros = (3 + 1) * (2 * 2 + 1) - 1  # on each side
    pilots = Pilots.embedded(Waveform.afdm(256, 5 / 512), 3, 2)
    assert np.array_equal(np.flatnonzero(pilots.data), np.arange(zeros + 1, 256 - zeros))


def test_the_other_patterns():
    comb, on_top = Pilots.scattered(64, 4), Pilots.superimposed(64, 0.3)
    assert np.allclose(abs(comb.values), np.arange(64) % 4 == 0)
    assert np.array_equal(comb.data, comb.values == 0)
    assert np.allclose(abs(on_top.values) ** 2 / (1 + abs(on_top.values) ** 2), 0.3)
    wave = Waveform.otfs(16, 4)
    padded = Pilots.zero_padded(wave, 3)
    x = wave.modulate(padded.insert(np.ones(padded.count))).reshape(4, 16)
    assert abs(x[:, 13:]).max() == 0 < abs(x[:, 12]).max()
    (place,) = np.flatnonzero(Pilots.zero_padded(wave, 3, pilot=True).values)
    assert place % 16 == 14


def test_insert_extract_and_pickle(rng):
    pilots = Pilots(gaussian(rng, 10), [1, 0, 1, 1, 0, 1, 1, 1, 0, 1])
    data = gaussian(rng, 3, 7)
    assert np.allclose(pilots.insert(data)[:, ~pilots.data], pilots.values[~pilots.data])
    assert np.allclose(pilots.extract(pilots.insert(data)), data, atol=1e-6)
    assert pickle.loads(pickle.dumps(pilots)) == pilots != Pilots.scattered(10, 2)


Y = np.ones(256)
COMB = Pilots.scattered(256)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pilots.embedded(WAVES[0], 8, 4), "max_delay=7 with these bins, or max_bins=3"),
        (lambda: Pilots.embedded(WAVES[0], -1, 4), "max_delay=-1 must not be negative"),
        (lambda: Pilots.zero_padded(WAVES[-1], 2), "zero padding needs OTFS"),
        (lambda: Pilots.superimposed(64, 1), "share=1 must lie between"),
        (lambda: Pilots([1, 0, 0], [0, 2, 1]), "not indices"),
        (lambda: Pilots([1, 1], [0, 0]), "no place for data"),
        (lambda: Pilots([np.nan, 1], [0, 1]), "must be finite"),
        (lambda: COMB.insert(Y), "last axis must be 224"),
        (lambda: ddwave.estimate(WAVES[3], COMB, Y[:240], 0.1, 2, 1), "blocks of 256"),
        (lambda: ddwave.estimate(WAVES[0], Pilots.zero_padded(WAVES[0], 2), Y, 0, 2, 1), "all 0"),
        (lambda: ddwave.estimate(WAVES[0], COMB, Y, 0.1, 100, 30), "too much to search"),
        (lambda: ddwave.estimate(WAVES[0], COMB, Y, -1, 2, 1), "noise_voltage"),
        (lambda: ddwave.estimate(WAVES[0], COMB, Y, 0.1, 2, 1, method="x"), "no method 'x'"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


PATHS = [(0, 0.3 / 256, 0.7), (1, -0.8 / 256, 0.5j), (2, 0.55 / 256, -0.5)]


def received(rng, wave, pilots, paths, noise):
    data = qpsk(rng, pilots.count)
    x, q = wave.modulate(pilots.insert(data)), np.arange(wave.n)
    y = noise * gaussian(rng, wave.n)
    for delay, doppler, gain in paths:
        late = dense.extend(wave.n, wave.d, wave.beta, q - delay) @ x
        y += gain * np.exp(2j * np.pi * doppler * (q - delay)) * late
    return data, y


@pytest.mark.parametrize("detector", ["lmmse", "cg"])
@pytest.mark.parametrize("kind", ["embedded", "superimposed", "zero-padded"])
def test_linear_detectors_solve_for_the_data_alone(detector, kind, rng):
    wave = Waveform(256, 16)
    pilots = {
        "embedded": Pilots.embedded(wave, 2, 1),
        "superimposed": Pilots.superimposed(256),
        "zero-padded": Pilots.zero_padded(wave, 2),
    }[kind]
    _, y = received(rng, wave, pilots, PATHS, 0.1)
    a = dense.block_channel(256, 16, 0, PATHS) @ dense.basis(256, 16)
    own = a[:, pilots.data]
    rest = own.conj().T @ (y - a @ pilots.values)
    wanted = pilots.insert(np.linalg.solve(own.conj().T @ own + 0.01 * np.eye(pilots.count), rest))
    got = ddwave.detect(wave, PATHS, y, 0.1, "qpsk", detector, pilots=pilots)
    assert error_db(got, wanted) < (-70 if detector == "lmmse" else -35)


@pytest.mark.parametrize("pilots", [Pilots.superimposed(256), Pilots.embedded(WAVES[0], 2, 1)])
def test_ep_and_unbiased_estimates_keep_the_pilots(pilots, rng):
    data, y = received(rng, WAVES[0], pilots, PATHS, 0.1)
    got = ddwave.detect(WAVES[0], PATHS, y, 0.1, "qpsk", pilots=pilots)
    assert error_db(got, pilots.insert(data)) < -50
    got = ddwave.detect(WAVES[0], PATHS, y, 0.1, "qpsk", "lmmse", pilots=pilots, unbiased=True)
    assert np.vdot(data, pilots.extract(got)).real / len(data) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("modulation", [None, "qpsk"])
@pytest.mark.parametrize(
    ("wave", "paths", "pilots"),
    [
        (Waveform(256, 1, 0.3 / 8), [(0, 0, 0.8), (8, 0.3 / 256, 0.6j)], COMB),
        (Waveform(256), [(0, 0, 0.8), (3, 0, 0.4j), (7, 0, -0.3)], COMB),
        (Waveform(256, 4, 1), [(0, 0, 0.8), (4, 1 / 256, 0.6j)], COMB),
    ],
    ids=["shear", "ofdm", "grid"],
)
def test_one_tap_is_exact_on_a_matched_lattice(wave, paths, pilots, modulation, rng):
    data, y = received(rng, wave, pilots, paths, 1e-4)
    found = ddwave.estimate(wave, pilots, y, 1e-4, 8, 1, modulation)
    got = ddwave.detect(wave, found, y, 1e-4, "qpsk", "one-tap", pilots=pilots)
    assert error_db(pilots.extract(got), data) < -55


def test_the_threshold_estimator_reads_whole_paths_off_the_pilot(rng):
    wave, paths = WAVES[0], [(0, 0, 0.8), (2, -1 / 256, 0.5j), (1, 2 / 256, 0.3)]
    pilots = Pilots.embedded(wave, 2, 2)
    _, y = received(rng, wave, pilots, paths, 0.02)
    found = ddwave.estimate(wave, pilots, y, 0.02, 2, 2, method="threshold")
    assert np.allclose(found, paths, atol=0.01)


@pytest.mark.parametrize("name", pilot_cases.SINGLE)
def test_one_block_by_itself(name):
    given, alone, deciding = pilot_cases.one_block(*pilot_cases.SINGLE[name], 60)
    embedded = "embedded" in name
    assert alone < (2.6 if embedded else 14) * given
    assert deciding < (1.25 if embedded else 1.8) * given


@pytest.mark.parametrize("level", [0, 1e-20, 1e12])
def test_any_level(level, rng):
    _, y = received(rng, WAVES[0], COMB, PATHS, 0.05)
    found = [ddwave.estimate(WAVES[0], COMB, y * g, 0.05 * g, 2, 1, "qpsk") for g in (1, level)]
    plain, scaled = (WAVES[0].effective(paths) for paths in found)
    assert abs(scaled - level * plain).max() <= 0.02 * level
