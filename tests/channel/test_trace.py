# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces and the Doppler rate, against the sums of tones that made them."""

import pickle

import dense
import flow
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Trace, read_trace
from scipy import io

RATE = 4e6


def tones(rng, band, taps=2, count=24):
    """Gains[q, tap] with Clarke's spectrum up to `band` cycles per sample."""
    dopplers = band * np.cos(rng.uniform(0, np.pi, (taps, count)))
    gains = dense.gaussian(rng, taps, count) / count**0.5
    return lambda q: np.sum(gains * np.exp(2j * np.pi * dopplers * q[:, None, None]), axis=-1)


@pytest.mark.parametrize(
    ("spacing", "a_cycle", "snapshots"),
    [(50, 4, 100), (7.3, 4, 20), (200, 20, 12), (1, 4, 900), (0.4, 4.5, 900), (1000.5, 5, 30)],
)
def test_the_block_interpolates_to_the_ends(rng, spacing, a_cycle, snapshots):
    truth = tones(rng, 1 / (spacing * a_cycle), count=12)
    trace = Trace([0, 3], truth(np.arange(snapshots) * spacing), spacing)
    q = np.arange(int((snapshots - 1) * spacing))
    x = dense.qpsk(rng, q.size)
    wanted = np.sum(truth(q) * np.c_[x, np.r_[0, 0, 0, x[:-3]]], axis=1)
    y = flow.run(x, ddwave.channel(trace))[0]
    assert dense.error_db(y, wanted) < -55
    edge = int(2 * spacing) + 1
    assert (
        max(dense.error_db(y[part], wanted[part]) for part in (np.s_[:edge], np.s_[-edge:])) < -50
    )
    assert np.array_equal(flow.run(x, ddwave.channel(trace), chunk=37)[0], y)


def test_noisy_snapshots_are_not_amplified_at_the_ends(rng):
    truth, q = tones(rng, 1 / 400, taps=30), np.r_[:40, 3920:3960]
    noisy = truth(np.arange(100) * 40) + 0.1 * dense.gaussian(rng, 100, 30)
    assert dense.error_db(Trace(range(30), noisy, 40).at(q), truth(q)) < -19


def test_the_end_is_tagged_and_logged_and_a_cut_is_not_smoothed(capfd):
    trace = Trace([0], [1, 1, 1, 2j, 2j], 10, cuts=[3])
    y, tags = flow.run(np.ones(125), ddwave.channel(trace, start=5))
    assert dense.error_db(y, np.resize(np.repeat([1, 2j], [30, 20]), 130)[5:]) < -100
    assert tags == [(45, "trace_restart"), (95, "trace_restart")]
    assert "".join(capfd.readouterr()).count("the trace ends after 50 samples") == 1
    assert pickle.loads(pickle.dumps(trace)) == trace != Trace([0], trace.gains, 10)


def test_paths_and_traces_can_take_turns():
    block = ddwave.channel([(0, 0, 2)])
    block.set_paths(Trace([1], [3j], 1))
    assert flow.run(np.ones(4), block)[0] == pytest.approx([0, 3j, 3j, 3j])
    block.set_paths([(0, 0, 5)])
    assert block.paths() == [(0, 0, 5)]


@pytest.mark.parametrize(("spacing", "count"), [(200, 256), (30, 3000), (1, 500)])
def test_paths_stand_in_for_a_stretch(rng, spacing, count):
    truth = tones(rng, 1 / 800 if spacing != 30 else 1 / 120)
    trace = Trace([2, 40], truth(np.arange(0, 9000, spacing)), spacing)
    for start in (0, 4321):
        x, q = dense.qpsk(rng, count), start + np.arange(count)
        wanted = np.sum(truth(q) * np.c_[np.pad(x, (2, 0))[:count], np.pad(x, (40, 0))[:count]], 1)
        assert dense.error_db(dense.stream_channel(x, trace.paths(start, count)), wanted) < -50
    with pytest.raises(ValueError, match="within the trace's 9000"):
        trace.paths(8900, 256)


def test_design_and_sweep_find_two_rays_in_their_trace():
    paths, q = [(0, 0.3 / 256, 1), (8, -0.2 / 256, 0.6j)], np.arange(0, 20_000, 100)
    gains = [gain * np.exp(2j * np.pi * doppler * q) for _, doppler, gain in paths]
    trace = Trace([0, 8], np.transpose(gains), 100)
    best = ddwave.design(256, trace)
    assert (best.waveform.d, best.waveform.beta) == (1, pytest.approx(-0.5 / 8, rel=1e-4))
    options = {"snr_db": [8, 40], "max_bits": 2e5, "errors": 10**6, "workers": 0}
    replayed, direct = (ddwave.sweep(["ofdm", "best"], c, **options) for c in (trace, paths))
    assert [p["ber"] for p in replayed] == pytest.approx([p["ber"] for p in direct], rel=0.1)
    assert replayed[-1]["ber"] == 0 < replayed[-2]["ber"]
    with pytest.raises(ValueError, match="give a longer trace"):
        ddwave.sweep("ofdm", trace, code="1/2", bytes=8000)


@pytest.mark.parametrize("start", [0, 10**12 + 7])
def test_the_doppler_rate(start):
    rate = -3 * 2.0**-27
    y = flow.run(np.ones(3000), ddwave.channel([(0, 0, 2)], start=start, doppler_rate=rate))[0]
    turns = np.array([-3 * q**2 % 2**28 / 2**28 for q in range(start, start + 3000)])
    assert dense.error_db(y, 2 * np.exp(2j * np.pi * turns)) < -110


