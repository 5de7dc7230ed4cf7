# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` decodes on several threads, which changes no result."""

import os
from pathlib import Path

import air
import door
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._cores import usable_cores
from gnuradio.ddwave._session.listening import branch
from radio import MAIN
from transfers import content, ddwave_here, log_of, packets, samples

DATA = content(2400)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


@pytest.fixture
def asked(monkeypatch):
    """The keywords that each receiver block was made with."""
    made = []

    def receiver(*args, **options):
        made.append(options)
        return ddwave.receiver(*args, **options)

    monkeypatch.setattr(branch, "receiver", receiver)
    return made


@pytest.mark.parametrize("way", [np.asarray, np.conj], ids=["plain", "inverted"])
def test_otfs_through_eva_gives_one_log_whatever_the_count(way, asked, rng):
    assert (
        ddwave_here("tx", "in", "--waveform", "otfs", "--packet-size", 200, "--to", "a.cf32") == 0
    )
    paths = air.eva(rng, 3.84e6, 0.1)  # 1,500 Hz
    way(air.transmit(rng, np.fromfile("a.cf32", np.complex64), 18, paths)).tofile("a.cf32")
    fast = ddwave.Tuning(samp_rate=1e12)  # a receiver that was live would give up on most
    received = ddwave.receive_file("a.cf32", "out", tuning=fast, log="one", threads=1)
    assert (received.whole, received.abandoned) == (True, 0)
    assert sum(entry["model"] == "fading" for entry in log_of(Path("one"))) > 8
    flags = ["--samp-rate", "1e12", "--log", "many", "--threads", 3]
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "again", *flags) == 0
    assert Path("many").read_text() == Path("one").read_text()
    assert [options["threads"] for options in asked] == [1, 1, 3, 3]


@pytest.mark.parametrize(("cores", "threads"), [(5, 5), (1000, 256)])
def test_the_default_is_a_thread_for_each_usable_core(cores, threads, asked, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    samples(packets(DATA)).tofile("a.cf32")
    assert ddwave.receive_file("a.cf32", "out").whole
    assert asked[0]["threads"] == threads


@pytest.mark.parametrize(("reported", "cores"), [(6, 6), (None, 1)])
def test_cores_are_counted_where_there_is_no_affinity(reported, cores, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: reported)
    assert usable_cores() == cores


def test_behind_a_radio_that_is_too_fast_it_gives_up_on_hard_bursts(loopback, rng):
    burst = ddwave.Link(ddwave.Waveform(256, 16), 32).encode(bytes(500))
    hard = air.transmit(rng, burst, 20, air.eva(rng, 3.84e6, 0.5))
    np.append(np.tile(0.2 * hard / hard.std(), 150), samples(packets(DATA))).tofile(loopback.air)
    flags = ["--freq", "2.45G", "--samp-rate", "32M", "--threads", 1, "--out", "out"]
    slow = f"import runpy; runpy.run_path({door.__file__!r})['call']('set_clock_step', 0.005); "
    rx = loopback.python("-c", slow + MAIN, "rx", "--from", loopback.endpoint("soapy"), *flags)
    assert rx.returncode == 0, rx.stderr
    assert "to keep up with the radio" in rx.stderr
