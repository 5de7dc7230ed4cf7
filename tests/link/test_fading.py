# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in dense fading and in a crowded band."""

import air
import door
import link_cases
import numpy as np
import pmt
import pytest
from dense import gaussian
from flow import run_in_chunks
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform
from link_cases import BOTH, OFDM, OTFS, QAM16, delivered, eva, on_air, packets, standard, with_
from scipy import signal
from transfers import content, ddwave_here

LINK = Link(OTFS, 32)


def metadata(case, count=1):
    return [packet.meta for _, (packet,) in packets(case, count)]


@pytest.mark.parametrize("name", [*link_cases.FADING, *link_cases.CROWDED])
def test_delivery(name):
    link_cases.check_claim(name, 20)


@pytest.mark.parametrize("name", link_cases.LIMITS)
def test_it_works_up_to_the_limits_of_the_manual(name):
    assert delivered(link_cases.LIMITS[name][0], 3) == 3


NEIGHBOURS = {
    "one-fading-tap": on_air(BOTH, 20, standard("rayleigh", 0.5)),
    "smallest-block": on_air([Waveform(64, 8)], 14, eva(0.1, n=64)),
    "one-byte": on_air(BOTH, 12, eva(0.3), length=1),
    "no-code": on_air([OTFS], 28, eva(0.1), mode=("qpsk", "none")),
    "256qam": on_air([OTFS], 38, eva(0.1), mode=("256qam", "3/4")),
    "two-tones": on_air(BOTH, 25, radio=lambda rng, y: air.tone(rng, air.tone(rng, y))),
    "steep-ramp": on_air(BOTH, 15, radio=with_(air.ramp, rate=-1e-6), length=1500),
    "eva-tone": on_air(BOTH, 20, eva(0.3), air.tone),
    "eva-step": on_air(BOTH, 25, eva(0.1), air.gain_step, QAM16),
    "eva-cheap-radio": on_air(BOTH, 22, eva(0.1), air.cheap_radio, QAM16),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_cases_of_the_same_kind(name):
    assert delivered(NEIGHBOURS[name], 4) == 4


@pytest.mark.parametrize(
    ("link", "bins", "rate"),
    [(LINK, 0.3, 3.84e6), (Link(Waveform(4096, 64), 256, "16qam", sps=3), 0.5, 30.72e6)],
)
def test_the_longest_packet_and_block(link, bins, rate, rng):
    payload, n = rng.bytes(8192), link.waveform.n
    paths = air.eva(rng, rate, bins, n)
    y = air.transmit(rng, link.encode(payload), 18, paths, 3 / n, 40, link.sps)
    assert [p.payload for p in link.decode(y)] == [payload]


def test_the_spreads_are_those_of_the_channel():
    delays = np.array([ns for ns, _ in air.EVA]) * 3.84e-3
    powers = 10 ** (np.array([db for _, db in air.EVA]) / 10)
    rms_delay = np.sqrt(np.cov(delays, aweights=powers, bias=True))
    found = metadata(on_air([OTFS], 16, eva(0.5)), 10)
    mean = {key: np.mean([m[key] for m in found]) for key in found[0] if key.endswith("spread")}
    assert {meta["model"] for meta in found} == {"fading"}
    assert mean["delay_spread"] == pytest.approx(rms_delay, rel=0.1)
    assert mean["doppler_spread"] * 256 == pytest.approx(0.5 / np.sqrt(2), rel=0.1)
    assert np.mean([meta["snr_db"] for meta in found]) == pytest.approx(15.5, abs=0.5)
    assert min(len(meta["paths"]) for meta in found) > 4


@pytest.mark.parametrize("seed", [35, 65, 77, 205])
def test_a_sounding_that_misses_faint_taps_loses_no_packet(seed):
    """On these channels the fading model fails if it starts from that sounding."""
    link, rng = Link(Waveform(256, 256), 32), np.random.default_rng(seed)
    y = air.transmit(rng, link.encode(bytes(500)), 14, air.scattering(rng, 30, 0.3))
    assert [p.payload for p in link.decode(y)] == [bytes(500)]


def test_two_rays_take_the_cheap_model():
    (meta,) = metadata(on_air([OFDM], 25, lambda rng: air.echo(rng, 8, 1, 0)))
    assert meta["model"] == "rays"
    assert (meta["delay_spread"], meta["doppler_spread"] * 256) == pytest.approx((4, 0.5), rel=0.02)


@pytest.mark.parametrize("disturbance", [air.tone, air.busy_band])
def test_interference_is_not_taken_for_paths(disturbance):
    case = on_air([OTFS], 25, lambda rng: air.echo(rng, 9, 0.4, -6), disturbance)
    for meta in metadata(case, 3):
        direct, echo = meta["paths"][:2]
        assert (echo.delay - direct.delay, echo.doppler * 256) == pytest.approx((9, 0.4), abs=0.1)
        assert abs(echo.gain / direct.gain) == pytest.approx(0.5, abs=0.05)
        assert meta["snr_db"] == pytest.approx(25, abs=2)


def test_no_iterations_is_one_tap():
    found = metadata(on_air([OTFS], 25, eva(0.1))._replace(iterations=0), 3)
    assert {(m["status"], m["model"], m["iterations"]) for m in found} == {
        ("crc_failed", "rays", 0)
    }


def test_no_iterations_still_lets_the_fading_model_read_a_header():
    found = metadata(on_air([OTFS], 25, radio=air.busy_band)._replace(iterations=0), 6)
    assert "header_failed" not in {m["status"] for m in found}
    assert "fading" not in {m["model"] for m in found}


@pytest.mark.parametrize("code", ["none", "1/2", "ldpc-1/2"])
def test_many_tries_invent_no_packet(code, rng):
    """Four bytes are the shortest message that could pass for silence."""
    link = Link(OTFS, 32, code=code)
    bursts = np.tile(link.encode(b"true"), (40, 1))
    payload = bursts[:, 2 * (512 + 2 * 288 + 20) :]
    payload[:] = gaussian(rng, payload.size).reshape(40, -1) * np.logspace(-6, 1, 40)[:, None]
    found = link.decode(bursts.ravel(), failures=True)
    assert [p.meta["status"] for p in found] == ["crc_failed"] * 40


@pytest.mark.parametrize("kind", ["narrow", "bursts", "periodic", "chirp"])
def test_other_signals_are_no_preambles(kind, rng):
    q = np.arange(500_000)
    x = {
        "narrow": lambda: signal.lfilter([1], [1, -0.99], gaussian(rng, len(q))),
        "bursts": lambda: gaussian(rng, len(q)) * (1 + 30 * (q % 1700 < 300)),
        "periodic": lambda: np.resize(gaussian(rng, 32), len(q)),
        "chirp": lambda: np.exp(2e-6j * q * q),
    }[kind]()
    assert LINK.decode(x, failures=True) == []


def through_eva(rng, x, snr_db, bins=0.3):
    return air.transmit(rng, x, snr_db, air.eva(rng, 3.84e6, bins), 1 / 256, 20)


def test_a_cut_burst_in_fading_hides_no_other(rng):
    bursts = [LINK.encode(bytes(8192))[:9000], LINK.encode(b"a"), LINK.encode(b"b")]
    assert [p.payload for p in LINK.decode(through_eva(rng, np.concatenate(bursts), 20))] == [
        b"a",
        b"b",
    ]


@pytest.mark.parametrize("level_db", [-10, 0, 15])
def test_nor_does_it_hide_one_on_another_channel_at_another_level(level_db, rng):
    found = 0
    for _ in range(20):
        cut = through_eva(rng, LINK.encode(bytes(4000)), 25)[: rng.integers(6000, 12000)]
        later = 10 ** (level_db / 20) * through_eva(rng, LINK.encode(b"a"), 25 + level_db)
        found += [p.payload for p in LINK.decode(np.append(cut, later))] == [b"a"]
    assert found == 20


def receive(samples, chunk=None, **options):
    top, block, store = gr.top_block(), ddwave.receiver(LINK, **options), blocks.message_debug()
    top.msg_connect(block, "reports", store, "store")
    run_in_chunks(top, [blocks.vector_source_c(samples), block], chunk)
    return block, [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())]


