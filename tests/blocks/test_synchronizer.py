# SPDX-License-Identifier: GPL-3.0-or-later
"""The open chain through the model of the air, and the demodulator's tags and outputs."""

import air
import dense
import flow
import numpy as np
import pmt
import pytest
from dense import error_db, gaussian, qpsk
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform
from open_chain import MATCHED, OFDM, compare, echo, measure, rays, sending, through


def sheared(delay, bins, n=256):
    return Waveform(n, 1, bins / delay)


NEIGHBOURS = {
    "the echo of the manual": (MATCHED, echo(8, 0.3), {}),
    "a stronger echo": (MATCHED, lambda rng: air.echo(rng, 8, 0.3, 3), {}),
    "a faint echo": (MATCHED, lambda rng: air.echo(rng, 8, 0.3, -25), {}),
    "a near, slow echo": (sheared(1, 0.05), echo(1, 0.05), {}),
    "a far, fast echo": (sheared(31, -6), echo(31, -6), {}),
    "a fraction of a symbol": (sheared(12.3, 0.7), echo(12.3, 0.7), {"cp_len": 48}),
    "no delay": (Waveform(256, 256), echo(0, 1), {}),
    "five rays": (OFDM, rays(5), {"iterations": 16}),
    "d = 4": (Waveform(256, 4, 1), echo(8, 2), {}),
    "0 dB": (MATCHED, echo(8, 0.3), {"snr_db": 0}),
    "40 dB": (MATCHED, echo(8, 0.3), {"snr_db": 40}),
    "far-off radios": (MATCHED, echo(8, 0.3), {"radios": {"ppm": -200, "offset": -0.08}}),
    "DC": (MATCHED, echo(8, 0.3), {"radios": {"radio": lambda _, y: y + 3}}),
    "sps = 3": (MATCHED, echo(8, 0.3), {"radios": {"sps": 3}}),
    "64 blocks": (MATCHED, echo(8, 0.3), {"count": 64, "radios": {"ppm": 80}}),
    "n = 120": (sheared(8, 0.3, 120), lambda rng: air.echo(rng, 8, 0.3, n=120), {}),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_evm_is_within_a_decibel_of_the_chain_that_is_given_the_channel(name, rng):
    wave, draw, settings = NEIGHBOURS[name]
    ours, given = compare(rng, wave, draw, 2 if "count" in settings else 6, **settings)
    assert ours < given + 1


@pytest.mark.parametrize(
    ("name", "bursts", "least", "most"),
    [
        ("still EVA", 20, -2, 4),
        ("EVA, 0.01 bins", 20, 4, 14),
        ("EVA, 0.1 bins, 1 block", 20, -1, 3),
        ("24 rays", 6, 6, 16),
        ("cheap radio", 6, 4, 10),
    ],
)
def test_where_a_list_of_paths_stops_being_enough(name, bursts, least, most):
    ours, given = measure(name, bursts)
    assert least < ours - given < most


def framed(x, count=8):
    return through(x, ddwave.framer(256, 32, count))[0]


def test_a_plain_channel_gives_the_samples_back_at_their_level(rng):
    x = 0.6 * gaussian(rng, 8 * 288)
    y = air.transmit(rng, framed(x), 70, offset=3 / 256, ppm=20)
    got, _ = through(y, ddwave.synchronizer(256, 32, 8))
    assert error_db(got, x) < -40


@pytest.mark.parametrize("level_db", [-3, 3])
def test_the_tags_describe_the_output_by_the_channels_formula(level_db, rng):
    x = gaussian(rng, 8 * 288)
    y = air.transmit(rng, framed(x), 30, air.echo(rng, 8, 0.3, level_db), 3 / 256, 20)
    got, tags = through(y, ddwave.synchronizer(256, 32, 8))
    [(at, paths)], [(_, noise)] = tags["paths"], tags["noise_voltage"]
    first, second = sorted(paths)
    assert (at, first[0], second[0]) == pytest.approx((0, 0, 8), abs=0.01)
    assert (second[1] - first[1]) * 256 == pytest.approx(0.3, abs=0.001)
    assert 20 * np.log10(noise) == pytest.approx(-30, abs=0.7)
    wanted = dense.stream_channel(x, [ddwave.Path(round(d), f, g) for d, f, g in paths])
    assert error_db(got[8:], wanted[8:]) < -29


def test_reports_and_times(rng):
    burst = framed(gaussian(rng, 8 * 288))
    x = np.concatenate([np.zeros(500), burst, burst[:3000], np.zeros(250), burst])
    x = air.resample(x, 30) * np.exp(2j * np.pi * 0.005 * np.arange(len(x)))
    x += 0.25 * np.sqrt(2) * 0.1 * gaussian(rng, len(x))
    times = [(0, "rx_time", (100, 0.0)), (500 + len(burst) + 3000, "rx_time", (200, 0.0))]
    marks = [gr.tag_utils.python_to_tag((a, pmt.intern(k), pmt.to_pmt(v))) for a, k, v in times]
    top, store = gr.top_block(), blocks.message_debug()
    block = ddwave.synchronizer(256, 32, 8, samp_rate=1e6)
    top.connect(blocks.vector_source_c(x, tags=marks), block, blocks.null_sink(8))
    top.msg_connect(block, "reports", store, "store")
    top.run()
    reports = [pmt.to_python(store.get_message(i)) for i in range(2)]
    assert (block.bursts(), block.dropped(), block.overflows()) == (2, 1, 1)
    assert [sum(r["rx_time"]) for r in reports] == pytest.approx([100.0005, 200.00025], abs=2e-6)
    for report in reports:
        assert report["snr_db"] == pytest.approx(20, abs=1)
        assert report["frequency_offset"] == pytest.approx(0.01, abs=1e-5)
        assert report["clock_offset_ppm"] == pytest.approx(30, abs=3)


def test_only_whole_bursts_come_out_however_the_stream_is_cut(rng):
    x = gaussian(rng, 3, 2 * 288)
    one, two, three = np.split(framed(x, 2), 3)
    link = Link(OFDM, 32).encode(b"of the link")
    junk = [np.full(99, np.nan), np.full(99, 1e38), gaussian(rng, 5000)]
    y = np.concatenate([one, two[:1500], two, link, *junk, three, one[:2000]])
    y = (y + 0.003 * gaussian(rng, len(y))).astype(np.complex64)
    runs = [through(y, ddwave.synchronizer(256, 32, 2), chunk=c) for c in (None, 1, 61, 4097)]
    assert error_db(runs[0][0], x.ravel()) < -33
    assert [at for at, _ in runs[0][1]["paths"]] == [0, 576, 1152]
    for got, tags in runs[1:]:
        assert (got.tobytes(), tags) == (runs[0][0].tobytes(), runs[0][1])
    assert len(Link(OFDM, 32).decode(y, failures=True)) == 1


@pytest.mark.parametrize("count", [1, 40])
def test_no_burst_waits_for_the_next(count, rng):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    late = ddwave.channel([(0, 0, 0.3), (60, 0, 1)], length_tag="packet_len")
    x = blocks.vector_source_c(gaussian(rng, count * 288))
    both = blocks.stream_mux(gr.sizeof_gr_complex, [count * 288, 1])
    top.connect(
        x, both, ddwave.framer(256, 32, count), late, ddwave.synchronizer(256, 32, count), sink
    )
    top.connect(ddwave.transmitter(Link(OFDM, 32)), (both, 1))  # keeps the stream open
    with flow.running(top):
        flow.wait_for(lambda: len(sink.data()) == count * 288, 20)


def test_ends_that_disagree_and_a_demodulator_without_paths_are_named():
    log = flow.python_output("""
top, wave = gr.top_block(), ddwave.Waveform(64)
chain = [ddwave.framer(64, 16, 2), ddwave.synchronizer(64, 16, 3), blocks.null_sink(8)]
top.connect(blocks.vector_source_c([0] * 1600), *chain)
source, sink = blocks.vector_source_c([0] * 640, vlen=64), blocks.null_sink(512)
top.connect(source, ddwave.demodulator(wave, 16, []), sink)
top.run()
""")
    assert log.count("the same n, cp_len and blocks") == 1
    assert log.count("there are no paths yet") == 1


@pytest.mark.parametrize("chunk", [1, None])
def test_the_demodulator_follows_tags_and_ignores_bad_ones(chunk, rng):
    wave, s = Waveform(16, 1, 2), qpsk(rng, 6, 16)
    x = through(s, *sending(wave, 1, 4)[:2])[0].reshape(2, -1)
    channels = [[(0, 0.01, 1), (1, 0.01 + 2 / 16, 0.5j)], [(2, -0.03, 0.2)]]
    y = [dense.stream_channel(a, [ddwave.Path(*p) for p in b]) for a, b in zip(x, channels)]
    tags = [(0, "paths", channels[0]), (25, "paths", "none"), (60, "paths", channels[1])]
    tags += [(80, "noise_voltage", -1), (100, "noise_voltage", 0.2)]
    block = ddwave.demodulator(wave, 4, [], start=77)
    assert block.paths() == []
    got, _ = through(np.concatenate(y), ddwave.cp_remover(wave, 4), block, tags=tags, chunk=chunk)
    assert error_db(got, (s * [[1], [1], [1], [1], [1], [0.5]]).ravel()) < -100
    assert (block.paths(), block.noise_voltage()) == (channels[1], 0.2)


@pytest.mark.parametrize(
    "wave",
    [
        Waveform(16, 2, 1, np.exp(1j * np.arange(16))),
        Waveform.otfs(2, 8),
        Waveform.afdm(16, 0.1, 0.3),
    ],
    ids=["gamma", "otfs", "afdm"],
)
def test_the_further_outputs_are_the_terms_of_one_tap(wave, rng):
    paths = [(1, 0.013, 2), (3, 0.013 + 2 * wave.beta / wave.d / 16, 1j)]
    s, top = qpsk(rng, 5, 16), gr.top_block()
    chain = flow.five_blocks(wave, 4, paths, start=1000)
    chain[-1].set_noise_voltage(0.5)
    sinks = [blocks.vector_sink_c(16) for _ in range(3)]
    top.connect(blocks.vector_source_c(s.ravel(), vlen=16), *chain)
    for port, sink in enumerate(sinks):
        top.connect((chain[-1], port), sink)
    top.run(2)
    equalized, z, g = (np.array(sink.data()) for sink in sinks)
    assert error_db(z, g * s.ravel()) < -100
    assert error_db(equalized, g.conj() * z / (abs(g) ** 2 + 0.25)) < -100
