# SPDX-License-Identifier: GPL-3.0-or-later
"""`sweep`. Tests that fork have an interpreter of their own, which has run no flowgraph."""

import csv
import os
import pathlib
import subprocess
import sys

import flow
import numpy as np
import pytest
from gnuradio.ddwave import Path, Waveform, sweep

ECHO = "delay_samples,doppler_bins,power_db\n0,0,0\n8,0.5,0\n"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pathlib.Path("a.csv").write_text(ECHO)


def text(name):
    return pathlib.Path(name).read_text()


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--snr 0,4", {"snr_db": np.array([4, 0])}),
        (
            "--waveform d=4 --n 64 --channel eva --max-doppler 3k --snr 9 --errors 50 --seed 3",
            {
                **{"waveforms": Waveform(64, 4), "channel": "eva", "max_doppler": 3e3},
                **{"snr_db": 9, "errors": 50, "seed": 3},
            },
        ),
        (
            "--channel a.csv --code 1/2 --snr 3 --max-packets 8",
            {"channel": pathlib.Path("a.csv"), "code": "1/2", "snr_db": [3], "max_packets": 8},
        ),
    ],
    ids=["defaults", "fading", "packets"],
)
def test_the_points_are_the_commands(words, options, capfd):
    assert flow.command("ber", *words.split(), "--csv", "command.csv").returncode == 0
    points = sweep(**options, csv="call.csv", workers=0)
    assert text("call.csv") == text("command.csv")
    cells = [{key: "" if v is None else str(v) for key, v in point.items()} for point in points]
    assert cells == list(csv.DictReader(text("call.csv").splitlines()))
    assert capfd.readouterr() == ("", "")


def test_a_list_of_paths_is_a_channel_and_a_short_prefix_a_warning(caplog):
    options = {"snr_db": 20, "max_bits": 1e4, "workers": 0}
    paths = (path for path in [Path(0, 0), (8, 0.5 / 256)])
    listed, filed = (sweep("best", channel, **options)[0] for channel in (paths, "a.csv"))
    assert listed == filed | {"channel": "given paths"}
    sweep("ofdm", "a.csv", cp_len=2, **options)
    assert caplog.messages == ["cp_len=2 is short; ofdm needs 8"]


def test_waveforms_that_differ_only_in_gamma_each_get_a_curve():
    waveforms = [Waveform(64, gamma=gamma) for gamma in (None, [1j] * 64, [-1] * 64)]
    points = sweep(waveforms, snr_db=5, workers=0)
    assert len({point["waveform"] for point in points}) == 3
    assert [point["ber"] for point in points] == pytest.approx([points[0]["theory"]] * 3, rel=0.1)


def test_an_interruption_keeps_the_finished_points():
    def interrupt(point):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep("ofdm", csv="out.csv", plot="out.png", on_point=interrupt, workers=0)
    assert [row["snr_db"] for row in csv.DictReader(text("out.csv").splitlines())] == ["0.0"]
    assert os.path.getsize("out.png")


def test_a_script_needs_no_main_guard_and_may_call_from_a_thread_or_a_pool():
    pathlib.Path("script.py").write_text("""
import multiprocessing, multiprocessing.pool
from gnuradio import ddwave

def errors(workers):
    return ddwave.sweep("ofdm", "two-ray", 5, workers=workers)[0]["errors"]

print("once")
found = [errors(None), errors(3), errors(0)]
for kind in (multiprocessing.get_context("fork").Pool, multiprocessing.pool.ThreadPool):
    with kind(1) as pool:
        found += pool.map(errors, [2])
print(len(found), len(set(found)))
""")
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("once\n5 1\n", "")


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"waveforms": []}, ValueError, "give at least one"),
        ({"waveforms": [256]}, TypeError, "must be a Waveform"),
        ({"waveforms": "otsm"}, ValueError, "write ofdm, otfs, otfs:64x16"),
        ({"channel": "evaa"}, ValueError, "no file or profile 'evaa'"),
        ({"channel": Path(0, 0)}, TypeError, "must be a list of Path"),
        ({"channel": [(0, 0, 0)]}, ValueError, "no power"),
        ({"channel": "a.csv"}, ValueError, "would overwrite"),
        ({"channel": "etu", "n": 16}, ValueError, "a shorter cp_len$"),
        ({"max_doppler": 100}, ValueError, "^max_doppler is for profiles"),
        ({"snr": [1]}, TypeError, "unexpected keyword argument 'snr'"),
        ({"snr_db": "0:12:2"}, TypeError, "as in range"),
        ({"snr_db": []}, ValueError, "from 1 to 1000 points"),
        ({"snr_db": [float("nan")]}, ValueError, "from -100 to 100 dB"),
        ({"modulation": "8psk"}, ValueError, "256qam"),
        ({"code": "5/7"}, ValueError, "5/7"),
        ({"code": 0.5}, TypeError, "code=0.5 must be a str"),
        ({"code": "1/2", "max_bits": 10}, ValueError, "with code give max_packets"),
        ({"bytes": 10}, ValueError, "^bytes needs code"),
        ({"errors": 0}, ValueError, "errors=0 must be 1 or more"),
        ({"seed": -1}, ValueError, "seed=-1 must be 0 or more"),
        ({"plot": "a.txt"}, ValueError, "must end in one of .png"),
        ({"plot": "no/a.png"}, FileNotFoundError, "no/a.png"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:9"}, ValueError, "either workers or"),
        ({"on_point": []}, TypeError, "must be a function"),
    ],
)
def test_bad_arguments_are_named_and_touch_nothing(options, kind, words):
    with pytest.raises(kind, match=words):
        sweep(**options, csv="a.csv")
    assert (os.listdir(), text("a.csv")) == (["a.csv"], ECHO)
