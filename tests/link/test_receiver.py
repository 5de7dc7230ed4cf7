# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of the air."""

import air
import frame_spec
import numpy as np
import pytest
from dense import gaussian
from gnuradio.ddwave import Link, Waveform
from link_cases import FAMILY, RAYS, check_claim

LINK = Link(Waveform(256), 32)


def payloads(samples, link=LINK):
    return [packet.payload for packet in link.decode(samples)]


@pytest.mark.parametrize(("offset", "count"), [(0.45, 1), (-0.45, 1), (0.55, 0), (-0.55, 0)])
def test_the_frequency_offset_may_be_nearly_half_a_cycle_a_symbol(offset, count, rng):
    y = air.transmit(rng, LINK.encode(bytes(200)), 10, offset=offset)
    assert len(LINK.decode(y)) == count


@pytest.mark.parametrize("name", RAYS)
def test_delivery(name):
    check_claim(name, 20 if RAYS[name].length > 500 else 100)


@pytest.mark.parametrize(("n", "d", "cp_len"), [(64, 8, 8), (4096, 1, 256), (4096, 64, 256)])
def test_offsets_at_the_smallest_and_largest_block(n, d, cp_len, rng):
    link, payload = Link(Waveform(n, d, 1), cp_len, "16qam"), rng.bytes(8192)
    for sign in (-1, 1):
        y = air.transmit(rng, link.encode(payload), 20, offset=sign * 8 / n, ppm=sign * 40)
        (packet,) = link.decode(y)
        assert packet.payload == payload
        assert packet.meta["clock_offset_ppm"] == pytest.approx(sign * 40, abs=0.5)


def test_metadata(rng):
    link = Link(Waveform(256, 1, 0.1), 32, "16qam", "2/3")
    y = air.transmit(rng, link.encode(bytes(900), 77), 24, air.echo(rng, 7, 0.7, -10), 3.3 / 256)
    (packet,) = LINK.decode(y)
    meta = packet.meta
    sent = {"n": 256, "d": 1, "modulation": "16qam", "code": "2/3", "sequence": 77}
    assert sent.items() <= meta.items()
    assert meta["beta"] == pytest.approx(0.1, abs=1e-7)
    assert meta["snr_db"] == pytest.approx(24, abs=0.7)
    assert meta["evm_db"] == pytest.approx(-24 + 10 * np.log10(1.1 / 0.9), abs=0.5)
    assert meta["frequency_offset"] * 256 == pytest.approx(3.3, abs=0.005)
    assert (meta["iterations"], meta["samples"]) == (0, link.burst_length(900))
    assert meta["leakage"] < 1e-3
    direct, echo = meta["paths"]
    assert (echo.delay, echo.doppler * 256) == pytest.approx((7, 0.7), abs=0.02)
    assert abs(echo.gain / direct.gain) ** 2 == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("cp_len", [32, 200])
@pytest.mark.parametrize("seed", range(2026, 2031))
def test_still_echoes_are_measured_at_once(cp_len, seed):
    rng = np.random.default_rng(seed)
    link = Link(Waveform(256), cp_len, "16qam", "none")
    paths = [(0, 0, 1), (1.7, 0, 0.3j), (3.2, 0, -0.2), (7.5, 0, 0.15), (cp_len - 9.6, 0, 0.1)]
    y = air.transmit(rng, link.encode(bytes(2000)), 30, paths, -2.2 / 256, 30)
    (meta,) = (packet.meta for packet in link.decode(y))
    assert (meta["model"], meta["iterations"]) == ("taps", 0)
    assert meta["snr_db"] == pytest.approx(30, abs=1)
    assert meta["evm_db"] < -27
    assert meta["clock_offset_ppm"] == pytest.approx(30, abs=2)
    assert meta["frequency_offset"] * 256 == pytest.approx(-2.2, abs=0.005)
    found, first = meta["paths"][:5], meta["paths"][0]
    assert [p.delay - first.delay for p in found] == pytest.approx([p[0] for p in paths], abs=0.05)
    assert [abs(p.gain / first.gain) for p in found] == pytest.approx(
        [1, 0.3, 0.2, 0.15, 0.1], 0.05
    )


def test_a_weak_moving_echo_is_not_hidden_by_still_ones(rng):
    paths = [(0, 0, 1), (3, 0, 0.5), (11, 2.5 / 256, 0.1)]
    (packet,) = LINK.decode(air.transmit(rng, LINK.encode(bytes(500)), 30, paths))
    assert packet.meta["paths"][2].doppler * 256 == pytest.approx(2.5, abs=0.05)


def test_position_and_gain():
    (packet,) = LINK.decode(np.concatenate([np.zeros(12345), 3 * LINK.encode(b"x")]))
    assert packet.meta["position"] == 12345
    assert packet.meta["paths"][0].gain == pytest.approx(3, abs=0.02)


def test_it_iterates_only_when_that_helps_and_is_allowed(rng):
    def received(snr_db, iterations):
        y = air.transmit(rng, LINK.encode(bytes(500)), snr_db, air.echo(rng, 9, 1.5, -13))
        return LINK.decode(y, iterations)[0].meta

    quiet, forbidden, noisy = received(30, 16), received(30, 0), received(8, 16)
    assert quiet["iterations"] > 0 == forbidden["iterations"] == noisy["iterations"]
    assert quiet["evm_db"] < -27 < -15 < forbidden["evm_db"]
    assert forbidden["leakage"] == pytest.approx(0.046, abs=0.005)


