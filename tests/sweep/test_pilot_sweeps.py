# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots and estimators in a sweep, and in the figures."""

import csv
import logging

import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Pilots, Waveform, sweep
from gnuradio.ddwave._cli import main, parse
from gnuradio.ddwave._gui.pilot_pattern import pattern_of
from scipy import stats

SHORT = {"max_bits": 1, "workers": 0}
OTFS = Waveform.otfs(16, 8)
GRID = [(0, 1 / 128, 0.8), (2, -1 / 128, 0.6j)]


@pytest.mark.parametrize(
    ("pilots", "count", "energy"),
    [
        ("embedded:power=50", 127, 177),
        ("scattered:4", 96, 128),
        ("superimposed:share=0.5", 128, 256),
        ("zero-padded:rows=4,power=0", 96, 96),
    ],
)
def test_the_pilots_energy_counts_in_ebn0(pilots, count, energy):
    options = {"estimator": "known", "errors": 4000, "workers": 0}
    (point,) = sweep(OTFS, ebn0_db=3, pilots=pilots, **options)
    wanted = stats.norm.sf((2 * 10**0.3 * count / energy) ** 0.5)
    assert point["theory"] == pytest.approx(wanted)
    assert point["ber"] == pytest.approx(wanted, rel=0.06)
    assert point["snr_db"] == pytest.approx(3 + 10 * np.log10(2 * count / 128))
    (same,) = sweep(OTFS, snr_db=point["snr_db"], pilots=pilots, **options)
    assert (same["ebn0_db"], same["errors"]) == (pytest.approx(3), point["errors"])


def test_the_threshold_estimators_error_is_the_noise_over_the_pilots_power():
    options = {"estimator": "threshold", "detector": "lmmse", "blocks": 32}
    (point,) = sweep(OTFS, GRID, 20, pilots="embedded", **options, **SHORT)
    assert (point["max_delay"], point["max_bins"], point["data_symbols"]) == (2, 1, 128 - 25)
    assert point["nmse_db"] == pytest.approx(-20 + 10 * np.log10(2 / 25), abs=0.5)


@pytest.mark.parametrize("workers", [0, 1])
def test_an_estimator_of_ones_own(workers):
    def too_weak(waveform, pilots, y, noise_voltage, max_delay, max_bins, modulation):
        return [(0, 0, 0.9)]

    options = {"max_bits": 1, "workers": workers, "pilots": Pilots.scattered(128), "blocks": 1}
    weak, none, ours = sweep(
        OTFS, "awgn", 6, estimator=[too_weak, lambda *_: [], ddwave.estimate], **options
    )
    assert [each["estimator"] for each in (weak, none, ours)] == ["too_weak", "own", "estimate"]
    assert (weak["nmse_db"], none["nmse_db"]) == pytest.approx((-20, 0), abs=1e-3)
    assert weak["errors"] == weak["informed_errors"] == none["informed_errors"] > 0
    assert none["ber"] > 0.4
    assert ours["nmse_db"] < -15
    with pytest.raises(ValueError, match="the estimator own returned no paths"):
        sweep(OTFS, estimator=lambda *_: [(-1, 0)], **options)


@pytest.mark.parametrize("pilots", ["embedded", "scattered:4", "superimposed", "zero-padded"])
def test_every_kind_follows_fractional_delays(pilots):
    paths = [(0.3, 0.4 / 128, 0.8), (1.8, -0.7 / 128, 0.5j)]
    (point,) = sweep(OTFS, paths, 8, pilots=pilots, detector="lmmse", blocks=4, **SHORT)
    assert point["nmse_db"] < -13
    assert 0.8 < point["ber"] / point["informed_ber"] < 1.6


def test_one_tap_stays_clean_on_a_shifted_lattice():
    paths = [(5, 2.2 / 256, 1), (13, 2.5 / 256, 0.5)]
    (point,) = sweep("best", paths, 40, pilots="scattered", modulation="64qam", **SHORT)
    assert (point["errors"], point["max_delay"], point["max_bins"]) == (0, 8, 0.3)
    assert point["nmse_db"] < -45


def test_the_command(capsys, tmp_path):
    words = "ber --waveform ofdm --n 64 --pilots scattered --estimator lmmse --estimator known"
    words += " --blocks 8 --snr 5,9 --max-bits 1 --workers 1"
    files = ["--csv", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.svg")]
    assert main([*words.split(), *files]) == 0
    out = capsys.readouterr().out
    assert "informed BER  NMSE dB" in out
    assert out.count("loss") == out.count("ofdm (lmmse): BER 0.01 at") == 1
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["estimator"], row["nmse_db"] == "") for row in rows[:2]] == [
        ("lmmse", False),
        ("known", True),
    ]
    assert rows[0]["informed_errors"] == rows[1]["errors"]
    assert ">ofdm (lmmse), informed<" in (tmp_path / "a.svg").read_text()


def test_flags_may_be_cut_as_short_as_before():
    given = parse(["ber", "--max-d", "5", "--max-b", "6", "--b", "7"])
    assert (given.max_doppler, given.max_bits, given.bytes) == (5, 6, 7)


def test_pilots_that_cannot_see_a_delay_get_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        sweep(["ofdm", OTFS], GRID, 9, pilots="embedded", estimator="threshold", **SHORT)
    (warning,) = caplog.messages
    assert "on ofdm, embedded cannot tell apart paths that are 1 sample" in warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pilots": "comb"}, "write embedded"),
        ({"pilots": "scattered:rows=2"}, "cannot read 'rows=2'"),
        ({"pilots": "zero-padded"}, "zero-padded on ofdm: .* one delay row"),
        ({"pilots": "embedded", "max_bins": 64}, "what would fit"),
        ({"pilots": Pilots.scattered(64)}, "blocks of 64"),
        ({"pilots": "scattered", "max_delay": 200}, "from 0 to 128"),
        ({"pilots": "scattered", "estimator": "omp"}, "choose from lmmse"),
        ({"pilots": "scattered", "code": "1/2"}, "for uncoded sweeps"),
        ({"pilots": "scattered", "antennas": 2}, "one antenna"),
        ({"estimator": "threshold"}, "estimator needs pilots"),
    ],
)
def test_bad_settings_write_nothing(options, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        sweep("ofdm", csv=tmp_path / "a.csv", **options)
    assert not list(tmp_path.iterdir())


def test_the_pattern_shows_each_echo_where_the_papers_put_it(tmp_path):
    pattern = pattern_of(OTFS, Pilots.embedded(OTFS, 2, 1), OTFS.effective(GRID))
    (sent, _), (echoes, data) = 10 ** (pattern.powers_db / 10)
    assert np.argwhere(sent > 1e-6).tolist() == [[4, 8]]
    assert np.argwhere(echoes > 1e-6).tolist() == [[3, 10], [5, 8]]
    assert echoes[5, 8] == pytest.approx(25 * 0.64, rel=1e-4)
    assert data[3:6, 8:11].max() < 1e-6
    words = "figures --n 64 --blocks 9 --pilots superimposed --waveform ofdm --waveform otfs --plot"
    assert main([*words.split(), str(tmp_path / "f.svg")]) == 0
    assert (tmp_path / "f.svg").read_text().count("(blue), received<") == 2