def test_the_block_agrees_with_decode_however_the_stream_is_cut(rng):
    y = through_eva(rng, np.concatenate([LINK.encode(rng.bytes(200)) for _ in range(6)]), 2)
    wanted = [p.meta for p in LINK.decode(y, failures=True)]
    assert {meta["status"] for meta in wanted} == {"ok", "crc_failed"}
    for chunk, threads in [(None, 1), (97, 1), (None, 3)]:
        block, reports = receive(y, chunk, samp_rate=1e12, threads=threads)  # none could keep up
        for key in ("status", "position", "snr_db", "evm_db", "doppler_spread"):
            assert [r[key] for r in reports] == [meta[key] for meta in wanted]
        assert block.abandoned() == 0


def test_threads_change_neither_the_packets_nor_their_order(rng):
    """Slow bursts, quick ones and lost ones, more than may wait at once."""
    parts = []
    for k in range(30):
        burst = LINK.encode(rng.bytes(rng.integers(1, 300)), k)
        parts.append(air.transmit(rng, burst, 20) if k % 4 == 0 else through_eva(rng, burst, k / 2))
    alone, *others = (LINK.decode(np.concatenate(parts), 16, True, count) for count in (1, 2, 7))
    assert {(p.meta["model"], p.meta["status"]) for p in alone} >= {
        ("rays", "ok"),
        ("fading", "ok"),
        ("fading", "crc_failed"),
    }
    assert others == [alone] * 2
    with pytest.raises(ValueError, match="threads=0 must be from 1 to 256"):
        LINK.decode([], threads=0)


