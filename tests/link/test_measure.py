# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured figures of a packet, against the truth of the independent air."""

import air
import dense
import door
import measured_cases as cases
import numpy as np
import pmt
import pytest
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform, _native
from link_cases import AFDM, OFDM, OTFS, eva
from measured_cases import CHANNELS, known_payload, send
from scipy import special

LINK = Link(OTFS, 32)
FIGURES = "snr_db", "evm_db", "leakage", "delay_spread", "doppler_spread", "clock_offset_ppm"


def measured(link, samples, **options):
    (packet,) = link.decode(samples, failures=True, measure=True, **options)
    assert packet.meta["measured"]
    return packet


@pytest.mark.parametrize(
    ("channel", "snr_db"),
    [
        *[("one-path", 0), ("one-path", 35), ("still-echo", 35), ("moving-echo", 0)],
        *[("five-rays", 10), ("eva-0.3", 15), ("eva-1", 35), ("full-prefix", 20)],
    ],
)
def test_snr_spreads_and_offsets(channel, snr_db):
    found = cases.errors(CHANNELS[channel], snr_db, 6, seed=1)
    assert len(found) == 6
    assert abs(found.snr_db).max() < 0.7
    assert abs(np.median(found.snr_db)) < 0.3
    assert np.median(abs(found.delay - found.true_delay) - 0.07 * found.true_delay) < 0.01
    assert np.median(abs(found.doppler - found.true_doppler) - 0.07 * found.true_doppler) < 1e-5
    assert abs(found.ppm.mean()) < 4  # of 20
    fades = channel.startswith(("eva", "full"))
    assert abs(found.frequency.mean()) * 256 < (0.1 if fades else 0.002)


@pytest.mark.parametrize(
    ("link", "length", "channel"),
    [
        (Link(Waveform(64, 8), 16, "16qam", "3/4", 3), 200, lambda r: air.echo(r, 5.5, 3.5, n=64)),
        (Link(Waveform(1024, 64), 16, "64qam", "ldpc-2/3"), 2000, eva(2, 960e3, 1024)),
        (Link(Waveform(127, 1, 2), 127), 1, cases.still_echo),
        (Link(OFDM, 0, "bpsk", "none"), 4000, cases.one_path),
    ],
    ids=["small-block", "large-block", "one-byte", "long-burst"],
)
def test_other_sizes(link, length, channel):
    found = cases.errors(channel, 28, 2, link=link, length=length)
    assert len(found) == 2
    assert abs(found.snr_db).max() < 0.6
    assert abs(found.ppm).max() < 5
    assert found.doppler == pytest.approx(found.true_doppler, rel=0.1, abs=1e-5)


@pytest.mark.parametrize("radio", [air.noise_burst, air.dropout, air.tone, air.gain_step, air.ramp])
def test_a_disturbance_does_not_count_as_noise(radio):
    found = cases.errors(cases.still_echo, 25, 2, radio=radio)
    assert len(found) == 2
    assert abs(found.snr_db).max() < 0.7
    assert found.delay == pytest.approx(found.true_delay, rel=0.1)


def by_the_textbook(link, sent, snr_db, lmmse):
    """The bit error rate of QPSK and the error's power, over a few of the burst's blocks.

    The symbols are sampled on the strongest delay.
    """
    wave, n, paths = link.waveform, link.waveform.n, np.array(sent.paths)
    delays, dopplers, gains = paths[:, 0].real, paths[:, 1].real, paths[:, 2]
    every = sent.first + np.arange(0, sent.length, 16)[:, None]
    distinct, index = np.unique(delays, return_inverse=True)
    members = (index[:, None] == np.arange(len(distinct))) * gains[:, None]
    curves = np.exp(2j * np.pi * dopplers * every) @ members
    together = curves.conj().T @ curves / len(every)
    powers = together.diagonal().real
    noise = np.sum(together * air.raised_cosine(distinct - distinct[:, None])).real / 10 ** (
        snr_db / 10
    )
    anchor = distinct[powers.argmax()]
    common = dopplers[abs(gains).argmax()] if len(paths) < 9 else cases.spreads(sent)[2]
    b, q, lags = dense.basis(n, wave.d, wave.beta), np.arange(n), np.arange(-16, 24)
    continued = dense.extend(n, wave.d, wave.beta, np.arange(-24, n + 17)) @ b
    errors = []
    for start in range(512 + 2 * (n + 32) + 32, sent.length, n + 32):
        t = (sent.first + anchor + start + q)[:, None]
        curves = np.exp(2j * np.pi * (dopplers - common) * t) @ members
        taps = curves @ air.raised_cosine(lags - (distinct - anchor)[:, None])
        a = b.conj().T @ sum(taps[:, [i]] * continued[24 - lag :][:n] for i, lag in enumerate(lags))
        if lmmse:
            kept = 1 - noise * np.linalg.inv(a.conj().T @ a + noise * np.eye(n)).diagonal().real
            errors.append((1 - kept) / kept)
        else:
            own = abs(a.diagonal()) ** 2
            errors.append((np.sum(abs(a) ** 2, axis=1) - own + noise) / own)
    errors = np.concatenate(errors)
    return np.mean(special.erfc(np.sqrt(0.5 / errors)) / 2), np.mean(errors), np.median(errors)


