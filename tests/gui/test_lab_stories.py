# SPDX-License-Identifier: GPL-3.0-or-later
"""Each scenario's story is true, and the headline stays true when the story no longer is."""

import time

import numpy as np
import pytest
from gnuradio.ddwave import Link, Path
from gnuradio.ddwave._gui.lab.lane import AVERAGED
from gnuradio.ddwave._gui.lab.scenarios import SCENARIOS
from gnuradio.ddwave._gui.lab.setup import FULL, LaneSetup, N
from gnuradio.ddwave._gui.lab.stage import SETTLING
from presenter import RAMP, play, staged


def test_the_scenarios_of_earlier_releases_keep_their_names():
    assert {"echo", "line", "doppler", "still", "hst-sfn", "eva"} <= set(SCENARIOS)


@pytest.mark.parametrize(
    ("scenario", "name", "d", "beta", "ofdm_lost"),
    [
        ("echo", "DAFT-OFDM", 1, 0.08, 1),
        ("line", "DAFT-OFDM", 1, -0.1, 1),
        ("grid", "Zak-OTFS", 32, 0, 1),
        ("doppler", "Single carrier", N, 0, 1),
        ("still", "OFDM", 1, 0, 0),
    ],
)
def test_the_link_finds_the_waveform_that_the_story_names(scenario, name, d, beta, ofdm_lost):
    with staged(scenario) as stage:
        ofdm, found = play(stage, SETTLING)
    sent = stage.lanes[1].outcomes[-1].link.waveform
    assert (found.name, sent.d, sent.beta) == (name, d, pytest.approx(beta, abs=0.003))
    assert (ofdm.lost, found.lost, found.setup.iterations) == (ofdm_lost, 0, 0)
    assert stage.headline() == stage.scenario.story


def test_the_figures_are_those_of_the_channel():
    """One ray at 20 dB, where EVM and SNR are the same, and every packet arrives."""
    with staged("still") as stage:
        stage.change(paths=[Path(0, 0)], snr_db=20)
        lanes = play(stage, 7)
    for figures, lane in zip(lanes, stage.lanes):
        last = lane.outcomes[-1]
        assert (figures.lost, figures.evm_is_bound) == (0, False)
        assert (figures.snr_db, figures.evm_db) == pytest.approx((20, -20), abs=0.5)
        symbols = len(last.link.encode(last.packet.payload)) / 2
        assert figures.bits_per_symbol == pytest.approx(8 * len(last.packet.payload) / symbols)


def test_between_masts_only_the_full_receiver_gets_through():
    with staged("hst-sfn") as stage:
        stage.let_move(False)
        for place, one_tap_fails in ((0, False), (0.25, True), (0.5, False), (0.75, True)):
            stage.place(place)
            one_tap, full = play(stage, 12)
            assert (one_tap.lost > 0.8, full.lost) == (one_tap_fails, 0)
    strongest = sorted(stage.setup.paths, key=lambda path: -abs(path.gain))
    assert strongest[0].doppler * strongest[1].doppler < 0
    assert stage.headline() == stage.scenario.story


def test_in_the_city_otfs_and_afdm_lose_less_than_ofdm():
    with staged("eva") as stage:
        play(stage, SETTLING)
    ofdm, otfs, afdm = (lane.packets - lane.delivered for lane in stage.lanes)
    assert ofdm >= 2 * max(otfs, afdm, 2)
    assert stage.headline() == stage.scenario.story


def test_all_along_the_satellites_pass_ofdm_does_as_well_as_otfs():
    bins = []
    with staged("leo") as stage:
        for place in np.linspace(0, 0.98, 7):
            stage.place(place)
            bins.append(stage.setup.paths[0].doppler * N)
            assert [lane.lost for lane in play(stage, 7)] == [0, 0]
    assert bins[0] > 2.5 > -2.5 > bins[-1]
    assert stage.headline() == stage.scenario.story


def test_lost_tiles_are_grey_and_the_others_are_the_picture():
    with staged("echo") as stage:
        play(stage, 90)
    ofdm, found = (lane.picture.astype(int) for lane in stage.lanes)
    assert np.ptp(ofdm, axis=2).max() == 0
    assert abs(found - RAMP).max() <= 3


def test_the_full_receiver_repairs_ofdm_and_costs_more_than_the_matched_waveform(monkeypatch):
    """The lab's clock here counts the receiver's work, so that load cannot sway it."""
    work, decode = [0], Link.decode

    def counted(*args, **options):
        found = decode(*args, **options)
        work[0] += sum(1 + packet.meta.get("iterations", 0) for packet in found)
        return found

    monkeypatch.setattr(Link, "decode", counted)
    monkeypatch.setattr(time, "thread_time", lambda: work[0])
    with staged("echo") as stage:
        play(stage, 12)
        stage.change_lane(0, LaneSetup("OFDM", FULL))
        stage.change()
        ofdm, found = play(stage, AVERAGED // 2)
    assert ofdm.lost == found.lost == 0
    assert ofdm.cpu_seconds > found.cpu_seconds


def test_after_a_change_the_headline_says_what_the_packets_did():
    with staged("echo") as stage:
        play(stage, 12)
        stage.edit_paths([*stage.setup.paths, Path(20, -1.5 / N, 0.5)])
        play(stage, 12)
        assert stage.headline().endswith("lose all packets.")
        stage.edit_paths([Path(2, 0)])
        play(stage, 8)
        assert stage.headline().startswith("Every packet arrives")
        assert stage.facts()[2:] == ["1 path", "no Doppler"]
        stage.change(snr_db=-30)
        play(stage, 2)
        assert stage.headline() == "Nothing is coming through. Raise the SNR."


def test_the_real_units_are_right():
    with staged("echo") as stage:
        # 10 symbols at 3.84 Msymbol/s; 0.8 of 15 kHz; 12 kHz / 28 GHz of the speed of light.
        assert stage.facts() == [
            "Carrier 28 GHz",
            "256 subcarriers of 15 kHz (one bin)",
            "2 paths over 2.6 µs",
            "Doppler up to 12 kHz, as at 463 km/h",
        ]
