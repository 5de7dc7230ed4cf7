# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --channels` on recordings and on the loopback radio."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from flow import MAIN
from gnuradio import ddwave
from radio import finish
from transfers import content, log_of, read_until

DATA = content(3000)
TUNED = ["--freq", "2.45G"]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def record(rng, snrs_db, shift=0.0, **band):
    """A recording as another program would write it, with a channel for each SNR."""
    ddwave.send_file("in", "sent.cf32", **band)
    x = np.pad(np.fromfile("sent.cf32", np.complex64), 3000)
    x = x * np.exp(2j * np.pi * shift * np.arange(len(x)))
    gains = 10 ** (np.array(snrs_db) / 20) * np.exp(2j * np.pi * rng.random(len(snrs_db)))
    y = np.outer(x, gains) + 0.25 * rng.normal(size=(len(x), len(gains), 2)).view(complex)[..., 0]
    np.rint(y.view(float) * 1000).astype("<i2").tofile("air.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:version": "1.0.0", "core:sample_rate": 1e6}
    meta = {"global": fields | {"core:num_channels": len(gains)}, "captures": [], "annotations": []}
    Path("air.sigmf-meta").write_text(json.dumps(meta))


def receive(source="air.sigmf-meta", channels=None, **options):
    tuning = ddwave.Tuning(channels=channels)
    return ddwave.receive_file(source, "out", tuning=tuning, log="log", **options).whole


def test_two_channels_read_what_one_cannot_and_are_recorded(rng):
    record(rng, [1, -30, 1])
    assert not receive(channels=2)
    assert receive(channels=(2, 0), record="copy.sigmf-meta")
    assert Path("out").read_bytes() == DATA

    copy, original = (sigmf.fromfile(name) for name in ("copy.sigmf-meta", "air.sigmf-meta"))
    copy.validate()
    assert np.array_equal(copy.read_samples(), original.read_samples()[:, [2, 0]])
    assert copy.get_annotations()
    assert receive("copy.sigmf-meta")
    assert receive()
    assert log_of(Path("log"))[0]["antenna_snr_db"][::2] == pytest.approx([1, 1], abs=0.5)


@pytest.mark.parametrize(("shift", "given"), [(0.2, None), (0.2, 200e3)])
def test_all_channels_are_tuned_and_resampled(rng, shift, given):
    record(rng, [8, 11], shift, symbol_rate=200e3)
    assert receive(symbol_rate=200e3, offset=given)
    assert np.diff(log_of(Path("log"))[0]["antenna_snr_db"]) == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has 5 channels; pick up to 4"),
        ({"channels": (0, 5)}, "leave 5 out"),
        ({"channels": (0, 0)}, "different numbers"),
        ({"channels": (0, 1), "record": "copy.cf32"}, "record to .sigmf-meta"),
        ({"channels": (0, 1), "source": "sent.cf32"}, "only the channel 0"),
    ],
)
def test_refusals(rng, options, message):
    record(rng, [0] * 5)
    with pytest.raises(ValueError, match=message):
        receive(**options)


@pytest.mark.parametrize(("kind", "channels"), [("uhd", "0,1"), ("soapy", "0,2")])
def test_a_radio_hears_on_its_second_channel(loopback, kind, channels):
    source = loopback.endpoint(kind, channels=3, deaf=0, cfo=1500)
    flags = [*TUNED, "--channels", channels, "--gain", 20, "--log", "log", "--out", "out"]
    rx = loopback.start("-c", MAIN, "rx", "--from", source, *flags, text=False)
    read_until(rx, "listening")
    tx, rx = loopback.ddwave("tx", "in", "--to", loopback.endpoint(kind), *TUNED), finish(rx)
    assert (tx.returncode, rx.returncode) == (0, 0), (tx.stderr, rx.stderr)
    assert Path("out").read_bytes() == DATA
    deaf, good = log_of(Path("log"))[0]["antenna_snr_db"]
    assert deaf < -5 < 20 < good
    for channel in channels.split(","):
        assert [channel, "20"] in loopback.log("rx", "channel_gain")


@pytest.mark.parametrize("kind", ["uhd", "soapy"])
def test_a_channel_that_the_radio_lacks_is_named(loopback, kind):
    rx = loopback.ddwave(
        "rx", "--from", loopback.endpoint(kind), *TUNED, "--channels", "0,1", "-o", "x"
    )
    assert rx.returncode
    assert "--channels" in rx.stderr


def test_a_usrp_sends_on_the_first_of_two_channels(loopback):
    """A node on one B210 needs that."""
    tuning = "ddwave.Tuning(freq=2.45e9, channels=(0, 1))"
    send = f"ddwave.send_file('in', {loopback.endpoint(channels=2)!r}, tuning={tuning})"
    tx = loopback.python("-c", f"from gnuradio import ddwave; {send}")
    assert tx.returncode == 0, tx.stderr
    assert loopback.log("tx", "streams")[-1] == ["2"]
    assert ["1", "0"] in loopback.log("tx", "channel_gain")
    assert receive(loopback.air)
