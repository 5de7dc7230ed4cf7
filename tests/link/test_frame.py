# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transmitter sends."""

import pathlib
import pickle

import frame_spec
import numpy as np
import pytest
from dense import error_db
from gnuradio.ddwave import Link, Waveform
from gnuradio.ddwave._link.link import CODES, MODULATIONS
from scipy import signal

LINK = Link(Waveform(256), 32)


@pytest.mark.parametrize(
    ("n", "cp_len", "sps", "d", "beta", "mode", "code"),
    [
        (256, 32, 2, 1, 0, 1, 1),
        (64, 0, 3, 8, -2.3, 0, 0),
        (67, 67, 2, 67, 0, 2, 2),
        (120, 7, 16, 6, 7, 3, 3),
        (300, 130, 4, 1, 0.0375, 4, 3),
        (256, 32, 2, 16, 0, 1, 5),
        (64, 4, 2, 1, 1, 0, 4),
        (100, 9, 3, 4, 0.5, 2, 6),
        (128, 8, 2, 1, 0, 3, 7),
        (256, 0, 2, 2, 0, 4, 8),
    ],
)
def test_bursts_are_as_the_format_says(n, cp_len, sps, d, beta, mode, code, rng):
    payload = rng.bytes(77)
    link = Link(Waveform(n, d, beta), cp_len, MODULATIONS[mode], CODES[code], sps)
    wanted = frame_spec.burst(payload, n, cp_len, sps, d, beta, mode, code, sequence=40000)
    assert error_db(link.encode(payload, 40000), wanted) < -100
    assert link.burst_length(77) == len(wanted)


def test_the_recording_of_version_1():
    stored = np.fromfile(pathlib.Path(__file__).parents[1] / "data" / "frame-v1.cs16", "<i2")
    packets = Link(Waveform(64), 8).decode(stored.astype(np.float32).view(np.complex64))
    assert [p.payload for p in packets] == [b"gr-ddwave frame %d" % k for k in range(5)]
    assert [[p.meta[key] for key in ("d", "beta", "modulation", "code")] for p in packets] == [
        [1, 0, "bpsk", "none"],
        [8, 0, "qpsk", "1/2"],
        [4, 3, "16qam", "2/3"],
        [1, -0.375, "64qam", "3/4"],
        [64, 0, "256qam", "1/2"],
    ]


def test_the_recording_of_version_2_and_both_versions_in_one_stream():
    data = pathlib.Path(__file__).parents[1] / "data"
    stored = [np.fromfile(data / f"frame-v{version}.cs16", "<i2") for version in (2, 1, 2)]
    samples = np.concatenate(stored).astype(np.float32).view(np.complex64)
    packets = Link(Waveform(64), 8).decode(samples)
    assert [p.payload for p in packets] == [b"gr-ddwave frame %d" % k for k in range(5)] * 3
    assert [[p.meta[key] for key in ("d", "beta", "modulation", "code")] for p in packets[:5]] == [
        [1, 0, "bpsk", "ldpc-1/3"],
        [8, 0, "qpsk", "ldpc-1/2"],
        [4, 3, "16qam", "ldpc-2/3"],
        [1, -0.375, "64qam", "ldpc-3/4"],
        [64, 0, "256qam", "ldpc-5/6"],
    ]


@pytest.mark.parametrize("waveform", [Waveform(256), Waveform(256, 16, 1), Waveform(256, 256)])
@pytest.mark.parametrize("sps", [2, 4])
def test_spectrum_and_peaks(waveform, sps, rng):
    link = Link(waveform, 32, "256qam", "none", sps)
    x = np.concatenate([link.encode(data) for data in (rng.bytes(8192), bytes(8192), b"\xff" * 99)])
    f, density = signal.welch(x, sps, nperseg=1024, return_onesided=False, detrend=False)
    assert 10 * np.log10(density[abs(f) > 0.625].sum() / density.sum()) < -45
    assert abs(x.view(np.float32)).max() <= 1


def test_a_payload_made_to_peak_is_clipped():
    link = Link(Waveform(256), 32, "bpsk", "none")
    places = list(range(5 * 224))
    for i in range(1, len(places)):
        j = (frame_spec.word(4, i) >> 32) * (i + 1) >> 32
        places[i], places[j] = places[j], places[i]
    bits = np.zeros(len(places), np.uint8)
    bits[places] = frame_spec.bits_of(3, len(places))
    x = link.encode(np.packbits(bits).tobytes()[:-4])
    assert abs(x.view(np.float32)).max() == 1


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_lengths_round_trip_in_every_mode(modulation, code, rng):
    """Padding repeats with the bytes in three blocks or fewer, so these are all its cases."""
    link = Link(Waveform(64, 4, 0.5), 4, modulation, code)
    payloads = [rng.bytes(size) for size in [*range(1, 173), 1000, 4095, *range(8189, 8193)]]
    packets = link.decode(np.concatenate([link.encode(data) for data in payloads]))
    assert [p.payload for p in packets] == payloads


@pytest.mark.parametrize(
    ("n", "d", "cp_len", "sps"),
    [(64, 1, 64, 2), (67, 1, 0, 3), (460, 4, 0, 2), (1200, 12, 90, 5), (4096, 64, 4096, 2)],
)
def test_every_size_of_block(n, d, cp_len, sps, rng):
    link = Link(Waveform(n, d, 1.5), cp_len, "256qam", "none", sps)
    payloads = [rng.bytes(size) for size in (1, 3000, 1)]
    packets = link.decode(np.concatenate([link.encode(data) for data in payloads]))
    assert [p.payload for p in packets] == payloads
    assert max(p.meta["evm_db"] for p in packets) < -40


def test_a_link_is_a_value():
    link = Link(Waveform(128, 2, 0.5), 9, "16qam", "2/3", 4)
    assert {link, pickle.loads(pickle.dumps(link))} == {link}
    assert link.waveform.matrix().shape == (128, 128)


@pytest.mark.parametrize("payload", [bytearray(b"ab"), np.array([97, 98], np.uint8), [97, 98]])
def test_payloads_of_any_bytes_type(payload):
    np.testing.assert_array_equal(LINK.encode(payload), LINK.encode(b"ab"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Link(Waveform(32), 4), "n=32 must be from 64 to 4096"),
        (lambda: Link(Waveform(64), 65), "cp_len=65"),
        (lambda: Link(Waveform(64), 4, "8psk"), "'8psk' is unknown; choose bpsk, qpsk"),
        (lambda: Link(Waveform(64), 4, code=0.5), "'0.5' is unknown; choose none, 1/2"),
        (lambda: Link(Waveform(64), 4, sps=1), "sps=1 must be from 2 to 16"),
        (lambda: Link(Waveform(64, 1, 1e6), 4), "beta=1000000 must lie between"),
        (lambda: Link(Waveform(64, gamma=-np.ones(64)), 4), "takes no gamma"),
        (lambda: LINK.encode(b""), "has 0 bytes; a packet carries 1 to 8192"),
        (lambda: LINK.encode(bytes(8193)), "has 8193 bytes"),
        (lambda: LINK.encode("text"), "encode the text first"),
        (lambda: LINK.encode(np.arange(3)), "items of 8 bytes"),
        (lambda: LINK.decode(np.zeros((2, 2, 2))), "1 to 4 antennas"),
        (lambda: LINK.decode([], iterations=-1), "iterations=-1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