@pytest.mark.parametrize("bins", [0.25, 0.5, 1, 2, 4])
def test_equal_paths_cannot_blind_it(bins, rng):
    link = Link(Waveform(256, 1, bins / 8), 32)
    for _ in range(10):
        y = air.transmit(rng, link.encode(b"seen"), 12, air.echo(rng, 8, bins, 0))
        assert payloads(y) == [b"seen"]


def test_the_strongest_path_may_be_the_last(rng):
    for _ in range(10):
        y = air.transmit(rng, LINK.encode(bytes(500)), 25, air.echo(rng, 30.5, -1, 6))
        assert payloads(y) == [bytes(500)]


def test_bursts_of_any_level_and_waveform_with_no_gap(rng):
    levels = 10.0 ** rng.uniform(-12, 12, 60)
    bursts = [
        Link(FAMILY[k % len(FAMILY)], 32).encode(bytes([k])) * np.float32(level)
        for k, level in enumerate(levels)
    ]
    assert payloads(np.concatenate(bursts)) == [bytes([k]) for k in range(60)]


def test_a_burst_far_below_dc(rng):
    y = air.transmit(rng, LINK.encode(bytes(500)), 20, offset=0.003)
    assert payloads(y + 100 * y.std()) == [bytes(500)]


@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "tones", "silence", "clicks", "bits"])
def test_nothing_is_invented(kind, rng):
    q = np.arange(2_000_000)
    x = {
        "noise": lambda: gaussian(rng, len(q)),
        "dc": lambda: 1 + 0.01 * gaussian(rng, len(q)),
        "tone": lambda: np.exp(0.0123j * q),
        "tones": lambda: np.exp(0.0123j * q) + np.exp(-0.7j * q + 1e-7j * q * q),
        "silence": lambda: np.zeros(len(q)),
        "clicks": lambda: q % 997 == 0,
        "bits": lambda: np.frombuffer(rng.bytes(8 * len(q)), np.complex64),
    }[kind]()
    assert LINK.decode(x, failures=True) == []


@pytest.mark.parametrize("poison", [np.nan, np.inf, -1j * 3e38, 1e15])
@pytest.mark.parametrize("at", [0, 500, 1500, 5000, -40])
def test_bad_samples_spoil_one_packet_at_most(poison, at):
    first = LINK.encode(bytes(500))
    first[at : at + 30] = poison
    assert payloads(np.concatenate([first, LINK.encode(b"next")]))[-1:] == [b"next"]


@pytest.mark.parametrize("gap", [0, 3000])
def test_a_burst_cut_short_hides_no_other(gap, rng):
    long = Link(Waveform(256), 32, "bpsk").encode(bytes(8192))
    for cut in [*range(50, 2600, 37), 9000, 100_000]:
        x = np.concatenate([long[:cut], np.zeros(gap), LINK.encode(b"a"), LINK.encode(b"b")])
        assert payloads(x + 0.02 * gaussian(rng, len(x))) == [b"a", b"b"], cut


@pytest.mark.parametrize(("n", "length"), [(64, 200), (256, 500), (4096, 20)])
def test_a_burst_that_survives_being_cut_hides_no_other(n, length):
    link = Link(Waveform(n), 8, "bpsk")
    first, second = link.encode(bytes(length)), link.encode(b"next")
    found = [payloads(np.concatenate([first[:-cut], second]), link) for cut in range(100, 1700, 65)]
    assert [packets[-1] for packets in found] == [b"next"] * len(found)
    assert sum(len(packets) == 2 for packets in found) >= 3


@pytest.mark.parametrize("code", ["none", "1/2", "2/3", "3/4", "ldpc-1/3", "ldpc-5/6"])
def test_silence_after_a_header_is_no_packet(code):
    link = Link(Waveform(256), 32, code=code)
    x = link.encode(b"true")
    x[2 * (512 + 2 * 288 + 20) :] = 0
    assert [p.meta["status"] for p in link.decode(x, failures=True)] == ["crc_failed"]
    assert payloads(link.encode(b"\xff" * 4)) == [b"\xff" * 4]


def test_metadata_stays_sane_when_the_level_leaps():
    x = LINK.encode(bytes(500))
    x[3000:] *= 1e15
    for scale in (1, 1e-9):
        (packet,) = LINK.decode(x * scale, failures=True)
        assert packet.meta["snr_db"] < 70
        assert abs(packet.meta["paths"][0].gain) < 2 * scale


@pytest.mark.parametrize(
    ("lies", "status"),
    [
        ({"version": 2}, "header_failed"),
        ({"version": 0}, "header_failed"),
        ({"version": 3, "code": 0, "ldpc": 1}, "header_failed"),
        ({"version": 2, "code": 0}, "header_failed"),
        ({"version": 2, "code": 0, "ldpc": 6}, "header_failed"),
        ({"version": 2, "code": 1, "ldpc": 1}, "header_failed"),
        ({"version": 2, "code": 0, "ldpc": 1, "mode": 5}, "header_failed"),
        ({"version": 2, "code": 0, "ldpc": 1, "length": 8191, "mode": 0}, "crc_failed"),
        ({"ldpc": 63}, "ok"),
        ({"d": 4}, "header_failed"),
        ({"d": 4095}, "header_failed"),
        ({"mode": 7}, "header_failed"),
        ({"length": 8191, "mode": 0}, "crc_failed"),
        ({"beta": 2**39 + 12345678}, "crc_failed"),
    ],
)
def test_a_header_that_lies(lies, status):
    link = Link(Waveform(64), 8)
    x = np.concatenate([frame_spec.burst(bytes(40), 64, 8, lies=lies), link.encode(b"next")])
    assert [p.meta["status"] for p in link.decode(x, failures=True)] == [status, "ok"]
