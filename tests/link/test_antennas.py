# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas, and narrow neighbours, against the air of tests/air.py."""

import air
import antenna_cases as cases
import numpy as np
import pmt
import pytest
from antenna_cases import LDPC, QAM16, Scene
from gnuradio import blocks, ddwave, gr
from scipy import special


def test_gains_in_noise_and_beside_a_faulty_antenna():
    found = {way: each.mean() for way, each in cases.thresholds("noise", 12).items()}
    assert found["one"] - found["two"] > 2.5
    assert found["one"] - found["four"] > 5.3
    for fault in cases.FAULTS:
        assert found[fault] < found["one"] + 0.3, fault


@pytest.mark.parametrize(("name", "least"), [("eva", 2.9), ("echo", 2.7)])
def test_two_antennas_gain_in_multipath(name, least):
    found = cases.thresholds(name, 8, ["one", "two"])
    assert np.mean(found["one"] - found["two"]) > least


@pytest.mark.parametrize("name", [n for n in cases.DELIVERY if not n.startswith("limit")])
def test_packets_arrive_beside_a_neighbour(name):
    assert cases.delivered(name, 8) == (0 if name == "jammer-one-antenna" else 8)


def test_a_notch_is_reported_and_not_measured():
    scene = Scene(1, 1)
    (clean,) = scene.link.decode(scene.at(20), measure=True)
    y = air.neighbours(scene.rng, scene.at(20)[0], 1, 0.2, 10, air.narrow_noise)
    (packet,) = scene.link.decode(y, measure=True)
    assert clean.meta["notched"] == 0
    assert packet.meta["notched"] == pytest.approx(0.25, abs=0.04)  # the band is 1.25 symbol rates
    assert clean.meta["measured"]
    assert not packet.meta["measured"]


def test_noise_and_neighbours_are_no_bursts(rng):
    scene = Scene(0, 1)
    noise = scene.white((3, 200_000))
    for y in (noise, noise + 10 * noise[0], noise + 0.6 * noise[0], air.neighbours(rng, noise)):
        assert scene.link.decode(y, failures=True) == []


@pytest.mark.parametrize("measure", [False, True])
@pytest.mark.parametrize("channel", [cases.direct, lambda rng: cases.echo(rng, 2)])
def test_each_antenna_has_its_own_snr_at_any_level(channel, measure):
    scene, snrs = Scene(2, 4, channel), np.array([8, 20, 14, 0])
    y = scene.at(snrs) * np.c_[[1e4, 1e-5, 1, 0]]
    (packet,) = scene.link.decode(y, measure=measure)
    meta, within = packet.meta, 0.4 if measure else 1
    assert meta["antenna_snr_db"] == pytest.approx([8, 20, 14, -120], abs=within)
    assert meta["snr_db"] == max(meta["antenna_snr_db"])
    total = 10 * np.log10(np.sum(10 ** (snrs[:3] / 10)))
    assert meta["combined_snr_db"] == pytest.approx(total, abs=within)


@pytest.mark.parametrize("iterations", [0, 16])
def test_measured_symbols_are_those_of_maximal_ratio_combining(iterations):
    scene = Scene(1, 2, mode=LDPC, length=1000)
    (packet,) = scene.link.decode(scene.at([4, 1]), iterations, measure=True)
    snr, meta = 10**0.4 + 10**0.1, packet.meta
    assert meta["evm_db"] == pytest.approx(-10 * np.log10(snr), abs=0.25)
    expected = special.erfc(np.sqrt(snr / 2)) / 2
    assert meta["raw_errors"] / meta["raw_bits"] == pytest.approx(expected, rel=0.2)


def test_a_measurement_shows_the_jammer_and_the_null():
    scene = Scene(3, 2)
    (packet,) = scene.link.decode(scene.jammed(), measure=True)
    assert packet.meta["antenna_snr_db"] == pytest.approx([-10, -10], abs=1)
    assert packet.meta["combined_snr_db"] > 10
    assert packet.meta["evm_db"] == pytest.approx(-packet.meta["combined_snr_db"], abs=0.5)


def test_the_map_is_the_best_antennas():
    scene = Scene(0, 2, cases.echo)
    (packet,) = scene.link.decode(scene.at([5, 25]) * np.c_[[10, 1]], sense=True)
    (alone,) = scene.link.decode(scene.at(25)[1], sense=True)
    assert packet.map.power.max() == pytest.approx(alone.map.power.max(), rel=0.05)


def test_one_row_is_one_antenna_and_other_shapes_are_refused():
    scene = Scene(0, 1, cases.eva)
    y = scene.at(12)
    assert scene.link.decode(y) == scene.link.decode(y[0]) != []
    assert "antenna_snr_db" not in scene.link.decode(y)[0].meta
    for wrong in (np.repeat(y, 5, 0), y.T, y[None], y[:0]):
        with pytest.raises(ValueError, match=r"samples\[antenna, sample\] for 1 to 4"):
            scene.link.decode(wrong)
    with pytest.raises(ValueError, match="antennas=5 must be from 1 to 4"):
        ddwave.receiver(scene.link, antennas=5)


@pytest.mark.parametrize(("threads", "piece"), [(1, 700), (2, 4096)])
def test_the_block_gives_what_decode_gives(threads, piece):
    scenes = [Scene(seed, 3, cases.eva, QAM16) for seed in range(4)]
    y = np.hstack([scene.at(9) for scene in scenes]).astype(np.complex64)
    wanted = scenes[0].link.decode(y)
    assert [packet.payload for packet in wanted] == [scene.payload for scene in scenes]

    top, store, maps = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    receiver = ddwave.receiver(scenes[0].link, threads=threads, antennas=3)
    for port, row in enumerate(y):
        source = blocks.vector_source_c(np.pad(row, (0, 900 * port)))  # they end apart
        source.set_max_noutput_items(piece * (port + 1))
        top.connect(source, (receiver, port))
    top.msg_connect(receiver, "pdus", store, "store")
    top.msg_connect(receiver, "maps", maps, "store")
    top.run()
    assert store.num_messages() == maps.num_messages() == len(wanted)
    for number, packet in enumerate(wanted):
        meta = pmt.to_python(pmt.car(store.get_message(number)))
        assert list(meta["antenna_snr_db"]) == packet.meta["antenna_snr_db"]
        assert meta["evm_db"] == packet.meta["evm_db"]
