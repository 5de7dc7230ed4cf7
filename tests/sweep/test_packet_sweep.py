# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber --code`."""

import csv
import re

import flow
import pytest
from scipy import stats


def sweep(folder, *words):
    done = flow.command("ber", *words, "--csv", folder / "out.csv")
    assert done.returncode == 0, done.stderr
    with open(folder / "out.csv") as file:
        return done.stdout, list(csv.DictReader(file))


def test_both_receivers_meet_the_closed_form_without_a_code(tmp_path):
    words = "--waveform", "d=4,beta=1", "--code", "none", "--bytes", 52, "--snr", 10
    _, (row,) = sweep(tmp_path, *words, "--errors", 300)
    theory = 1 - stats.norm.cdf(10**0.5) ** 448  # 52 bytes and their CRC fill one block
    assert float(row["informed_per_low"]) < theory < float(row["informed_per_high"])
    assert 0.85 * theory < float(row["per"]) < 1.3 * theory


@pytest.mark.parametrize(
    ("channel", "snrs"),
    [
        (["awgn"], "2.5,3.5"),
        (["two-ray", "--delay-spread", "1.1u"], "4,5,6"),
        (["eva", "--samp-rate", "7.68M", "--max-doppler", 3000], "5,6,7.5"),
    ],
    ids=["awgn", "two-ray", "eva"],
)
def test_the_loss_against_the_true_channel(channel, snrs, tmp_path):
    words = "--waveform", "best", "--code", "1/2", "--snr", snrs, "--channel", *channel
    output, _ = sweep(tmp_path, *words, "--max-packets", 160, "--plot", tmp_path / "p.png")
    assert -0.5 < float(re.search(r"loss (\S+) dB", output)[1]) < 1.5


def test_the_workers_change_no_number(tmp_path):
    words = "--waveform", "ofdm", "--code", "3/4", "--channel", "eva", "--snr", 7, "--errors", 6
    assert sweep(tmp_path, *words, "--workers", 1) == sweep(tmp_path, *words, "--workers", 3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--code", "5/6"], "5/6"),
        (["--code", "1/2", "--n", 32], "n=32 must be from 64"),
        (["--bytes", 10], "--bytes needs --code"),
        (["--code", "1/2", "--max-bits", 10], "--max-packets"),
    ],
)
def test_bad_input(words, message):
    done = flow.command("ber", *words)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
