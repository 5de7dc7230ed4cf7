# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures that the commands print, each against a truth that is worked out here."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import air
import numpy as np
import pytest
from dense import gaussian
from gnuradio.ddwave import Link, Waveform
from gnuradio.ddwave._counting.score import Mean
from gnuradio.ddwave._link import forecast
from gnuradio.ddwave._session.listening.sparing import Sparing
from gnuradio.ddwave._session.reporting import packet_stats
from gnuradio.ddwave._statistics import Tally
from gnuradio.ddwave._waveform.envelope import measure_envelope
from scipy import signal
from transfers import LINK, content, ddwave_here, packets


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def number(pattern, text):
    return float(re.search(pattern.replace("#", r"([-+\d.,]+)"), text)[1].replace(",", ""))


@pytest.mark.parametrize("up", [2, 3])
def test_the_status_line_and_the_annotations(rng, up, capfd):
    """Someone else's packets come between, much louder. With `up`=3 the source is resampled."""
    parts, paths = packets(content(6000)), [(0, 0, 1), (3, 0, 0.6j), (7, 0, 0.4)]
    heard = []
    for sequence, part in enumerate(parts):
        y = air.transmit(rng, LINK.encode(part, sequence), 24, paths, offset=0.002)
        heard.append(y / y.std() * (sequence != 3))
        heard.append(LINK.encode(b"theirs", 100 * sequence))
    signal.resample_poly(np.concatenate(heard), up, 2).astype("c8").tofile("a.cf32")
    flags = ["-s", f"{up}M", "--symbol-rate", "1M", "--record", "r.sigmf-meta"]
    ddwave_here("rx", "--from", "a.cf32", "-o", "out", *flags)
    said = capfd.readouterr().err
    assert "6 packets, 1 lost" in said
    assert number("SNR # dB", said) == pytest.approx(24, abs=0.3)
    assert number("offset # Hz", said) == pytest.approx(2000, abs=3)
    seconds = sum(map(len, heard[:-1])) / 2e6
    assert number("# kbit/s", said) == pytest.approx(5 * 8 / seconds, rel=0.025)
    marks = json.loads(Path("r.sigmf-meta").read_text())["annotations"]
    ours = [mark for mark in marks if mark["core:sample_count"] > 5000 * up]
    assert [mark["ddwave:snr_db"] for mark in ours] == pytest.approx([24] * 5, abs=0.5)
    assert all(mark["ddwave:measured"] is True for mark in ours)


