# SPDX-License-Identifier: GPL-3.0-or-later
"""The link with tagged streams of bytes, and among GNU Radio's own blocks."""

import air
import flow
import numpy as np
import pmt
import pytest
from gnuradio import blocks, ddwave, filter, gr, pdu
from gnuradio.ddwave import Link, Waveform
from open_chain import run_in_chunks, tags_of

LINK = Link(Waveform(256), 32)


def tagged(data, tags):
    marks = [gr.tag_utils.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v))) for at, k, v in tags]
    return blocks.vector_source_b(list(data), tags=marks)


def packets(payloads):
    starts = np.cumsum([0, *map(len, payloads)]).tolist()
    return tagged(b"".join(payloads), [(a, "packet_len", len(p)) for a, p in zip(starts, payloads)])


def cross(source, *between, chunk=None, key="packet_len", **options):
    """The packets that come out of a flowgraph which must end by itself, and their tags."""
    top, sink = gr.top_block(), blocks.vector_sink_b()
    ends = (
        ddwave.transmitter(LINK, length_tag=key, **options),
        ddwave.receiver(LINK, length_tag=key),
    )
    run_in_chunks(top, [source, ends[0], *between, ends[1], sink], chunk)
    data, tags = bytes(sink.data()), tags_of(sink)
    assert sum(size for _, size in tags.get(key, [])) == len(data)
    return [data[at : at + size] for at, size in tags.get(key, [])], tags


def test_a_file_of_24_000_packets_crosses_whole_and_the_flowgraph_ends(tmp_path, rng):
    data, link = rng.bytes(24_000 * 40 - 7), Link(Waveform(256), 0, "qpsk", "none")
    (tmp_path / "in").write_bytes(data)
    top, sink = gr.top_block(), blocks.file_sink(1, str(tmp_path / "out"))
    sender = ddwave.transmitter(link, 8448, "packet_len")
    top.connect(
        blocks.file_source(1, str(tmp_path / "in")),
        blocks.stream_to_tagged_stream(1, 1, 40, "packet_len"),
        sender,
        ddwave.receiver(link, length_tag="packet_len"),
        sink,
    )
    top.run()
    sink.close()
    assert (tmp_path / "out").read_bytes() == data
    assert (sender.sent(), sender.dropped()) == (24_000, 0)


@pytest.mark.parametrize("chunk", [100, None])
def test_packets_keep_their_bounds_and_bring_their_metadata(chunk, rng):
    payloads = [rng.bytes(size) for size in (1, 8192, 3, 700, 1)]
    got, tags = cross(packets(payloads), chunk=chunk)
    assert got == payloads
    assert tags["sequence"] == [(at, k) for k, (at, _) in enumerate(tags["packet_len"])]


@pytest.mark.parametrize(
    ("size", "tags", "sizes"),
    [
        (0, [], []),
        (2500, [], [1000, 1000, 500]),
        (9000, [(0, 8999)], [8192, 807, 1]),
        (30, [(0, 20), (5, 10)], [5, 10, 10, 5]),
        (30, [(0, 10), (10, "ten"), (15, -1), (20, 0), (20, 2**40)], [10, 10, 10]),
    ],
    ids=["empty", "no tags", "too long", "overlap and gap", "bad tags"],
)
def test_no_byte_is_lost_whatever_the_tags_say(size, tags, sizes, rng):
    data = rng.bytes(size)
    got, _ = cross(tagged(data, [(at, "len", value) for at, value in tags]), key="len")
    assert (b"".join(got), list(map(len, got))) == (data, sizes)


def test_tags_stand_for_a_pdus_metadata_and_padding_lies_inside_the_length():
    tags = [(0, "len", 1), (0, "tx_time", (5, 0.25)), (0, "tx_freq", 1e9), (0, "rx_time", (1, 0.0))]
    tags += [(1, "len", 1), (1, "waveform", {"d": 3}), (2, "len", 1), (2, "waveform", {"d": 4})]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    sender = ddwave.transmitter(LINK, length_tag="len", pad_before=10, pad_after=20)
    top.connect(tagged(b"abc", tags), sender, sink)
    top.run()
    bursts = LINK.encode(b"a"), Link(Waveform(256, 4), 32).encode(b"c", 2)
    np.testing.assert_array_equal(
        sink.data(), np.concatenate([np.pad(b, (10, 20)) for b in bursts])
    )
    length = len(bursts[0]) + 30
    assert tags_of(sink) == {
        "packet_len": [(0, length), (length, length)],
        "tx_time": [(0, (5, 0.25))],
        "tx_freq": [(0, 1e9)],
    }
    assert sender.dropped() == 1


