# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors, names, Eb/N0 and labels in a sweep, and the figures command."""

import csv

import dense
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Waveform, sweep
from gnuradio.ddwave._cli import main
from gnuradio.ddwave._statistics import Tally
from gnuradio.ddwave._waveform.envelope import measure_envelope
from scipy import stats

PAPER = {"samp_rate": 960e3, "carrier": 4e9, "rays": 1, "whole_delays": True, "workers": 0}


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words, capsys):
    assert main(words.split() if isinstance(words, str) else words) == 0
    return capsys.readouterr()


def test_thaj_and_viterbos_figure():
    """Their LMMSE, and the better of their other detectors. 20 dB takes minutes."""
    for snr_db, linear, best, bits in [(10, 3e-2, 1.7e-2, 6e5), (15, 3.3e-3, 8e-4, 2e6)]:
        options = {"detector": ["lmmse", "ep"], "max_bits": bits, "errors": 10**6}
        options |= {"pilots": "zero-padded:rows=4,power=0", "ebn0_db": snr_db - 3}
        lmmse, ep = sweep("otfs:64x16", "eva", **options, **PAPER)
        assert lmmse["ber"] == pytest.approx(linear, rel=0.35)
        assert ep["ber"] < best


def test_one_ray_a_tap_is_rayleigh_at_the_mean_snr():
    (point,) = sweep("ofdm", "rayleigh", 5, n=64, max_doppler=0, rays=1, errors=2e5, workers=0)
    assert point["ber"] == pytest.approx((1 - (1 + 2 / 10**0.5) ** -0.5) / 2, rel=0.12)
    paths = ddwave.profile("eva", 960e3, rays=1, whole_delays=True)
    assert [path.delay for path in paths] == [0, 0, 0, 0, 0, 1, 1, 2, 2]


def test_ep_is_no_worse_than_lmmse_where_one_tap_is_best():
    options = {"modulation": "64qam", "max_doppler": 1, "max_bits": 3e5, "errors": 10**6}
    detectors = ["one-tap", "lmmse", "ep"]
    points = sweep("ofdm", "etu", 26, detector=detectors, whole_delays=True, workers=0, **options)
    assert [each["ber"] for each in points] == pytest.approx([points[0]["ber"]] * 3, rel=0.02)


@pytest.mark.parametrize("workers", [0, 1])
def test_a_detector_of_ones_own(workers):
    def zero_forcing(wave, paths, y, noise_voltage, modulation):
        ((delay, doppler, gain),) = paths
        return wave.demodulate(y / gain * np.exp(-2j * np.pi * doppler * (np.arange(512) - delay)))

    echo = [(3, -0.0123, 0.5j)]
    detectors = [zero_forcing, lambda *given: ddwave.detect(*given, "lmmse"), "lmmse"]
    options = {"max_bits": 1, "workers": workers}
    points = sweep("otfs:32x16", echo, 9, detector=detectors, **options)
    assert [each["detector"] for each in points] == ["zero_forcing", "own", "lmmse"]
    forced, own, ours = (each["errors"] for each in points)
    assert 0 < own == ours == forced
    with pytest.raises(ValueError, match="must return n=512 symbols"):
        sweep("otfs:32x16", echo, 9, detector=lambda *_: [1], **options)


def test_names_and_the_channels_doppler():
    waves = ["afdm", "afdm:guard=0,c2=0.5", "OTFS", "single-carrier", Waveform.otfs(4, 4)]
    points = sweep(waves, "two-ray", 0, n=64, max_doppler=2.2 * 4e6 / 64, max_bits=1, workers=0)
    names = ["afdm:c1=7/128", "afdm:c1=5/128 c2=0.5", "otfs:8x8", "single-carrier", "otfs:4x4"]
    assert [each["waveform"] for each in points] == names
    assert ddwave.named_waveform(names[1], 64) == Waveform.afdm(64, 5 / 128, 0.5)