def test_by_the_wall_clock_and_without_time_to_measure(monkeypatch):
    clock = iter(np.arange(9) / 10)
    monkeypatch.setattr(packet_stats, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    stats = packet_stats.PacketStats(SimpleNamespace(kind="zmq", samp_rate=None))

    def line(sequence, **fields):
        entry = {"status": "ok", "sequence": sequence, "frequency_offset": 0, **fields}
        stats.count(entry, packet_stats.Contents(b"", 1000, {}))
        return stats.line()

    assert line(65535, measured=False, snr_db=3) == "1 packet, 0 lost, SNR not measured"
    line(0, measured=False, snr_db=3)
    assert re.match(
        r"3 packets, 1 lost, SNR 20.0 dB, .*, 80 kbit/s", line(2, measured=True, snr_db=20)
    )


def test_a_file_of_one_packet_gets_no_throughput_by_the_wall_clock(capfd):
    Path("in").write_bytes(b"hello")
    ddwave_here("tx", "in", "--to", "a.cf32")
    ddwave_here("rx", "--from", "a.cf32", "-o", "out")
    said = capfd.readouterr().err
    assert "4 packets, 0 lost" in said
    assert "bit/s" not in said


def test_for_the_status_line_alone_few_packets_are_measured():
    now, receiver, measured = [0.0], SimpleNamespace(on=True), 0
    receiver.set_measure = lambda on: setattr(receiver, "on", on)
    sparing = Sparing(lambda: now[0])
    for _ in range(10_000):
        now[0] += 0.1 if receiver.on else 0.001
        measured += receiver.on
        sparing.update(receiver, receiver.on)
    assert measured == 5


def test_the_time_that_tx_states(capfd):
    Path("in").write_bytes(content(3000))
    assert ddwave_here("tx", "in", "--to", "a.cf32", "-s", "2M") == 0
    seconds = Path("a.cf32").stat().st_size / 8 / 2e6
    assert number("# s of signal", capfd.readouterr().err) == pytest.approx(seconds, rel=0.005)


def test_what_is_said_of_samples_that_do_not_decode(rng, capfd):
    def said(x):
        x.astype("c8").tofile("a.cf32")
        assert ddwave_here("rx", "--from", "a.cf32", "-o", "out", "-s", "1M") == 1
        return capfd.readouterr().err

    dense = Link(Waveform(256), 32, "256qam", "none").encode(content(4000))
    assert number("at an SNR of # dB", said(air.transmit(rng, dense, 14))) == pytest.approx(
        14, abs=1
    )
    hiss = gaussian(rng, 30_000)
    clipped = np.clip(hiss.view(float), -0.5, 0.5)
    share = 100 * np.mean(abs(clipped) == 0.5)
    assert number(r"\(#%", said(clipped.view(complex))) == pytest.approx(share, abs=1.5)
    theirs = signal.resample(hiss[:6000], 30_000) * np.exp(-0.5j * np.pi * np.arange(30_000))
    text = said(theirs + hiss / 30)
    assert number("about # kHz wide", text) == pytest.approx(200, rel=0.3)
    assert number("wide, # kHz from the centre", text) == pytest.approx(-250, abs=3)


def test_intervals_cover_packets_of_unequal_sizes(rng):
    covered, widths = 0, []
    for _ in range(1000):
        tally = Tally()
        for size in rng.choice([200, 60_000], 40).tolist():
            tally.add(int(rng.binomial(size, 0.01 * rng.gamma(25) / 25)), size)
        low, high = tally.interval()
        covered += low <= 0.01 <= high
        widths.append(high - low)
    assert covered >= 930
    assert np.mean(widths) == pytest.approx(2 * 2.09 * 0.002 / np.sqrt(20), rel=0.15)


def test_the_interval_of_a_mean_covers(rng):
    covered = 0
    for values in rng.normal(20, 3, (1000, 4)):
        mean = Mean()
        for value in values:
            mean.add(value)
        _, low, high = mean.with_interval()
        covered += low <= 20 <= high
    assert covered == pytest.approx(950, abs=20)


@pytest.mark.parametrize("roll_off", [0.1, 0.25, 1])
def test_the_peaks_of_a_single_carrier(rng, roll_off):
    symbols = np.exp(0.5j * np.pi * rng.integers(4, size=300 * 256))
    f = np.fft.fftfreq(4 * symbols.size, 1 / 4)
    pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / roll_off + 0.5, 0, 1))
    power = abs(np.fft.ifft(np.tile(np.fft.fft(symbols), 4) * pulse)) ** 2
    wanted = 10 * np.log10(power.reshape(300, -1).max(axis=1) / power.mean())
    found = measure_envelope(Waveform(256, 256), 0, "qpsk", 4, roll_off, 300, 0).papr_db
    assert np.median(found) == pytest.approx(np.median(wanted), abs=0.15)


@pytest.mark.parametrize("mode", [("qpsk", "ldpc-1/2"), ("64qam", "ldpc-3/4")])
def test_the_forecast_of_a_packets_chance(rng, mode):
    link = Link(Waveform(256), 32, *mode)
    half = forecast.demands(256, 500).snr_db[forecast.MODES.index(mode)]
    burst = link.encode(content(500))
    below, above = (
        sum(len(link.decode(air.transmit(rng, burst, half + step), 0)) for _ in range(12))
        for step in (-0.7, 0.9)
    )
    assert below < 6 < above
