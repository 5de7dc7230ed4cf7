# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback device, made to behave as the drivers of particular radios do."""

import json
from pathlib import Path

import numpy as np
import pytest
from transfers import LINK, content, packets, samples

DATA = content(2000)
CALLS = """
import json, logging, sys
from gnuradio import ddwave
logging.basicConfig()
for name, source, target, tuning, options in json.loads(sys.argv[1]):
    tuning = ddwave.Tuning(freq=2.45e9, **tuning)
    try:
        print(getattr(ddwave, name)(source, target, tuning=tuning, **options))
    except ValueError as error:
        print(error)
"""


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def call(loopback, *calls):
    """Make the calls in one process, and return a line for each and all the warnings."""
    done = loopback.python("-c", CALLS, json.dumps(calls))
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines(), done.stderr


def send(radio, **tuning):
    return "send_file", "in", radio, tuning, {}


def test_a_small_file_leaves_a_hackrf_whose_amplifier_stays_off(loopback):
    radio = loopback.endpoint("soapy", like="hackrf", overflow=1000)
    twice = ("send_file", "in", radio, {"samp_rate": 8e6}, {"repeat": 2})
    lines, _ = call(loopback, twice, ("receive_file", radio, "out", {}, {}))
    assert loopback.payloads() == (packets(DATA) + packets(DATA)[-1:] * 2) * 2
    assert "whole=True" in lines[1]
    assert "overflows=1" in lines[1]  # although the radio has no clock
    for way, gain in (("tx", 12), ("rx", 51)):
        assert set(loopback.settings(way, "amplifier")) == {0}
        assert loopback.settings(way, "gain") == [gain]


def test_a_pause_leaves_no_burst_half_way_through_a_hackrf(loopback):
    radio = loopback.endpoint("soapy", like="hackrf")
    script = (
        "import os, sys, threading, time; from gnuradio import ddwave\n"
        "from gnuradio.ddwave._session.sending import feeds\n"
        "os.mkfifo('pipe'); made = []; start = feeds.SampleFeed.__init__\n"
        "feeds.SampleFeed.__init__ = lambda self, *a: start(self, *a) or made.append(self)\n"
        "def talk():\n"
        "    with open('pipe', 'wb', 0) as pipe:\n"
        "        pipe.write(b'hello')\n"
        "        while not made or made[0].total <= 131072: time.sleep(0.01)\n"
        "threading.Thread(target=talk, daemon=True).start()\n"
        "ddwave.send_file('pipe', sys.argv[1], tuning=ddwave.Tuning(2.45e9, 8e6, gain=40))"
    )
    done = loopback.python("-c", script, radio)
    assert "switches on the radio's amplifier" in done.stderr
    heard = loopback.heard()
    assert heard[0].payload.endswith(b"hello")
    assert heard[1].meta["position"] >= 131072


def test_uninitialized_memory_in_the_soapy_sink_is_never_sent(loopback):
    loopback.env["MALLOC_PERTURB_"] = "1"  # glibc then makes every unset number negative
    call(loopback, send(loopback.endpoint("soapy", like="lime")))
    assert loopback.payloads() == packets(DATA) + packets(DATA)[-1:] * 2


def test_silence_pushes_each_burst_out_of_a_lime_before_a_pause(loopback):
    radio = loopback.endpoint("soapy", like="lime")
    call(loopback, ("send_file", "in", radio, {}, {"interval": 0.1}))
    heard = [packet.meta for packet in loopback.heard()]
    gaps = [b["position"] - a["position"] - a["samples"] for a, b in zip(heard, heard[1:])]
    assert np.median(gaps) >= 1000  # the device's buffer


def test_a_lime_empties_its_queue_and_gets_its_offset_and_its_filter(loopback):
    Path("in").write_bytes(data := content(70_000))  # 1.6 s, of which the driver takes all at once
    call(loopback, send(loopback.endpoint("soapy", like="lime")))
    assert loopback.payloads() == packets(data) + packets(data)[-1:] * 2
    assert loopback.settings("tx", "RF")[-1] == 2.45e9 + 500e3
    assert loopback.settings("tx", "BB")[-1] == -500e3
    assert loopback.settings("tx", "bandwidth")[-1] == 625e3 + 2 * 500e3


@pytest.mark.parametrize("kind", ["uhd", "soapy"])
def test_the_lo_offset_keeps_within_the_master_clock_and_the_filter(loopback, kind):
    radio = loopback.endpoint(kind, like="b200")
    lines, warnings = call(
        loopback,
        send(radio, samp_rate=20e6, lo_offset=5e6),
        send(radio, samp_rate=15e6, bandwidth=10e6),
        send(radio, samp_rate=20e6),
    )
    assert "smaller lo_offset, up to 3.75 MHz" in lines[0]
    tuned = [hertz - 2.45e9 for hertz in loopback.settings("tx", "RF") if hertz > 2e9]
    assert list(dict.fromkeys(tuned)) == [7.5e6, 0]
    assert loopback.settings("tx", "bandwidth") == [10e6 + 2 * 7.5e6, 20e6]
    assert warnings.count("passes only 20 MHz") == 1
    assert len(loopback.payloads()) == 10


def test_radios_of_different_rates_meet_at_one_symbol_rate(loopback):
    band = {"symbol_rate": 300e3, "offset": -200e3}
    lines, _ = call(
        loopback,
        ("send_file", "in", loopback.endpoint(), {}, {**band, "start_time": 0.05}),
        ("receive_file", loopback.endpoint(overflow=1000), "out", {}, {**band, "log": "log"}),
    )
    assert Path("out").read_bytes() == DATA
    assert "overflows=1" in lines[1]
    (first, length), (second, _), *_ = loopback.bursts()
    assert length == pytest.approx(LINK.burst_length(1024) / 0.6, abs=1)
    times = [json.loads(line)["rx_time"] for line in Path("log").read_text().splitlines()]
    assert times[:2] == pytest.approx([first / 1e6, second / 1e6], abs=3e-6)


def test_an_inverted_radio_is_noticed_and_a_drivers_own_letter_is_not_shown(loopback):
    np.pad(samples(packets(DATA)).conj(), (5000, 0)).tofile(loopback.air)
    radio = loopback.endpoint("soapy", like="hackrf", overflow=1000)
    rx = loopback.ddwave("rx", "--from", radio, "--freq", "2.45G", "--out", "out")
    assert Path("out").read_bytes() == DATA
    assert "the spectrum is inverted" in rx.stderr
    assert ", 1 overflow\n" in rx.stderr
    assert "sO" not in rx.stderr
