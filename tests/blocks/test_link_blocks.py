# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and receiver in flowgraphs."""

import contextlib

import flow
import numpy as np
import pmt
import pytest
from dense import gaussian
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform

LINK = Link(Waveform(256), 32)


def pdu(payload, **meta):
    return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(payload), list(payload)))


def stored(store):
    messages = map(store.get_message, range(store.num_messages()))
    return [(pmt.to_python(pmt.car(m)), pmt.to_python(pmt.cdr(m))) for m in messages]


@contextlib.contextmanager
def loopback(link=LINK, chunk=None, **options):
    top, store = gr.top_block(), blocks.message_debug()
    sender, listener = ddwave.transmitter(link, **options), ddwave.receiver(link)
    top.connect(sender, listener)
    top.msg_connect(listener, "pdus", store, "store")
    top.start(*([chunk] if chunk else []))
    try:
        yield sender, store
    finally:
        top.stop()
        top.wait()


def receive(x, chunk=None, tags=(), port="pdus"):
    """Run a flowgraph that must end with its input."""
    top, store, listener = gr.top_block(), blocks.message_debug(), ddwave.receiver(LINK)
    marks = [gr.tag_utils.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v))) for at, k, v in tags]
    top.connect(blocks.vector_source_c(x, tags=marks), listener)
    top.msg_connect(listener, port, store, "store")
    top.run(*([chunk] if chunk else []))
    flow.wait_for(lambda: store.num_messages() >= listener.packets())
    return stored(store), listener


def test_ten_thousand_of_ten_thousand(rng):
    payloads = [rng.bytes(size) for size in rng.integers(1, 200, 10_000)]
    with loopback() as (sender, store):
        for payload in payloads:
            flow.post(sender, "pdus", pdu(payload))
        flow.wait_for(lambda: store.num_messages() == len(payloads), 200)
    packets = stored(store)
    assert [data.tobytes() for _, data in packets] == payloads
    assert [meta["sequence"] for meta, _ in packets] == list(range(10_000))


@pytest.mark.parametrize(
    "link",
    [
        LINK,
        Link(Waveform(64), 0, "256qam", "none"),
        Link(Waveform(460), 0, "256qam", "none", 3),
        Link(Waveform(4096, 64), 300, "bpsk"),
    ],
    ids=str,
)
def test_no_burst_waits_for_the_next_or_stalls(link):
    with loopback(link, chunk=1000) as (sender, store):
        for count, size in enumerate([1, 8192, 1, 1, 1], 1):
            flow.post(sender, "pdus", pdu(bytes(size)))
            flow.wait_for(lambda count=count: store.num_messages() == count, 20)


def test_a_cut_burst_does_not_hold_the_next_back():
    top, store, listener = gr.top_block(), blocks.message_debug(), ddwave.receiver(LINK)
    x = np.concatenate([LINK.encode(bytes(8192))[:7777], LINK.encode(bytes(100))])
    source = blocks.vector_source_c(x)
    silent = ddwave.transmitter(LINK)  # keeps the stream open after x
    both = blocks.stream_mux(gr.sizeof_gr_complex, [len(x), 1])
    top.connect(source, both, listener)
    top.connect(silent, (both, 1))
    top.msg_connect(listener, "pdus", store, "store")
    top.start()
    try:
        flow.wait_for(lambda: store.num_messages() == 1, 20)
    finally:
        top.stop()
        top.wait()
    assert listener.crc_failures() == 1


@pytest.mark.parametrize("chunk", [1, 61, 4097, None])
def test_nothing_depends_on_the_scheduler_and_the_last_packet_arrives(chunk, rng):
    bursts = [LINK.encode(b"one"), LINK.encode(bytes(900))[:4000], LINK.encode(b"two")[:-60]]
    x = np.concatenate(bursts)
    x = (x + 0.05 * gaussian(rng, len(x))).astype(np.complex64)
    packets, listener = receive(x, chunk)
    wanted = LINK.decode(x)
    assert [data.tobytes() for _, data in packets] == [b"one", b"two"]
    assert [meta for meta, _ in packets] == [packet.meta for packet in wanted]
    assert (listener.detections(), listener.crc_failures()) == (3, 1)


