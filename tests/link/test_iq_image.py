# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's IQ image is taken out and reported, and nothing else is taken for one."""

import air
import numpy as np
import pytest
from dense import qpsk
from flow import run_in_chunks
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform
from open_chain import evm_db, receiving, sending, tags_of, through

OFDM, OTFS, CARRIER = Waveform(256), Waveform(256, 16), Waveform(256, 256)


def imaged(level_db, turns=None, dc=0):
    def radio(rng, y):
        image = 10 ** (level_db / 20) * np.exp(2j * np.pi * (turns or rng.random()))
        return y + image * y.conj() + dc

    return radio


def heard(rng, link, snr_db, size=1000, **how):
    return air.transmit(rng, link.encode(rng.bytes(size)), snr_db, sps=link.sps, **how)


@pytest.mark.parametrize(
    ("wave", "modulation", "level_db", "how"),
    [
        (OFDM, "256qam", -20, {}),
        (OTFS, "256qam", -20, {"offset": 0.01, "ppm": 20}),
        (OFDM, "64qam", -15, {"offset": -0.2}),
        (OFDM, "256qam", -10, {"paths": [(0, 0, 1), (28.5, 0, 0.6j)]}),
        (OFDM, "256qam", -35, {"offset": 0.003}),
        (CARRIER, "bpsk", -20, {}),
    ],
)
@pytest.mark.parametrize("sps", [2, 5])
def test_a_first_burst_is_read_as_if_there_were_no_image(wave, modulation, level_db, how, sps):
    link = Link(wave, 40, modulation, "3/4", sps)
    for seed in range(3):
        packets = [
            link.decode(heard(np.random.default_rng(seed), link, 38, radio=radio, **how))[0]
            for radio in (imaged(level_db, 0.3 * seed + 0.1, 0.2), lambda _, y: y + 0.2)
        ]
        assert packets[0].meta["image_db"] == pytest.approx(level_db, abs=1)
        assert packets[0].meta["evm_db"] < packets[1].meta["evm_db"] + 0.7
        assert packets[1].meta["image_db"] == -np.inf


def test_the_measured_snr_leaves_the_image_out(rng):
    link = Link(OTFS, 32, "64qam")
    (packet,) = link.decode(heard(rng, link, 35, radio=imaged(-18)), measure=True)
    assert packet.meta["snr_db"] == pytest.approx(35, abs=0.5)


@pytest.mark.parametrize("wave", [CARRIER, OTFS, Waveform(256, 128)])
@pytest.mark.parametrize("snr_db", [3, 20, 70])
def test_real_valued_signals_show_no_image(rng, wave, snr_db):
    link = Link(wave, 32, "bpsk")
    packets = link.decode(np.concatenate([heard(rng, link, snr_db, 200) for _ in range(8)]))
    assert [packet.meta["image_db"] for packet in packets] == [-np.inf] * 8


def test_a_burst_that_repeats_through_a_long_echo_shows_no_image():
    link = Link(OFDM, 128)
    burst = np.pad(link.encode(bytes(100)), (0, 30_000))
    packets = link.decode(np.tile(burst + 0.8j * np.roll(burst, 200), 40))
    assert [packet.meta["image_db"] for packet in packets] == [-np.inf] * 40


@pytest.mark.parametrize("level_db", [15, 25, 40])
def test_a_click_in_the_preamble_shows_no_image(rng, level_db):
    link = Link(OFDM, 32)
    for place in range(150, 950, 100):
        burst = link.encode(rng.bytes(50))
        burst[place] += 0.25 * 10 ** (level_db / 20)
        assert link.decode(burst)[0].meta["image_db"] == -np.inf


def test_bursts_in_fading_add_up_and_show_no_image_that_is_not_there(rng):
    link = Link(OFDM, 32)
    paths = [air.eva(rng, 3.84e6, 0.3, rays=4) for _ in range(12)]
    x = np.concatenate([heard(rng, link, 25, 100, paths=each) for each in paths])
    assert {packet.meta["image_db"] for packet in link.decode(x)} == {-np.inf}
    last = link.decode(imaged(-28)(rng, x))[-1]
    assert last.meta["image_db"] == pytest.approx(-28, abs=2)


def test_a_stream_of_many_levels_and_images_however_it_is_cut(rng):
    link = Link(OFDM, 32, "256qam", "3/4")
    levels = [-20, -20, -20, -14, -14, -30, -30]
    bursts = [heard(rng, link, 36, radio=imaged(level, level / 7 + 0.05)) for level in levels]
    x = np.concatenate([np.pad(burst, (0, 40_000 * (k % 2))) for k, burst in enumerate(bursts)])
    packets = link.decode(x)
    assert [packet.meta["image_db"] for packet in packets] == pytest.approx(levels, abs=1)
    assert [p.meta for p in link.decode(x, threads=2)] == [p.meta for p in packets]
    for chunk in (97, 4001):
        assert images_and_errors(x, link, chunk) == [
            (p.meta["image_db"], p.meta["evm_db"]) for p in packets
        ]


def images_and_errors(x, link, chunk):
    sink, receiver = blocks.vector_sink_b(), ddwave.receiver(link, length_tag="length")
    run_in_chunks(gr.top_block(), [blocks.vector_source_c(x), receiver, sink], chunk)
    tags = tags_of(sink)
    return [(a, b) for (_, a), (_, b) in zip(tags["image_db"], tags["evm_db"])]


@pytest.mark.parametrize("real", [False, True])
def test_the_synchronizer_takes_the_image_out(rng, real):
    symbols = qpsk(rng, 8, 256)
    symbols = np.sign(symbols.real).astype(np.complex64) if real else symbols
    x, _ = through(symbols, *sending(CARRIER, 8))
    errors = []
    for radio in (imaged(-15, 0.3), None):
        y = air.transmit(np.random.default_rng(1), x, 35, radio=radio)
        errors.append(evm_db(through(y, *receiving(CARRIER, 8))[0], symbols))
    assert errors[0] < errors[1] + 0.5 < -32
