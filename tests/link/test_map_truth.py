# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps hold what air.py did to a burst and nothing else, for any prefix and length."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import air
import numpy as np
import pytest
from gnuradio.ddwave import Link, Waveform, _native

WAVES = [
    Waveform(64),
    Waveform(127),
    Waveform(127, 127),
    Waveform(96, 8),
    Waveform(128, 1, 3),
    Waveform(200, 4, -1.37),
    Waveform(400, 1, 1.65),
]


def mapped(rng, link, size, paths, snr_db=40, **radios):
    y = air.transmit(rng, link.encode(rng.bytes(size)), snr_db, paths, 0.001, **radios)
    return link.decode(y, sense=True)[0].map


def levels(found):
    """Each row's strongest cell, in dB of the map's."""
    return 10 * np.log10(found.power.max(axis=1) / found.power.max())


def assert_shows(found, delay, doppler, level_db, within_db):
    (row,) = found.power[found.delays == delay]
    assert delay in found.taps
    assert abs(found.dopplers[row.argmax()] - doppler) < np.diff(found.dopplers)[0]
    assert levels(found)[found.delays == delay] == pytest.approx(level_db, abs=within_db)


@pytest.mark.parametrize("wave", WAVES, ids=str)
@pytest.mark.parametrize(("size", "shorter", "ppm"), [(1, 0, 0), (20, 3, 60), (3000, 0, -80)])
def test_one_path_has_no_echoes_behind_a_long_prefix(rng, wave, size, shorter, ppm):
    found = mapped(rng, Link(wave, wave.n - shorter), size, [(0, 0, 1)], ppm=ppm)
    assert levels(found)[found.delays != 0].max() < -50
    assert abs(found.taps).max() <= 2


@pytest.mark.parametrize("wave", WAVES[:6], ids=str)
@pytest.mark.parametrize("fading", [False, True])
def test_nor_have_several_paths(rng, wave, fading):
    n = wave.n
    rays = [(0, 0, 1), (3.4, 0.5 / n, 0.5j), (7.7, -0.2 / n, 0.3)]
    paths = air.eva(rng, 3e6, 0.1, n) if fading else rays
    found = mapped(rng, Link(wave, n), 300, paths, ppm=30)
    assert levels(found)[abs(found.delays) > 20].max() < -45
    assert abs(found.taps).max() <= 20


@pytest.mark.parametrize("wave", WAVES[:6], ids=str)
@pytest.mark.parametrize(
    ("side", "beyond", "bins", "level_db"),
    [(1, 0, 0, -14), (-1, 0, 0, -30), (1, 0, 0.5, -6), (-1, -1, 0, -6), (1, 2, -0.3, -20)],
)
def test_an_echo_near_n_shows(rng, wave, side, beyond, bins, level_db):
    """At 0 and 0.5 bins it lies right on an image of the strong path."""
    delay, doppler = side * (wave.n + beyond), bins / wave.n
    paths = [(max(-delay, 0), 0, 1), (max(delay, 0), doppler, 1j * 10 ** (level_db / 20))]
    found = mapped(rng, Link(wave, wave.n), 200, paths)
    assert_shows(found, delay, doppler, level_db, 0.8)
    assert levels(found)[~np.isin(found.delays, [0, delay])].max() < -45


@pytest.mark.parametrize(
    ("n", "cp_len", "delay", "bins"),
    [(256, 32, 36, -3.9), (64, 8, 21, 3.9), (127, 127, 127, 0), (4096, 512, 470, 2.2)],
)
def test_a_long_burst_shows_an_echo_far_below_the_noise(rng, n, cp_len, delay, bins):
    paths = air.echo(rng, delay, bins, -45, n)
    found = mapped(rng, Link(Waveform(n), cp_len), 8192, paths, 20, ppm=20)
    assert_shows(found, delay, bins / n, -45, 2)
    assert list(found.taps[abs(found.taps) > 1]) == [delay]


@pytest.mark.parametrize(("n", "cp_len", "size"), [(256, 32, 500), (79, 79, 4000)])
def test_paths_three_cycles_apart_show_apart(rng, n, cp_len, size):
    link = Link(Waveform(n), cp_len)
    cycle = link.sps / link.encode(bytes(size)).size
    paths = [(0, 0, 1), (5, 10 * cycle, 0.1), (5, 13.5 * cycle, 0.1j)]
    found = mapped(rng, link, size, paths)
    (row,) = 10 * np.log10(found.power[found.delays == 5] / found.power.max())
    first, between, second = (abs(found.dopplers / cycle - c).argmin() for c in (10, 11.75, 13.5))
    assert [row[first], row[second]] == pytest.approx([-20, -20], abs=1)
    assert row[between] < -24