@pytest.mark.parametrize(
    ("wave", "channel", "snr_db", "iterations"),
    [
        (OTFS, eva(0.3), 9, 16),
        (AFDM, eva(1), 11, 16),
        (OFDM, eva(0.3), 30, 0),
        (OFDM, lambda rng: air.echo(rng, 7.5, 2.5), 9, 16),
        (Waveform(256, 1, 0.3 / 12), lambda rng: air.echo(rng, 12, 0.3), 12, 0),
    ],
    ids=["otfs", "afdm", "ofdm-one-tap", "echo", "matched-one-tap"],
)
def test_raw_errors_and_evm_are_those_of_a_dense_model(wave, channel, snr_db, iterations, rng):
    link = Link(wave, 32, "qpsk", "none")
    errors = bits = expected = 0
    for number in range(4):
        sent = send(rng, link, known_payload(number, 330), snr_db, channel(rng), number, ppm=20)
        meta = measured(link, sent.samples, iterations=iterations).meta
        rate, power, typical = by_the_textbook(link, sent, snr_db, iterations > 0)
        errors, bits = errors + meta["raw_errors"], bits + meta["raw_bits"]
        expected += rate * meta["raw_bits"]
        if power < 2.5 * typical:  # else a few symbols in a fade make the mean
            assert meta["evm_db"] == pytest.approx(10 * np.log10(power), abs=0.7)
    assert bits == 4 * 6 * 448
    assert expected > 100
    assert abs(errors - expected) < 3.5 * expected**0.5 + 0.05 * expected


@pytest.mark.parametrize("wave", [OFDM, OTFS], ids=["ofdm", "otfs"])
def test_the_code_changes_no_figure(wave):
    rows = []
    for code, length in [("none", 780), ("1/2", 385), ("ldpc-1/3", 255)]:  # 14 blocks each
        rng, link = np.random.default_rng(3), Link(wave, 32, "qpsk", code)
        sent = send(rng, link, known_payload(0, length), 14, air.eva(rng, 3.84e6, 0.3))
        packet = measured(link, sent.samples)
        rows.append([packet.meta[key] for key in ("snr_db", "raw_errors", "doppler_spread")])
    snr_db, raw_errors, doppler_spread = np.transpose(rows)
    assert abs(snr_db - 14).max() < 0.4
    assert np.ptp(doppler_spread) < 0.03 * doppler_spread[0]
    assert np.ptp(raw_errors) < 4 * raw_errors.mean() ** 0.5


def test_leakage_is_that_of_the_paths(rng):
    paths = [(0, 0, 1), (12, 0.3 / 256, 0.7j)]
    for wave in (OFDM, OTFS, Waveform(256, 1, 0.3 / 12)):
        link = Link(wave, 32)
        meta = measured(link, air.transmit(rng, link.encode(bytes(500)), 30, paths)).meta
        a = dense.basis(256, wave.d, wave.beta)
        least = 1
        for common in np.linspace(0, 0.3, 7) / 256:
            moved = [(delay, doppler - common, gain) for delay, doppler, gain in paths]
            g = a.conj().T @ dense.block_channel(256, wave.d, wave.beta, moved) @ a
            least = min(least, 1 - np.sum(abs(g.diagonal()) ** 2) / np.sum(abs(g) ** 2))
        assert meta["leakage"] == pytest.approx(least, rel=0.05, abs=2e-4)