@pytest.mark.parametrize("length", [0, 1, 2, 3000])
def test_a_flowgraph_ends_with_any_file(length):
    assert receive(np.zeros(length, np.complex64))[1].detections() == 0


def test_failed_headers_are_counted():
    x = LINK.encode(b"x")
    x[1100:] = 0
    assert receive(x)[1].header_failures() == 1


def test_symbols_for_display():
    [(_, symbols)], _ = receive(LINK.encode(bytes(100)), port="symbols")
    np.testing.assert_allclose(symbols**4, -np.ones(4 * 224), atol=0.1)


def test_time_follows_the_tags_and_a_break_drops_one_frame():
    whole, cut = LINK.encode(b"whole"), LINK.encode(bytes(3000))[:9000]
    x = np.concatenate([np.zeros(500), whole, cut, np.zeros(250), whole])
    tags = [
        (0, "rx_time", (100, 0.9999)),
        (0, "rx_rate", 1e6),
        (1000, "rx_time", (101, 0.0009)),  # a retune: no sample is lost
        (500 + len(whole) + len(cut), "rx_time", (200, 0.5)),
    ]
    packets, listener = receive(x, tags=tags)
    times = [meta["rx_time"] for meta, _ in packets]
    np.testing.assert_allclose(times, [(101, 0.0004), (200, 0.50025)], atol=1e-9, rtol=0)
    assert (listener.overflows(), listener.crc_failures()) == (1, 1)


def test_times_without_a_rate_cost_no_packet():
    x = np.tile(LINK.encode(bytes(500)), 3)
    packets, _ = receive(x, tags=[(at, "rx_time", (0, at / 1e6)) for at in range(0, len(x), 4096)])
    assert len(packets) == 3


def test_bursts_are_tagged_and_the_flowgraph_ends_with_its_sender():
    top, sender, sink = gr.top_block(), ddwave.transmitter(LINK), blocks.vector_sink_c()
    top.connect(sender, sink)
    flow.post(sender, "pdus", pdu(b"a"))
    flow.post(sender, "pdus", pdu(bytes(8192), tx_time=(5, 0.25)))
    flow.post(sender, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.run()
    first, second = LINK.encode(b"a"), LINK.encode(bytes(8192), 1)
    np.testing.assert_array_equal(sink.data(), np.concatenate([first, second]))
    assert sorted((t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()) == [
        (0, "packet_len", len(first)),
        (len(first), "packet_len", len(second)),
        (len(first), "tx_time", (5, 0.25)),
    ]


def test_a_report_serves_as_a_waveform_but_a_misspelt_key_does_not():
    with loopback() as (sender, store):
        report = Link(Waveform(256, 2, 3), 32).decode(Link(Waveform(256, 2, 3), 32).encode(b"a"))[0]
        flow.post(sender, "pdus", pdu(b"a", waveform={"d": 4, "bta": 1}))
        flow.post(sender, "pdus", pdu(b"b", waveform=report.meta | {"paths": []}))
        flow.wait_for(store.num_messages)
        meta, data = pmt.to_python(pmt.car(store.get_message(0))), pmt.cdr(store.get_message(0))
        assert (meta["d"], meta["beta"], bytes(pmt.u8vector_elements(data))) == (2, 3, b"b")
        assert sender.dropped() == 1


def test_the_waveform_changes_between_packets():
    with loopback() as (sender, store):
        flow.post(sender, "waveform", pmt.to_pmt({"d": 5}))
        flow.post(sender, "waveform", pmt.to_pmt({"d": 4, "beta": 0.5, "modulation": "16qam"}))
        flow.wait_for(lambda: sender.waveform() == Waveform(256, 4, 0.5))
        for meta in {}, {"waveform": {"d": 16}}, {}:
            flow.post(sender, "pdus", pdu(b"x", **meta))
        flow.wait_for(lambda: store.num_messages() == 3)
        with pytest.raises(ValueError, match=r"cannot follow a change from n=256.* to n=128"):
            sender.set_waveform(Waveform(128))
    seen = [(meta["d"], meta["beta"], meta["modulation"]) for meta, _ in stored(store)]
    assert seen == [(4, 0.5, "16qam"), (16, 0, "16qam"), (4, 0.5, "16qam")]


def test_bad_pdus_are_dropped_and_counted():
    bad = [
        pmt.PMT_NIL,
        pmt.intern("text"),
        pdu(b""),
        pdu(bytes(8193)),
        pdu(b"x", tx_time="soon"),
        pdu(b"x", tx_time=(-1, 0.0)),
        pdu(b"x", waveform={"d": 3}),
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])),
        pmt.cons(pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.init_u8vector(1, [1])),
    ]
    with loopback() as (sender, store):
        for message in [*bad, pdu(b"good")]:
            flow.post(sender, "pdus", message)
        flow.wait_for(lambda: store.num_messages() == 1)
    assert (sender.dropped(), stored(store)[0][1].tobytes()) == (len(bad), b"good")
    assert stored(store)[0][0]["sequence"] == len(bad)


