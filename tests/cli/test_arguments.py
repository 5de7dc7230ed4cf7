# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for the arguments of every command."""

import pytest
from flow import command
from gnuradio.ddwave._cli import parse


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("tx in --to a.cf32 --lo-offset -1M", "lo_offset", -1e6),
        ("tx in --to a.cf32 --beta -2.5e-06", "beta", -2.5e-6),
        ("design hst-sfn --position -1e2", "position", -100),
        ("ber --snr -2:2:2", "snr", [-2, 0, 2]),
        ("design eva --rate 2M", "samp_rate", 2e6),
    ],
)
def test_numbers(line, name, value):
    assert vars(parse(line.split()))[name] == value


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["tx", "", "--to", "a.cf32"], "argument 2 is empty"),
        (["tx", "-", "--to", "a.cf32", "-s", "1e308"], "below 1e15"),
        (["ber", "--csv", "-"], "needs a file's name"),
        (["ber", "--scheduler", "http://127.0.0.1:9"], "tcp://HOST:PORT"),
    ],
)
def test_refusals(tmp_path, words, cause):
    done = command(*words, cwd=tmp_path, input="")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