def test_a_lost_packet_is_measured_only_if_it_is_a_test_packet(rng):
    link, paths = Link(OTFS, 32, "64qam", "none"), air.eva(rng, 3.84e6, 0.3)
    for payload, known in [(known_payload(207, 900), True), (rng.bytes(900), False)]:
        samples = air.transmit(rng, link.encode(payload, 207), 10, paths)
        (packet,) = link.decode(samples, failures=True, measure=True, iterations=0)
        assert (packet.meta["status"], packet.meta["measured"]) == ("crc_failed", known)
        assert ("raw_errors" in packet.meta) == known
        assert not known or packet.meta["snr_db"] == pytest.approx(10, abs=0.4)


@pytest.mark.parametrize(("sequence", "length"), [(0, 1), (100, 168), (101, 169), (65535, 8192)])
def test_the_receiver_knows_the_test_packets(sequence, length):
    assert _native.test_payload(sequence, length) == known_payload(sequence, length)


def test_without_measure_nothing_is_marked_measured(rng):
    (packet,) = LINK.decode(air.transmit(rng, LINK.encode(b"x"), 20))
    assert packet.meta["measured"] is False
    assert "raw_errors" not in packet.meta


def test_a_burst_without_noise_or_without_its_end_gives_finite_figures():
    burst = LINK.encode(known_payload(0, 300))
    meta = measured(LINK, burst).meta
    assert meta["snr_db"] > 50
    assert meta["evm_db"] < -50
    assert meta["raw_errors"] == 0
    for cut in (100, 300, 2000):
        (packet,) = LINK.decode(burst[:-cut], failures=True, measure=True)
        assert np.isfinite([packet.meta[key] for key in FIGURES]).all()
    assert not packet.meta["measured"]


def mixed_stream(rng, count=6):
    channels = [cases.moving_echo, eva(0.3), cases.one_path]
    bursts = [
        air.transmit(rng, LINK.encode(bytes(200), i), 20, channels[i % 3](rng), ppm=30)
        for i in range(count)
    ]
    return np.concatenate([burst / burst.std() for burst in bursts])


def through_block(stream, chunk=4096, listener=None, **options):
    top, block, store = gr.top_block(), ddwave.receiver(LINK, **options), blocks.message_debug()
    top.connect(blocks.vector_source_c(stream), block)
    top.msg_connect(block, "reports", store, "store")
    if listener:
        top.msg_connect(block, "symbols", listener, "symbols")
    top.run(chunk)
    messages = [store.get_message(i) for i in range(store.num_messages())]
    while not store.empty_p(pmt.intern("store")):
        messages.append(store.delete_head_nowait(pmt.intern("store")))
    return [pmt.to_python(message) for message in messages]


def test_threads_and_the_cutting_of_the_stream_change_no_figure(rng):
    stream = mixed_stream(rng)

    def figures(metas):
        return [[meta[key] for key in ("sequence", "raw_errors", *FIGURES)] for meta in metas]

    wanted = figures(packet.meta for packet in LINK.decode(stream, measure=True))
    assert [row[0] for row in wanted] == list(range(6))
    assert figures(p.meta for p in LINK.decode(stream, measure=True, threads=3)) == wanted
    assert figures(through_block(stream, 37, measure=True)) == wanted
    assert figures(through_block(stream, measure=True, threads=2)) == wanted


def test_an_error_counter_turns_measuring_on(rng):
    reports = through_block(mixed_stream(rng, 2), listener=ddwave.error_counter(LINK))
    assert [report["measured"] for report in reports] == [True, True]


def test_a_live_receiver_measures_some_packets_and_marks_the_others(rng):
    stream = np.tile(air.transmit(rng, LINK.encode(bytes(200)), 30), 200)
    with door.clock(step=0):
        reports = through_block(stream, measure=True, live=True, samp_rate=1e6)
    assert [report["status"] for report in reports] == ["ok"] * 200
    assert reports[0]["measured"]
    assert all(("raw_errors" in report) == report["measured"] for report in reports)
    assert all(abs(r["snr_db"] - 30) < 0.4 for r in reports if r["measured"])
