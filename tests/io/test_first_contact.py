# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that particular drivers get wrong in silence, and the doctor's loop."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio.ddwave._io.shortfall import Shortfall
from transfers import content

OPEN = """
import json, sys
from gnuradio.ddwave import Tuning
from gnuradio.ddwave._io import monitor, opening
kept = []
for way, name, tuning in json.loads(sys.argv[1]):
    said = []
    try:
        opener = opening.open_sink if way == "tx" else opening.open_source
        kept.append(opener(name, Tuning(**{"freq": 1e9, **tuning}), monitor.Monitor(said.append)))
        said.append(f"rate {kept[-1].samp_rate:.0f}")
    except ValueError as error:
        said.append(str(error))
    print("said:", *said)
"""


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(content(100))


def opened(loopback, *cases):
    """Open the radios in one process, and return a line for each."""
    done = loopback.python("-c", OPEN, json.dumps(cases))
    lines = [line for line in done.stdout.splitlines() if line.startswith("said:")]
    assert len(lines) == len(cases), done.stderr
    return lines


def test_the_analog_filter_is_always_set_and_a_cut_is_named(loopback):
    pluto, x40 = (loopback.endpoint("soapy", like=name) for name in ("pluto", "x40"))
    lines = opened(
        loopback,
        ("rx", pluto, {"samp_rate": 4e6}),
        ("rx", pluto, {"samp_rate": 16e6, "bandwidth": 13e6}),
        ("tx", x40, {"samp_rate": 2e6}),
        ("tx", x40, {"samp_rate": 32e6, "bandwidth": 30e6}),
    )
    assert loopback.settings("rx", "bandwidth") == [4e6, 10e6, 13e6]
    assert loopback.settings("tx", "bandwidth")[0] == 2.5e6
    assert lines[0].endswith("rate 4000000")
    assert not any("granted" in line or "filter" in line for line in lines[:3])
    assert "filter is 28 MHz wide, not 30 MHz" in lines[3]


def test_agc_ranges_modules_and_two_plutos(loopback):
    rtl = loopback.endpoint("soapy", like="rtl")
    pluto = loopback.endpoint("soapy", like="pluto", driver="plutosdr")
    cases = {
        "rate 1000000": ("rx", loopback.endpoint("soapy", like="micro"), {"gain": 17}),
        "in its range, 24 MHz to 1.764 GHz": ("rx", rtl, {"freq": 2.44e9}),
        "300 kS/s, 900.001 kS/s to 3.2 MS/s)": ("rx", rtl, {"samp_rate": 8e6}),
        "cannot transmit": ("tx", rtl, {}),
        "did you mean driver=ddloop?": ("rx", "soapy:driver=dloop", {}),
        "no module for driver=xyzzy (installed: ddloop, ": ("rx", "soapy:driver=xyzzy", {}),
        "check its cable": ("rx", "soapy:driver=ddloop", {}),
        " rate 1000000": ("tx", f"{pluto},uri=one", {}),
        "e 1000000": ("rx", f"{pluto},uri=one", {}),
        "the first Pluto for both": ("rx", f"{pluto},uri=two", {}),
    }
    lines = opened(loopback, *cases.values())
    assert [line for words, line in zip(cases, lines) if words not in line] == []
    assert loopback.settings("rx", "gain")[0] == 17


def test_an_n210_starts_on_time_and_far_below_its_most(loopback):
    line = ["tx", "in", "--to", loopback.endpoint(like="n210"), "--freq", "2.45G"]
    done = loopback.ddwave(*line, "--start-time", 0.1)
    assert done.returncode == 0, done.stderr
    (start, length), *_ = loopback.bursts()
    assert start == 100_000
    level = np.fromfile(loopback.air, np.complex64)[start:][:length].std() / 0.25
    below = 31.5 - loopback.settings("tx", "gain")[-1] - 20 * np.log10(level)
    assert below == pytest.approx(35, abs=0.3)

    shared = loopback.ddwave(*line, "--time-source", "mimo", "--start-time", 3601, "-g", 0)
    assert shared.returncode == 0, shared.stderr
    assert loopback.bursts()[4][0] == 1_000_000  # its clock was left alone


def test_every_example_starts_at_the_least_transmit_gain():
    graphs = [
        yaml.safe_load(f.read_text()) for f in Path(__file__).parents[2].glob("examples/*.grc")
    ]
    gains = [
        b["parameters"]["value"] for g in graphs for b in g["blocks"] if b["name"] == "tx_gain"
    ]
    assert gains == ["0"] * 5


@pytest.mark.parametrize(
    ("delivered", "overflows"),
    [
        (lambda t: t * (1 - 100e-6), (0, 0)),  # a slow crystal
        (lambda t: t // 0.26 * 0.26, (0, 0)),  # an RTL-SDR's transfers
        (lambda t: t - (t % 7 < 0.4) * (t % 7), (0, 0)),  # a host that stalls, and catches up
        (lambda t: min(t, 50) + max(t - 50.1, 0), (1, 1)),
        (lambda t: 0.99 * t, (50, 120)),
    ],
)
def test_lost_samples_are_told_from_late_ones(delivered, overflows):
    watch = Shortfall(1e6)
    for t in np.arange(0, 600, 0.011):
        watch.update(int(1e6 * delivered(t)), 1000 + t)
    assert overflows[0] <= watch.overflows <= overflows[1]


def doctor(loopback, radio, *flags):
    script = (
        "import sys; from gnuradio.ddwave import _cli, _doctor\n"
        "_doctor.examine = lambda _: []; sys.exit(_cli.main())"
    )
    done = loopback.python("-c", script, "doctor", "--radio", radio, "--freq", "2.45G", *flags)
    assert "Traceback" not in done.stderr, done.stderr
    assert not re.search("^[OU]", done.stdout, re.M)
    found = {line[7:21].strip(): line[21:] for line in done.stdout.splitlines()}
    return done.returncode, found


def number(text):
    return float(re.search(r"[-+]?[\d,.]+", text)[0].replace(",", ""))


def test_the_doctor_measures_what_the_radio_does(loopback):
    radio = loopback.endpoint("pluto", noise=0.0112, cfo=-2450, image=0.1, carries=300e3, flags=1)
    status, found = doctor(loopback, radio, "--samp-rate", "250k")
    assert (status, found["packets"]) == (0, "20 of 20 came back"), found
    assert number(found["SNR"]) == pytest.approx(30, abs=0.3)
    assert found["offset"] == "-2,450 Hz, -1.00 ppm"
    assert number(found["IQ image"]) == pytest.approx(-20, abs=0.3)
    assert number(found["clipping"]) == 0
    assert found["highest rate"] == "250 kS/s without overflows; at 500 kS/s it overflows"
    assert max(float(gain) for _, gain in loopback.log("tx", "buffer")) <= -35


def test_the_doctor_finds_a_far_signal_that_clips(loopback):
    radio = loopback.endpoint("soapy", cfo=300e3, loud=3, carries=600e3)
    status, found = doctor(loopback, radio)
    assert (status, found["packets"]) == (1, "20 of 20 came back"), found
    assert number(found["offset"]) == pytest.approx(300e3, abs=5)
    assert number(found["clipping"]) == pytest.approx(6.5, abs=1)  # beyond 1.85 deviations
    assert found["highest rate"] == "none: at 1 MS/s it overflows"
