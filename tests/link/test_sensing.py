# SPDX-License-Identifier: GPL-3.0-or-later
"""Delay-Doppler maps and measured traces, against the paths that made them."""

import air
import dense
import numpy as np
import pytest
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import ChannelMap, Link, Waveform, _native
from gnuradio.ddwave._cli import main
from gnuradio.ddwave._link import drive


def received(link, x, paths, snr_db, rng, level=1):
    """Paths are in symbols. The radios add a delay, a frequency offset and a level."""
    sps, late = link.sps, rng.uniform(100, 102)
    paths = [(delay * sps + late, (nu + 0.003) / sps, gain) for delay, nu, gain in paths]
    noise = 0.25 * (sps / 10 ** (snr_db / 10)) ** 0.5
    return level * _native.propagate(np.pad(x, (0, 400)), paths, noise, rng.integers(2**32))


@pytest.mark.parametrize(
    ("name", "size", "sps", "level"),
    [("ofdm", 100, 2, 1), ("otfs", 500, 3, 1e-4), ("afdm", 1000, 2, 300), ("d=256", 250, 4, 1)],
)
@pytest.mark.parametrize("side", [1, -1])
def test_a_weak_echo_shows_in_its_cell(rng, name, size, sps, level, side):
    link, echo = Link(ddwave.named_waveform(name), 32, sps=sps), (6 * side, 0.3 / 256 * side)
    y = received(link, link.encode(rng.bytes(size)), [(0, 0, 1), (*echo, 0.0316j)], 20, rng, level)
    found = link.decode(y, sense=True)[0].map
    power = found.power / level**2
    assert power.max() == power[found.delays == 0, found.dopplers == 0] == pytest.approx(1, 0.05)
    power[np.ix_(found.delays == 0, abs(found.dopplers) < 3 * sps / y.size)] = 0
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert found.delays[row] == echo[0]
    assert abs(found.dopplers[column] - echo[1]) < np.diff(found.dopplers)[0]
    assert 10 * np.log10(power.max()) == pytest.approx(-30, abs=2)


def test_the_taps_follow_dense_fading(rng):
    link = Link(Waveform.otfs(16, 16), 32)
    paths = [*ddwave.profile("eva", 4e6, 4e3, whole_delays=True), (0, 0, 2)]
    y = received(link, link.encode(rng.bytes(1000)), paths, 30, rng)
    (packet,) = link.decode(y, sense=True)
    found = packet.map
    q = np.arange(len(found.gains)) * found.spacing
    wanted = np.zeros(found.gains.shape, complex)
    for delay, nu, gain in paths:
        turn = nu * (q - delay) + 0.003 * (q - delay) - packet.meta["frequency_offset"] * q
        wanted[:, list(found.taps).index(delay)] += gain * np.exp(2j * np.pi * (turn + nu * 10))
    wanted *= np.exp(1j * np.angle(np.vdot(wanted, found.gains)))
    assert dense.error_db(found.gains, wanted) < -25


@pytest.mark.parametrize("threads", [1, 2])
def test_the_block_gives_the_same_maps_and_only_good_packets_have_one(rng, threads):
    link = Link(Waveform(64, 4, 1), 8, "16qam")
    x = np.concatenate([link.encode(rng.bytes(200), number) for number in range(3)])
    x[x.size // 2 : x.size * 19 // 30] = 0
    y = received(link, x, [(0, 0, 1), (4, 1 / 64, 0.3)], 25, rng)
    assert link.decode(y)[0].map is None
    first, lost, last = link.decode(y, failures=True, sense=True)
    assert lost.map is None

    top, kept = gr.top_block(), blocks.message_debug()
    receiver = ddwave.receiver(link, threads=threads)
    top.connect(blocks.vector_source_c(y), receiver)
    top.msg_connect(receiver, "maps", kept, "store")
    top.run()
    assert kept.num_messages() == 2
    for number, packet in enumerate([first, last]):
        found = ChannelMap.from_pdu(kept.get_message(number))
        assert found.trace == packet.map.trace
        assert np.array_equal(found.power, packet.map.power)


def test_a_long_drive_is_thinned_and_lined_up(monkeypatch):
    monkeypatch.setattr(drive, "MAX_GAINS", 1000)
    whole = drive.Drive()
    for number in range(40):
        spacing, taps = (16, [0, 3]) if number else (8, [-3, 0])
        gains = (number + 1) * np.exp(0.01j * number * np.c_[: 320 // spacing]) * [1, 1]
        whole.add(ChannelMap(None, None, None, np.array(taps), gains, spacing))
    trace = whole.trace()
    assert (list(trace.delays), trace.cuts) == ([0, 3], tuple(range(40, 400, 40)))
    np.testing.assert_allclose(trace.gains[:, 1], np.repeat(range(1, 40, 4), 40), rtol=1e-4)


def test_rx_draws_the_map_and_its_trace_replays_the_channel(tmp_path, monkeypatch, capfd, rng):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(rng.bytes(2500))
    ddwave.send_file("in", "a.cf32")
    paths = [(0, 0, 1), (8, 0.4 / 256, 0.6)]
    y = received(Link(Waveform(256), 32), np.fromfile("a.cf32", "c8"), paths, 30, rng)
    y.tofile("a.cf32")
    words = ["rx", "--from=a.cf32", "--out=out", "--plot=m.svg", "--trace=t.mat"]
    assert main(words) == 2
    assert "--samp-rate" in capfd.readouterr().err
    tuning = ddwave.Tuning(samp_rate=2e6)
    assert ddwave.receive_file("a.cf32", "out", tuning=tuning, plot="m.svg", trace="t.mat").whole
    assert all(unit in (tmp_path / "m.svg").read_text() for unit in ("(µs)", "(Hz)"))

    trace = ddwave.read_trace("t.mat", 1e6)
    assert trace.snr_db == pytest.approx(30 + 10 * np.log10(1 + 0.6**2), abs=0.5)
    assert len(trace.cuts) >= 2
    best = ddwave.design(256, trace).waveform
    assert best.beta / best.d == pytest.approx(0.05, rel=0.02)
    options = {"snr_db": 12, "max_bits": 2e5, "errors": 10**6, "workers": 0, "detector": "lmmse"}
    replayed, direct = (ddwave.sweep(["ofdm", "otfs"], c, **options) for c in (trace, paths))
    assert [p["ber"] for p in replayed] == pytest.approx([p["ber"] for p in direct], rel=0.15)


@pytest.mark.parametrize("ppm", [-80, 40])
def test_a_weak_echo_shows_through_cheap_radios(rng, ppm):
    link = Link(Waveform.otfs(16, 16), 32)
    burst, paths = link.encode(rng.bytes(1000)), air.echo(rng, 6, 0.3, -30)
    y = air.transmit(rng, burst, 20, paths, offset=0.002, ppm=ppm, radio=air.cheap_radio)
    found = link.decode(y, sense=True)[0].map
    power = found.power * (found.delays != 0)[:, None]
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert (found.delays[row], 256 * found.dopplers[column]) == (6, pytest.approx(0.3, abs=0.02))