def test_bursts_from_other_threads_come_in_order_although_the_stream_pauses(rng):
    link, payloads = Link(Waveform(256, 16), 32), [rng.bytes(300) for _ in range(4)]
    x = [air.transmit(rng, link.encode(p), 25, air.eva(rng, 7.68e6, 0.3, rays=4)) for p in payloads]
    x = np.concatenate([each / each.std() for each in x])
    top, sink = gr.top_block(), blocks.vector_sink_b()
    both = blocks.stream_mux(gr.sizeof_gr_complex, [len(x), 1])
    listener = ddwave.receiver(link, length_tag="packet_len", threads=3)
    top.connect(blocks.vector_source_c(x), both, listener, sink)
    top.connect(ddwave.transmitter(link), (both, 1))  # keeps the stream open
    with flow.running(top):
        flow.wait_for(lambda: len(sink.data()) == 1200, 20)
    assert bytes(sink.data()) == b"".join(payloads)
    assert {model for _, model in tags_of(sink)["model"]} == {"fading"}


@pytest.mark.parametrize("taps", [129, 1025])
def test_padding_of_four_times_the_taps_pushes_the_last_burst_out_of_a_filter(taps):
    def delay():
        return filter.fft_filter_ccc(1, [0] * (taps - 1) + [1])

    assert cross(packets([b"a", b"b"]), delay(), pad_after=4 * taps)[0] == [b"a", b"b"]
    assert b"b" not in cross(packets([b"a", b"b"]), delay())[0] or taps < 1000


@pytest.mark.parametrize("via_channel", [False, True])
def test_a_tagged_stream_mux_takes_the_longest_bursts_in_every_run(via_channel, rng):
    payloads = [[rng.bytes(8192), b"short"], [rng.bytes(8192), rng.bytes(500)]]
    top, mux = gr.top_block(), blocks.tagged_stream_mux(gr.sizeof_gr_complex, "packet_len")
    sources, store = [packets(each) for each in payloads], blocks.message_debug()
    for port, source in enumerate(sources):
        chain = [ddwave.channel([(0, 0)], length_tag="packet_len")] * via_channel
        top.connect(source, ddwave.transmitter(LINK, length_tag="packet_len"), *chain, (mux, port))
    sink, whole = blocks.vector_sink_b(), pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    top.connect(mux, ddwave.receiver(LINK, length_tag="packet_len"), sink)
    top.connect(mux, blocks.multiply_const_cc(2), whole)
    top.msg_connect(whole, "pdus", store, "store")
    for _ in range(2):
        top.run()
        for source in sources:
            source.rewind()
    assert bytes(sink.data()) == b"".join(a + b for a, b in zip(*payloads)) * 2
    assert store.num_messages() == 4


def test_a_tagged_stream_mux_takes_the_framers_bursts():
    top, mux = gr.top_block(), blocks.tagged_stream_mux(gr.sizeof_gr_complex, "packet_len")
    found = ddwave.synchronizer(256, 32, 200)
    for port in range(2):
        top.connect(blocks.vector_source_c([0]), ddwave.framer(256, 32, 200), (mux, port))
    top.connect(mux, found, blocks.null_sink(gr.sizeof_gr_complex))
    top.run()
    assert found.bursts() == 2


def test_what_is_odd_in_a_stream_is_said_once():
    log = flow.python_output("""
marks = [(2000, "packet_len", 9000), (2000, "tx_time", (1, 0.0)), (11000, "packet_len", 9000)]
tags = [gr.tag_utils.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v))) for at, k, v in marks]
sender = ddwave.transmitter(ddwave.Link(ddwave.Waveform(256), 32), length_tag="packet_len")
top = gr.top_block()
top.connect(blocks.vector_source_b([0] * 20000, tags=tags), sender, blocks.null_sink(8))
top.run()
""")
    for words in "with no 'packet_len' tag", "9000 bytes goes in parts", "takes it for late":
        assert log.count(words) == 1


def test_a_burst_that_no_mux_can_be_made_to_take_is_named():
    log = flow.python_output("""
import os
top, mux = gr.top_block(), blocks.tagged_stream_mux(8, "packet_len")
framer = ddwave.framer(256, 32, 1, pad_after=2**21)
top.connect(blocks.vector_source_c([0]), framer, mux, blocks.null_sink(8))
top.start()
while not framer.nitems_written(0):
    pass
os._exit(0)
""")
    assert "a min_output_buffer of twice" in log
