# SPDX-License-Identifier: GPL-3.0-or-later
"""The axes of rx --plot, and the SNR of rx --trace, against the paths that were simulated."""

import air
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._session.reporting import map_picture
from transfers import LINK, content, ddwave_here, packets

RATE = 10e6  # symbols a second, so that a bin is 39 kHz
RX = ["rx", "--from", "a.cf32", "-o", "out", "-s", 2 * RATE]


@pytest.fixture(autouse=True)
def drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figures = []
    monkeypatch.setattr(map_picture, "save", lambda figure, _: figures.append(figure))
    return figures


def record(rng, paths, snr_db, size=8000):
    burst = LINK.encode(packets(content(size), size)[0])
    air.transmit(rng, burst, snr_db, paths).tofile("a.cf32")


@pytest.mark.parametrize(
    ("snr_db", "delay", "hertz", "level_db"),
    [(20, 6, 1e3, -10), (45, 25, -1e3, -62), (45, -15, 1e3, -20), (30, 0, 30e3, -40)],
)
def test_the_axes_hold_each_echo_and_little_more(rng, drawn, snr_db, delay, hertz, level_db):
    record(rng, air.echo(rng, delay, hertz / RATE * 256, level_db), snr_db)
    assert ddwave_here(*RX, "--plot") == 0
    axes = drawn[0].axes[0]
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    assert left < min(delay / 10, 0) <= max(delay / 10, 0) < right < left + 5.5
    assert low < min(hertz, 0) < max(hertz, 0) < high < low + 1.5 * abs(hertz) + 4e3
    assert axes.collections[0].get_clim()[0] < min(level_db - 10, -snr_db - 35)


def test_flags_set_the_axes(rng, drawn):
    record(rng, [(0, 0, 1)], 20, 100)
    flags = ["--plot-delay", "-2u:3us", "--plot-doppler", "5k", "--plot-range", 90]
    assert ddwave_here(*RX, "--plo", "m.png", *flags) == 0
    view = {"plot_delay": (-2e-6, 3e-6), "plot_doppler": 5e3, "plot_range": 90}
    ddwave.receive_file("a.cf32", "out", tuning=ddwave.Tuning(samp_rate=2e7), plot="m.png", **view)
    for axes in drawn[0].axes[0], drawn[1].axes[0]:
        shown = *axes.get_xlim(), *axes.get_ylim(), *axes.collections[0].get_clim()
        assert shown == pytest.approx((-2, 3, -5e3, 5e3, -90, 0))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--plot --plot-delay 20", "is in seconds"),
        ("--plot --plot-doppler 5:1", "must rise"),
        ("--plot --plot-range 0", "from 1 to 300 dB"),
        ("--plot-range 50", "are for --plot"),
    ],
)
def test_bad_axes(flags, cause, capfd):
    np.zeros(8).tofile("a.cf32")
    assert ddwave_here(*RX, *flags.split()) == 2
    assert cause in capfd.readouterr().err


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_ber_replays_a_trace_at_the_level_at_which_it_was_heard(rng, ending, capfd):
    from scipy import special

    levels = np.array([1, 0.5, 2, 1])  # shadowing, over steady noise
    bursts = [LINK.encode(p) * level for p, level in zip(packets(content(4000)), levels)]
    x = np.concatenate(bursts) / 0.25
    snrs = 10 * levels**2
    (x + np.sqrt(0.1) * rng.normal(size=2 * len(x)).view(complex)).astype("c8").tofile("a.cf32")
    ddwave_here(*RX, "--trace", f"t.{ending}")
    trace = ddwave.read_trace(f"t.{ending}", RATE)
    assert trace.snr_db == pytest.approx(10 * np.log10(snrs.mean()), abs=0.3)
    (point,) = ddwave.sweep("ofdm", trace, "heard", errors=10**4, max_bits=1e6, workers=0)
    assert point["ber"] == pytest.approx(special.ndtr(-np.sqrt(snrs)).mean(), rel=0.25)
    assert ddwave_here("ber", "--snr", "heard") == 2
    assert "does not say at which SNR" in capfd.readouterr().err
