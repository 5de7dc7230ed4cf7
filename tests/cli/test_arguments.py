# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for the arguments of every command."""

import os
import subprocess

import pytest
from flow import command
from gnuradio.ddwave._cli import parse
from transfers import packets, samples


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


@pytest.mark.parametrize(
    ("line", "unbuffered"),
    [
        ("demo", "1"),
        ("design two-ray", ""),
        ("--help", ""),
        ("rx --from {air} --out - --log log", ""),
    ],
)
def test_a_reader_that_has_left_ends_a_command_quietly(tmp_path, line, unbuffered):
    samples(packets(b"a file")).tofile(air := tmp_path / "air.cf32")
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        options = {"capture_output": False, "stdout": pipe, "stderr": subprocess.PIPE}
        env = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
        done = command(*line.format(air=air).split(), cwd=tmp_path, env=env, **options)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_full_disk_under_standard_output_gets_one_line():
    with open("/dev/full", "wb") as full:
        done = command(
            "design", "two-ray", capture_output=False, stdout=full, stderr=subprocess.PIPE
        )
    (message,) = done.stderr.splitlines()
    assert (done.returncode, "No space left" in message) == (2, True)
