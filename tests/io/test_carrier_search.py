# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` finds a signal anywhere in its band, loses nothing on the way, and follows it."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from transfers import content, ddwave_here, log_of, packets, samples

DATA = content(4000)
SENT = samples(packets(DATA))


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def placed(x, hertz, rate=1e6, before=30_011):
    """`x` is at 500 ksymbol/s. `hertz` may be a function of the time."""
    if rate != 1e6:
        x = signal.resample_poly(x, round(rate / 1e5), 10, window=("kaiser", 9))
    x = np.pad(x, (before, 3000))
    time = np.arange(len(x)) / rate
    frequency = hertz(time) if callable(hertz) else np.full(len(x), hertz)
    return x * np.exp(2j * np.pi * np.cumsum(frequency) / rate)


def received(x, rate=1e6, *flags, snr_db=25):
    voltage = 0.25 * np.sqrt(rate / 1e6) * 10 ** (-snr_db / 20)
    noise = np.random.default_rng(3).normal(size=(len(x), 2)) @ [voltage, 1j * voltage]
    (x + noise).astype(np.complex64).tofile("a.cf32")
    flags = flags if "--sps" in flags else [*flags, "--symbol-rate", "500k"]
    ddwave_here("rx", "--from", "a.cf32", "-s", rate, "-o", "out", "--log", "log", *flags)
    return [entry for entry in log_of(Path("log")) if entry["status"] == "ok"]


@pytest.mark.parametrize(
    ("hertz", "rate", "flags", "snr_db"),
    [
        (100e3, 1e6, [], 6),
        (215e3, 1e6, [], 40),
        (252e3, 1e6, [], 6),
        (-290e3, 1e6, [], 40),
        (499e3, 1e6, [], 6),
        (-1.6e6, 4e6, ["--sps", 8], 40),
        (500e3, 4e6, ["--sps", 8], 6),
        (850e3, 2.4e6, [], 40),
        (-4.321e6, 10e6, [], 6),
        (790e3, 2.4e6, ["--offset", "500k"], 40),
    ],
)
def test_a_signal_is_found_from_its_first_burst_on(hertz, rate, flags, snr_db, capfd):
    log = received(placed(SENT, hertz, rate), rate, *flags, snr_db=snr_db)
    away = hertz - 500e3 * ("--offset" in flags)
    assert [entry["frequency_offset_hz"] for entry in log] == pytest.approx([away] * 5, abs=30)
    assert log[0]["position"] == pytest.approx(30_011, abs=rate / 1e6 + 1)
    assert log[0]["snr_db"] == pytest.approx(snr_db, abs=1.5)
    assert Path("out").read_bytes() == DATA
    assert capfd.readouterr().err.count("found the signal") == (abs(away) > 210e3)


@pytest.mark.parametrize(("start", "step"), [(100e3, 25e3), (400e3, -25e3)])
def test_its_drift_is_followed(start, step):
    data = content(3000)
    bursts = [samples([each]) for each in packets(data, 100)]
    places = start + step * np.arange(len(bursts))
    x = np.concatenate([placed(*each, 2e6, 50_000) for each in zip(bursts, places)])
    log = received(x, 2e6, "--sps", 4)
    assert Path("out").read_bytes() == data
    assert [entry["frequency_offset_hz"] for entry in log] == pytest.approx(places, abs=50)


def test_spurs_strangers_an_image_and_a_filter_do_not_mislead(rng):
    x = placed(SENT, -900e3, 4e6)
    band = signal.firwin(101, 260e3, fs=4e6)
    stranger = signal.lfilter(band, 1, rng.normal(size=(len(x), 2)) @ [1, 1j])
    x += placed(stranger, 0, before=0)[: len(x)] * 3 + placed(np.ones(len(x)), 0.4e6)[-len(x) :]
    log = received(x + 0.1 * x.conj() + 0.5, 4e6, "--sps", 8)
    assert [round(entry["frequency_offset_hz"], -3) for entry in log] == [-900e3] * 5


def test_an_inverted_signal_is_found_too():
    assert len(received(placed(SENT.conj(), 700e3, 2.4e6), 2.4e6)) == 5


@pytest.mark.parametrize(("flags", "head_start"), [([], 0), (["--offset", 0], 20_000)])
def test_a_stronger_neighbour_is_left_alone(flags, head_start):
    ours = placed(SENT, 0, 4e6, 30_000 + 4 * head_start)
    theirs = placed(samples(packets(content(9000, seed=2))), 1e6, 4e6, 30_000)
    theirs[: len(ours)] += ours / 3
    assert len(received(theirs, 4e6, "--sps", 8, *flags)) == 5
    assert Path("out").read_bytes() == DATA


def test_a_tests_figures_have_the_whole_offset():
    assert ddwave_here("tx", "--test", "--count", 3, "--to", "t.cf32") == 0
    placed(np.fromfile("t.cf32", np.complex64), 300e3).astype(np.complex64).tofile("a.cf32")
    assert ddwave_here("rx", "--test", "--from", "a.cf32", "-s", "1M", "--log", "log") == 0
    assert {round(entry["frequency_offset_hz"], -2) for entry in log_of(Path("log"))} == {300e3}