@pytest.mark.parametrize(("n", "cp_len"), [(64, 0), (79, 8), (127, 127), (1000, 600), (4096, 0)])
def test_the_axes_reach_as_far_as_stated(rng, n, cp_len):
    found = mapped(rng, Link(Waveform(n), cp_len), 100, [(0, 0, 1)])
    assert found.delays[-1] == -found.delays[0] == np.clip(cp_len + 6, 22, 480)
    assert found.dopplers[-1] == -found.dopplers[0] >= 4 / n * (1 - 1e-9)
    assert found.power.max() == found.power[found.delays == 0, found.dopplers == 0]


@pytest.mark.parametrize(("n", "size", "bins"), [(127, 300, 0.3), (100, 2000, 3.5), (256, 50, 1)])
def test_the_gains_are_those_of_the_paths(rng, n, size, bins):
    link, paths = Link(Waveform(n), n), air.echo(rng, 7, bins, -20, n)
    y = air.transmit(rng, link.encode(rng.bytes(size)), 45, paths)
    (packet,) = link.decode(y, sense=True)
    found = packet.map
    strong, echo = (found.gains[:, list(found.taps).index(delay)] for delay in (0, 7))
    q = packet.meta["position"] / 2 + 10 + found.spacing * np.arange(len(echo))
    wanted = paths[1][2] * np.exp(2j * np.pi * bins / n * q)
    assert np.mean(abs(echo / strong - wanted) ** 2) < 0.01 * 10**-2.5


@pytest.mark.parametrize("bins", [0.2, 0.45, 0.77, 0.95, 1.9, 3.9])
def test_two_paths_in_a_row_leave_nothing_else_there(rng, bins):
    found = mapped(rng, Link(Waveform(256), 32), 4000, air.echo(rng, 0, bins, -30), 45)
    (row,) = 10 * np.log10(found.power[found.delays == 0] / found.power.max())
    apart = np.minimum(abs(found.dopplers * 256), abs(found.dopplers * 256 - bins))
    assert row[apart > 0.15].max() < -65
    assert row[abs(found.dopplers * 256 - bins) < 0.01].max() == pytest.approx(-30, abs=0.7)


def test_a_doppler_past_the_columns_folds_back_weaker(rng):
    found = mapped(rng, Link(Waveform(256), 32), 500, air.echo(rng, 6, 12.1, -30))
    assert levels(found)[found.delays != 0].max() < -39
    assert list(found.taps) == [0]


def test_a_long_prefix_raises_the_noise_by_no_more_than_stated(rng):
    link = Link(Waveform(79), 79)
    found = mapped(rng, link, 4000, [(0, 0, 1)], 20)
    whole = 0.01 * 1.73 * link.sps / link.encode(bytes(4000)).size  # through Blackman's window
    floor = found.power[found.delays != 0].mean() / found.power.max()
    assert 0 < 10 * np.log10(floor / whole) < 6.2


@pytest.fixture
def burst(rng):
    """The arguments of `_native.sense`."""
    link = Link(Waveform(64), 0, "qpsk", "1/2")
    y = air.transmit(rng, link.encode(rng.bytes(8192)), 30, air.echo(rng, 2.5, 0.2, -20), ppm=200)
    (packet,) = link.decode(y)
    return link, y, packet.payload, packet.meta


def test_a_map_reads_nothing_past_the_frame(burst):
    link, y, payload, meta = burst
    cut = y.copy()
    cut[: meta["position"] - 10 * link.sps] = 1e9
    cut[meta["position"] + meta["samples"] - 26 * link.sps :] = 1e9
    assert np.array_equal(_native.sense(link, cut, payload, meta)[1], _native.sense(*burst)[1])


def test_threads_get_the_same_map(burst):
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: _native.sense(*burst)[1], range(8))
    assert all(np.array_equal(first, each) for each in others)


def test_a_map_can_be_cancelled_at_any_step(burst):
    def sense(limit):
        asked = itertools.count()
        fields, power = _native.sense(*burst, lambda: next(asked) == limit)
        return fields["rows"], power.size, next(asked)

    rows, _, steps = sense(-1)
    assert rows == 45 < steps
    for limit in [*range(12), *range(12, steps, 9), steps - 1]:
        assert sense(limit) == (0, 0, limit + 1)
