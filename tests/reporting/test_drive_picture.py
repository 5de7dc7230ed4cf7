# SPDX-License-Identifier: GPL-3.0-or-later
"""From tx --test through a simulated drive to report's picture, which must show the truth."""

import drive
import numpy as np
import pytest
from gnuradio.ddwave._counting.report import picture
from transfers import ddwave_here

COUNT, INTERVAL = 60, 0.007


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    """The picture's panels by their letters, and the truth of OFDM's and of OTFS's packets."""
    figures = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("drive"))
        patch.setattr(picture, "save", lambda figure, _: figures.append(figure))
        flags = ["--waveform=ofdm", "--waveform=otfs", "--count", COUNT, "--packet-size", 500]
        assert ddwave_here("tx", "--test", *flags, "--to", "sent.sigmf-meta") == 0
        with open("heard.cf32", "wb") as stream:
            truths = drive.drive(
                np.random.default_rng(1), drive.bursts_of("sent"), INTERVAL, stream
            )
        assert ddwave_here("rx", "--test", "--from=heard.cf32", "-s", drive.RATE, "--log=log") == 0
        assert ddwave_here("report", "log", "--plot") == 0
    known = [truth for slot, truth in enumerate(truths) if slot % 64][: 2 * COUNT]
    panels = {axes.texts[-1].get_text()[1]: axes for axes in figures[0].axes}
    return panels, [drive.Truth(*np.array(known[turn::2]).T) for turn in (0, 1)]


def outside_the_tunnel(truth):
    return drive.Truth(*np.array(truth)[:, truth.snr_db > -10])


def curves(axes):
    return [line.get_xydata().T for line in axes.lines if len(line.get_xdata())]


def test_the_snr_and_the_doppler_spread_of_each_packet(driven):
    panels, truths = driven
    for (times, snrs), (_, spreads), truth in zip(
        curves(panels["a"]), curves(panels["b"]), map(outside_the_tunnel, truths)
    ):
        assert times == pytest.approx(truth.time, abs=1e-5)
        assert snrs == pytest.approx(truth.snr_db, abs=1)
        assert np.median(snrs - truth.snr_db) == pytest.approx(0, abs=0.3)
        fast = drive.speed_kmh(truth.share) > 100
        assert np.median(spreads[fast] / truth.doppler_spread[fast]) == pytest.approx(1, abs=0.1)
    assert len(curves(panels["a"])) == 2


def test_the_losses_are_those_of_the_tunnel(driven):
    panels, truths = driven
    for (times, lost), truth in zip(curves(panels["d"]), truths):
        bins = truth.time // 0.1
        assert times == pytest.approx([truth.time[bins == k].mean() for k in range(9)], abs=1e-4)
        wanted = [100 * np.mean(truth.snr_db[bins == k] < -10) for k in range(9)]
        assert lost == pytest.approx(wanted)
        assert lost.max() > 20


def test_ofdms_raw_ber_against_snr_is_the_closed_form(driven):
    panels, (ofdm, _) = driven
    truth, (snrs, rates) = outside_the_tunnel(ofdm), curves(panels["e"])[0]
    nearest = abs(truth.snr_db[:, None] - snrs).argmin(axis=1)
    wanted = np.array([truth.ofdm_ber[nearest == k].mean() for k in range(len(snrs))])
    noisy = snrs < 16  # where noise makes the errors, and not the interference that is left
    assert noisy.sum() >= 3
    assert rates[noisy] == pytest.approx(wanted[noisy], rel=0.3)


@pytest.mark.parametrize(
    ("letter", "key", "unit"), [("g", "doppler_spread", 1), ("j", "delay_spread", 1e-6)]
)
def test_the_distributions(driven, letter, key, unit):
    panels, truths = driven
    for (values, shares), truth in zip(curves(panels[letter]), map(outside_the_tunnel, truths)):
        wanted = np.quantile(getattr(truth, key), [0.5, 0.8]) / unit
        assert np.interp([0.5, 0.8], shares, values) == pytest.approx(wanted, rel=0.1)
