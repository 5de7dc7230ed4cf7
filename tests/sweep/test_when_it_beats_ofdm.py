# SPDX-License-Identifier: GPL-3.0-or-later
"""The answers of docs/when-does-this-beat-ofdm.md, on fewer draws."""

import json

import pytest
from gnuradio.ddwave import sweep
from gnuradio.ddwave._cli import main

EVA = {"channel": "eva", "samp_rate": 3.84e6, "max_doppler": 4500, "workers": 0}


def designed(words, capsys):
    assert main(["design", *words.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("metres", "ofdm", "gain"), [(100, 21.3, 2), (150, 19.1, 2), (350, 14.8, 0)]
)
def test_the_train(metres, ofdm, gain, capsys):
    report = designed(f"hst-sfn --position {metres}", capsys)
    assert report["ofdm_sir_db"] == pytest.approx(ofdm, abs=0.06)
    assert report["sir_db"] - report["ofdm_sir_db"] == pytest.approx(gain, abs=0.06)


def test_one_tap_on_eva_takes_a_single_carrier_once_doppler_outweighs_delay(capsys):
    assert not designed("eva", capsys)["beats_ofdm"]
    report = designed("eva --n 1024 --samp-rate 960k --max-doppler 1852", capsys)
    assert report["d"] == 1024
    assert (report["sir_db"], report["ofdm_sir_db"]) == pytest.approx((6.4, -4.4), abs=0.06)


def test_blind_otfs_and_afdm_lose_fewer_coded_packets_on_eva():
    waveforms = ["ofdm", "otfs", "afdm"]
    ofdm, otfs, afdm = sweep(waveforms, snr_db=4.5, code="1/2", max_packets=64, **EVA)
    assert 2 * max(otfs["per"], afdm["per"]) < ofdm["per"] < 0.6


def test_with_ldpc_ofdm_loses_no_more_than_otfs_on_eva():
    """At this SNR the convolutional code loses 0.4 of the packets as OTFS, and more as OFDM."""
    ofdm, otfs = sweep(["ofdm", "otfs"], snr_db=3.5, code="ldpc-1/2", max_packets=64, **EVA)
    assert max(ofdm["per"], otfs["per"]) < 0.22
    assert ofdm["per"] == pytest.approx(otfs["per"], abs=0.08)