@pytest.mark.parametrize("minutes", [-5, -0.5, 0, 2])
def test_the_satellite_against_its_geometry(minutes):
    radius, station, step = 6371e3 + 550e3, 6371e3j, 0.1
    times = 60 * minutes + step * np.arange(-1, 2)
    seen = 1j * radius * np.exp(1j * times * (3.986004418e14 / radius**3) ** 0.5) - station
    cycles = -abs(seen) * 2e9 / 299_792_458
    options = {"carrier": 2e9, "altitude": 550e3, "elevation": np.angle(seen[1], deg=True)}
    (path,) = ddwave.profile("leo", RATE, **options)
    assert path.doppler * RATE == pytest.approx((cycles[2] - cycles[0]) / 2 / step, abs=0.1)
    rate = np.diff(cycles, 2)[0] / step**2
    assert ddwave.doppler_rate(RATE, **options) * RATE**2 == pytest.approx(rate, rel=1e-4)


TAU = np.array([0, 1e-6, 1.3e-6], "f4")


def check(trace, gains):
    assert trace.spacing == 200
    assert list(trace.delays) == [0, 4, pytest.approx(5.2)][: gains.shape[1]]
    assert np.array_equal(trace.gains, gains.astype("c8"))


@pytest.mark.parametrize("paths", [1, 3])
@pytest.mark.parametrize("snapshots", [3, 9])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (5, 0), (1, 2), (0, 1)])
def test_both_layouts_with_any_singleton_axes(tmp_path, rng, paths, snapshots, before, after):
    def padded(values):
        return np.reshape(values, (1,) * before + np.shape(values) + (1,) * after)

    gains, tau, times = dense.gaussian(rng, snapshots, paths), TAU[:paths], np.arange(snapshots)
    for arrays in (
        {"A": gains.T, "TAU": tau, "Sampling_Frequency": 2e4},
        {"PathGains": gains, "pathdelays": tau, "SAMPLETIMES": 3 + times / 2e4},
    ):
        arrays = {name: padded(values) for name, values in arrays.items()}
        np.savez_compressed(tmp_path / "a.npz", **arrays, notes=np.array([{}]))
        io.savemat(tmp_path / "a.mat", arrays)
        check(read_trace(tmp_path / "a.npz", RATE), gains)
        check(read_trace(tmp_path / "a.mat", RATE), gains)


def test_one_link_of_several(tmp_path, rng):
    a = dense.gaussian(rng, 2, 1, 2, 1, 1, 4, 9)
    tau = np.array([[*TAU, -1], [*TAU[:2], -1, -1]]).reshape(2, 1, 1, 4)
    np.savez(tmp_path / "a.npz", a=a, tau=tau, sampling_frequency=2e4)
    check(read_trace(tmp_path / "a.npz", RATE, link=1), a[0, 0, 1, 0, 0, :3].T)
    check(read_trace(tmp_path / "a.npz", RATE, link=2), a[1, 0, 0, 0, 0, :2].T)
    gains = dense.gaussian(rng, 9, 3, 2, 2)
    io.savemat(
        tmp_path / "a.mat", {"pathGains": gains, "info": {"PathDelays": TAU}, "SampleRate": 2e4}
    )
    check(read_trace(tmp_path / "a.mat", RATE, link=2), gains[..., 1, 0])
    for link, words in [(None, "4 links.*--link"), (4, "from 0 to 3")]:
        with pytest.raises(ValueError, match=words):
            read_trace(tmp_path / "a.mat", RATE, link)


@pytest.mark.parametrize("name", ["a.npz", "a.MAT"])
def test_a_saved_trace_keeps_its_cuts(tmp_path, rng, name):
    trace = Trace([0, 2], dense.gaussian(rng, 9, 2), 64, [2, 6])
    ddwave.write_trace(tmp_path / name, trace, RATE)
    assert read_trace(tmp_path / name, RATE) == trace


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


GOOD = {"pathGains": np.ones((4, 3)), "PathDelays": TAU, "sampleTimes": np.arange(4)}


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"H": [1], "t": [1]}, "found 'H', 't'; wanted a, tau and sampling_frequency.*pathGains"),
        ({"a": np.ones((3, 9)), "tau": TAU}, "wanted a, tau and sampling_frequency"),
        ({"a": np.ones(3), "tau": TAU, "doppler": TAU}, "read_paths"),
        ({"a": np.ones((2, 9)), "tau": TAU, "sampling_frequency": 1}, "shapes"),
        ({"a": np.ones((3, 9)), "tau": TAU, "sampling_frequency": 0}, "above 0"),
        (GOOD | {"pathGains": np.array([Trap()])}, "pickled"),
        (GOOD | {"pathGains": np.full((4, 3), np.nan)}, "finite"),
        (GOOD | {"pathGains": np.ones((5, 3))}, "for 4 sampleTimes and 3 PathDelays"),
        (GOOD | {"pathgains": np.ones((4, 3))}, "keep one"),
        (GOOD | {"sampleTimes": [0, 1, 2.2, 3.2]}, "evenly spaced"),
        (GOOD | {"sampleTimes": [0, 1, 1, 2]}, "must rise"),
    ],
)
def test_bad_layouts(tmp_path, arrays, words):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=f"a.npz: .*{words}"):
        read_trace(tmp_path / "a.npz", RATE)


def test_other_files(tmp_path):
    file = tmp_path / "a.npz"
    np.savez(file, **GOOD)
    for content, words in [
        (file.read_bytes()[:300], "cut short"),
        (pickle.dumps(Trap()), "never opened"),
        (b"MATLAB 7.3 MAT-file", "cut short"),
        (b"", "no .npz or .mat"),
    ]:
        file.write_bytes(content)
        with pytest.raises(ValueError, match=words):
            read_trace(file, RATE)