def test_a_floor_names_the_flag(capsys):
    words = "ber --channel eva --max-bits 1 --workers 1 --snr 12 --waveform "
    assert "--detector" in run(words + "d=16", capsys).err
    assert run(words + "ofdm", capsys).err == run(words + "otfs --detector cg", capsys).err == ""


def test_ebn0_labels_and_formats(capsys, tmp_path):
    words = "ber --waveform ofdm --modulation bpsk --code 1/2 --bytes 9 --max-packets 8 --ebn0 2"
    run([*words.split(), "--label", "=$a$", "--plot=a.svg", "--csv=a.csv", "--workers=1"], capsys)
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (row["waveform"], row["label"], row["ebn0_db"]) == ("ofdm", "'=$a$", "2.0")
    assert float(row["snr_db"]) == pytest.approx(2 - 3.0103)
    assert ">=$a$, informed<" in (tmp_path / "a.svg").read_text()

    (point,) = sweep("afdm", ebn0_db=4, plot="a.PDF", workers=0)
    assert point["ber"] == pytest.approx(stats.norm.sf((2 * 10**0.4) ** 0.5), rel=0.1)
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    released = "waveform snr_db ber ber_low ber_high errors bits trials theory n d beta cp_len"
    assert list(point)[:17] == [*released.split(), "modulation", "iterations", "channel", "seed"]


def test_a_lower_bound_of_next_to_nothing_is_zero():
    tally = Tally()
    for errors in [40] + [0] * 999:
        tally.add(errors, 4096)
    assert tally.interval()[0] == 0 < tally.interval(independent=True)[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"detector": "mp"}, "choose from one-tap"),
        ({"detector": "ep", "code": "1/2"}, "for uncoded sweeps"),
        ({"detector": "lmmse", "iterations": 4}, "for the detectors cg and ep"),
        ({"snr_db": 1, "ebn0_db": 1}, "not as both"),
        ({"label": "a"}, "1 distinct label for 2 curves"),
        ({"link": 1}, "links of a .npz"),
        ({"channel": "two-ray", "rays": 1}, "no Rayleigh tap"),
        ({"channel": "leo", "speed_kmh": 1}, "altitude sets its speed"),
        ({"channel": "leo", "altitude": 600}, "as in 600e3"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(ValueError, match=words):
        sweep(**options)


def test_peaks_and_spectrum_against_closed_forms():
    papr = measure_envelope(Waveform.afdm(256, 3 / 512), 0, "qpsk", 1, 0.25, 2000, 0).papr_db
    assert np.mean(papr > 9) == pytest.approx(1 - (1 - np.exp(-(10**0.9))) ** 256, rel=0.25)
    _, f, density = measure_envelope(Waveform.otfs(16, 16), 0, "qpsk", 4, 0.5, 1000, 0)
    wanted = np.cos(np.pi * np.clip(abs(f) - 0.25, 0, 0.5)) ** 2
    assert abs(10 ** (density / 10) - wanted).max() < 0.15


def test_every_command_takes_a_trace(capsys, tmp_path, rng):
    a = np.ones((2, 1, 1, 1, 1, 2, 40)) * dense.gaussian(rng, 2, 1, 1, 1, 1, 2, 1)
    np.savez("a.npz", a=a, tau=[0, 1e-6], sampling_frequency=2e4)
    options = "a.npz --link 1 -s 4M --n 64"
    assert "Nothing beats OFDM" in run(f"design {options}", capsys).out
    table = run(f"ber --channel {options} --snr 60 --max-bits 1 --workers 1", capsys).out
    assert table.count(" 0 to ") == 2
    rows = run(f"figures --channel {options} --blocks 9 --plot f.svg", capsys).out.splitlines()[2:]
    assert [row.split()[0] for row in rows] == ["ofdm", "otfs:8x8", "afdm:c1=3/128"]
    assert rows[0].split()[1:3] == ["4", "0.0%"]
    assert (tmp_path / "f.svg").read_text().count(">otfs:8x8<") == 2
