# SPDX-License-Identifier: GPL-3.0-or-later
"""`ber --antennas`, against closed forms and dense matrices."""

import math

import dense
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._channel.ensemble import with_antennas

STILL = {"max_doppler": 0, "n": 16, "rays": 1, "workers": 0}


def mrc(snr_db, antennas):
    """QPSK in independent Rayleigh fading: Proakis's closed form."""
    bit = 10 ** (snr_db / 10) / 2
    p = (1 - math.sqrt(bit / (1 + bit))) / 2
    return p**antennas * sum(math.comb(antennas - 1 + k, k) * (1 - p) ** k for k in range(antennas))


@pytest.mark.parametrize(("antennas", "correlation"), [(2, "low"), (4, None), (3, "high")])
def test_flat_fading_follows_maximal_ratio_combining(antennas, correlation):
    options = {"antennas": antennas, "correlation": correlation, "errors": 10**9}
    (row,) = ddwave.sweep("ofdm", "rayleigh", 0, max_bits=6e6, **options, **STILL | {"n": 512})
    assert row["ber"] == pytest.approx(row["theory"], rel=0.07)  # three deviations
    if correlation == "high":
        assert mrc(0, 3) < row["theory"] < mrc(10 * math.log10(3), 1)
    else:
        assert row["theory"] == pytest.approx(mrc(0, antennas), rel=1e-6)


def test_fading_has_3gpps_correlations():
    channel = with_antennas("eva", None, 256, {}, None, 4, 0.3)
    gains = np.hstack(
        [[[p.gain for p in own] for own in channel.at_antennas(k, 1)] for k in range(40)]
    )
    wanted = 0.3 ** np.array([0, 1 / 9, 4 / 9, 1])
    assert gains @ gains[0].conj() / 40 == pytest.approx(wanted, abs=0.04)
    assert np.sum(abs(gains) ** 2, 1) / 40 == pytest.approx(1, abs=0.04)


def test_joint_lmmse_is_the_dense_one():
    def stacked(waveform, paths, y, noise_voltage, modulation):
        basis = dense.basis(waveform.n, waveform.d)
        a = np.vstack(
            [dense.block_channel(waveform.n, waveform.d, 0, own) @ basis for own in paths]
        )
        gram = a.conj().T @ a + noise_voltage**2 * np.eye(waveform.n)
        return np.linalg.solve(gram, a.conj().T @ y.ravel())

    options = {"antennas": 2, "whole_delays": True, "rays": 1, "max_doppler": 40e3, "n": 64}
    detectors = ["lmmse", stacked, "ep", "one-tap"]
    rows = ddwave.sweep(
        ddwave.Waveform(64, 8), "eva", 4, detector=detectors, max_bits=2e4, workers=0, **options
    )
    ours, theirs, ep, one_tap = (row["errors"] for row in rows)
    assert ours == pytest.approx(theirs, abs=2)
    assert 0 < ep < ours < one_tap


def test_packets_gain_for_both_receivers():
    options = {"code": "1/2", "bytes": 50, "max_packets": 16, "workers": 0}
    one, four = (ddwave.sweep("otfs", "awgn", -1, antennas=k, **options)[0] for k in (1, 4))
    assert (one["per"], one["informed_per"], four["per"], four["informed_per"]) == (1, 1, 0, 0)


def saved(tmp_path, layout):
    """Two transmitters. The second's three receive antennas have the powers 0, 1 and 4."""
    gains, file = np.array([[1, 0.001], [1, 1j], [1, -2]]), tmp_path / "channel.npz"
    if layout == "sionna":
        a = gains.reshape(1, 1, 3, 1, 2, 1, 1) * np.ones(30)
        np.savez(file, a=a, tau=np.zeros((1, 1, 1, 1)), sampling_frequency=1e3)
    elif layout == "matlab":
        np.savez(file, pathGains=gains.T * np.ones((30, 1, 1, 1)), PathDelays=[0], SampleRate=1e3)
    else:
        numbers = np.r_[-28:0, 1:29]
        h = gains * np.exp(-2j * np.pi * numbers * 0.113)[:, None, None] * np.ones((3, 1, 1, 1))
        np.savez(file, h=h, subcarrier=numbers, spacing=312.5e3)
    return file


@pytest.mark.parametrize(("layout", "link"), [("sionna", 1), ("matlab", 3), ("responses", 1)])
def test_a_files_antennas_are_replayed_together(tmp_path, layout, link):
    options = {"samp_rate": 4e6, "link": link, "errors": 3000, "workers": 0}
    (row,) = ddwave.sweep("ofdm", saved(tmp_path, layout), 0, antennas=3, **options)
    assert row["ber"] == pytest.approx(math.erfc(math.sqrt(3 / 2)) / 2, rel=0.06)
    with pytest.raises(ValueError, match="is more than the 3"):
        ddwave.sweep("ofdm", saved(tmp_path, layout), 0, antennas=4, **options)


def test_frequency_responses_become_a_trace(tmp_path, rng):
    numbers, delays = np.r_[-28:0, 1:29], np.array([-120e-9, 15e-9, 260e-9])
    gains = rng.normal(size=(5, 3, 2)).view(complex)[..., 0]
    h = gains @ np.exp(-2j * np.pi * np.outer(delays, numbers * 312.5e3))
    np.savez(tmp_path / "h.npz", h=h, subcarrier=numbers, spacing=312.5e3)
    trace = ddwave.read_trace(tmp_path / "h.npz", 20e6)
    found = trace.gains @ np.exp(-2j * np.pi * np.outer(trace.delays, numbers / 64))
    assert trace.cuts == (1, 2, 3, 4)
    assert np.linalg.norm(abs(found) - abs(h)) < 0.02 * np.linalg.norm(h)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"antennas": 5}, "from 1 to 4"),
        ({"correlation": "high"}, "fading profile with"),
        ({"antennas": 2, "correlation": "some"}, "low, medium, high"),
        ({"antennas": 2, "detector": "cg"}, "lmmse"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ddwave.sweep("ofdm", "eva", 0, **options)
