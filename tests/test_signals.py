# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx` and `rx` end when they are told to, and keep what they have."""

import os
import select
import signal
import subprocess

import pytest
from flow import wait_for
from transfers import content, packets, samples, start

DATA = content(100_000)


def finish(process, number):
    process.send_signal(number)
    try:
        said = process.communicate(timeout=60)[1].decode()
    finally:
        process.kill()
    assert process.returncode == 130, said
    assert "Traceback" not in said
    return said


@pytest.mark.parametrize(
    "line",
    [
        "tx in --to pipe.cf32",
        "rx --from air.cf32 --out pipe.cf32",
        "rx --from air.cf32 --out out --record pipe.cf32",
    ],
)
def test_a_reader_that_takes_nothing(tmp_path, line):
    (tmp_path / "in").write_bytes(DATA)
    samples(packets(DATA)).tofile(tmp_path / "air.cf32")
    os.mkfifo(tmp_path / "pipe.cf32")
    with open(os.open(tmp_path / "pipe.cf32", os.O_RDONLY | os.O_NONBLOCK)):
        process = start(*line.split(), cwd=tmp_path)
        with open(tmp_path / "pipe.cf32", "w") as probe:
            wait_for(lambda: not select.select([], [probe], [], 0)[1])
        assert "the pipe was full" in finish(process, signal.SIGTERM)


def test_a_closed_terminal_keeps_what_arrived(tmp_path):
    os.mkfifo(tmp_path / "air.cf32")
    words = "rx --from air.cf32 --out out --log log"
    process = start(*words.split(), cwd=tmp_path, stdin=subprocess.DEVNULL)
    with open(tmp_path / "air.cf32", "wb", 0) as air:
        air.write(samples(packets(DATA)[:20]).tobytes())
        log = tmp_path / "log"
        wait_for(lambda: log.exists() and log.read_text().count("\n") >= 5)
        assert "what arrived is in out" in finish(process, signal.SIGHUP)
    assert (tmp_path / "out").read_bytes()[:5000] == DATA[:5000]
    assert not list(tmp_path.glob(".ddwave-*"))