def test_pdus_that_find_the_queue_full_leave_a_gap_of_their_number():
    top, store = gr.top_block(), blocks.message_debug()
    sender, listener = ddwave.transmitter(LINK, queue_bytes=10_000), ddwave.receiver(LINK)
    top.connect(sender, listener)
    top.msg_connect(listener, "pdus", store, "store")
    for number in range(25):
        flow.post(sender, "pdus", pdu(bytes([number]) * 744))
    with flow.running(top):
        flow.wait_for(lambda: store.num_messages() + sender.dropped() == 25)
        flow.post(sender, "pdus", pdu(bytes([25])))
        flow.wait_for(lambda: store.num_messages() + sender.dropped() == 26)
    assert sender.dropped() == 15
    numbers = [(meta["sequence"], payload[0]) for meta, payload in stored(store)]
    assert numbers == [(k, k) for k in [*range(10), 25]]


def test_a_change_of_waveform_undoes_no_change_of_rate():
    message, port = pmt.to_pmt({"n": 256, "d": 4, "beta": 1.0}), pmt.intern("waveform")
    for key in range(2000):  # so that the block is still reading one when the rate changes
        message = pmt.acons(pmt.intern(f"key {key}"), pmt.PMT_T, message)
    with loopback() as (sender, store):
        for turn, modulation in enumerate(["16qam", "bpsk"] * 2):
            for _ in range(100):
                flow.post(sender, "waveform", message)
            flow.wait_for(lambda: sender.nmsgs(port) < 100)
            sender.set_link(Link(Waveform(256), 32, modulation))
            flow.wait_for(lambda: sender.empty_p(port))
            flow.post(sender, "pdus", pdu(b"x"))
            flow.wait_for(lambda turn=turn: store.num_messages() > turn)
            assert stored(store)[-1][0]["modulation"] == modulation
    assert 4 in [meta["d"] for meta, _ in stored(store)]


def test_the_queue_is_bounded_when_the_radio_stalls():
    top, sender = gr.top_block(), ddwave.transmitter(LINK, queue_bytes=100_000)
    stalled = blocks.add_cc()
    top.connect(sender, stalled, blocks.null_sink(gr.sizeof_gr_complex))
    top.connect(ddwave.transmitter(LINK), (stalled, 1))
    top.start()
    try:
        message = pdu(bytes(744))
        for _ in range(1000):
            flow.post(sender, "pdus", message)
        flow.wait_for(lambda: sender.dropped() + sender.queued() + sender.sent() >= 999)
        assert sender.queued() <= 100
        assert sender.dropped() >= 890
    finally:
        top.stop()
        top.wait()