@pytest.mark.parametrize("lengths", [(100, 600), (400, 401)], ids=["mixed", "alike"])
def test_quick_bursts_on_other_threads_hide_nothing(lengths, rng):
    """Each trouble comes after enough clean bursts for a thread to be given the next."""

    def clean(count):
        return [LINK.encode(rng.bytes(rng.integers(*lengths))) for _ in range(count)]

    spoiled = clean(1)[0]
    spoiled[3000:] = 0.25 * gaussian(rng, len(spoiled) - 3000)
    cut, long = LINK.encode(bytes(500))[:5000], LINK.encode(bytes(500))
    faded = through_eva(rng, long, 30)
    short, headless = LINK.encode(b"a"), np.append(long[:1200], np.zeros(3000))
    troubles = cut, spoiled, faded, long[:-700], long, short, headless
    parts = [part for odd in troubles for part in (*clean(24), odd)]
    y = air.transmit(rng, np.concatenate(parts + clean(5)), 25, offset=1 / 256, ppm=20)
    y += 0.05 * y.conj()  # the receiver learns this as it goes, and must unlearn it to go back
    alone, *others = (LINK.decode(y, 16, True, count) for count in (1, 2, 5))
    assert sum(bool(p.payload) for p in alone) >= 24 * 7 + 7
    assert others == [alone] * 2
    _, reports = receive(y, 5000, threads=2)
    for key in ("status", "position", "snr_db", "evm_db"):
        assert [r.get(key) for r in reports] == [p.meta.get(key) for p in alone]


def test_a_burst_far_short_of_decoding_still_has_symbols():
    case = on_air([OTFS], 8, eva(0.3), mode=("64qam", "3/4"), length=1500)
    for _, (packet,) in packets(case, 3):
        assert (packet.meta["status"], packet.meta["model"]) == ("crc_failed", "fading")
        assert len(packet.symbols) == 12 * 224


def test_a_live_receiver_that_is_behind_gives_up_and_counts(rng):
    hard = through_eva(rng, LINK.encode(bytes(500)), 20)
    easy = air.transmit(rng, LINK.encode(bytes(500)), 20)
    stream = np.concatenate([np.tile(hard, 150), easy])
    with door.clock(step=0.005):
        block, reports = receive(stream, samp_rate=1e12, live=True)
    assert (block.detections(), reports[-1]["status"]) == (151, "ok")
    assert block.abandoned() == 151 - block.packets() > 100
    assert "fading" not in {r["model"] for r in reports[-100:]}

    for step, samp_rate in [(0.005, 1), (0, 1e12)]:  # a slow source; a decoder that takes no time
        with door.clock(step):
            block, _ = receive(np.tile(hard, 10), samp_rate=samp_rate, live=True)
        assert (block.packets(), block.abandoned()) == (10, 0)


def test_a_file_goes_as_otfs_through_eva(tmp_path, rng):
    sent, on_disk, copy = tmp_path / "sent", tmp_path / "air.cf32", tmp_path / "copy"
    sent.write_bytes(content(8000))
    assert ddwave_here("tx", sent, "--waveform", "d=16", "--to", on_disk, "-q") == 0
    through_eva(rng, np.fromfile(on_disk, np.complex64), 15).tofile(on_disk)
    assert ddwave_here("rx", "--from", on_disk, "--out", copy, "-q") == 0
    assert copy.read_bytes() == sent.read_bytes()
