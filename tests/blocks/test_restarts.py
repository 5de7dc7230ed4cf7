# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block after lock() and unlock(), and after stop(), wait() and start()."""

import flow
import numpy as np
import pmt
import pytest
from dense import error_db, qpsk
from gnuradio import blocks, ddwave, gr, pdu
from gnuradio.ddwave import Link, Waveform
from open_chain import receiving, sending, tags_of

LINK = Link(Waveform(256), 32)
WAVE, PATHS = Waveform(64, 1, 0.1), [(0, 0.0013, 1), (3, 0.0013 + 0.3 / 64, 0.5)]

either_way = pytest.mark.parametrize("way", ["unlock", "start"])


def restart(top, way, meanwhile=lambda: None):
    if way == "unlock":
        top.lock()
        meanwhile()
        top.unlock()
    else:
        top.stop()
        top.wait()
        meanwhile()
        top.start()


class Gate(gr.sync_block):
    """Passes samples on while it has an allowance, so that a restart falls where a test says."""

    def __init__(self, allowance):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.allowance = allowance

    def work(self, inputs, outputs):
        count = min(self.allowance, len(inputs[0]))
        outputs[0][:count] = inputs[0][:count]
        self.allowance -= count
        return count


def errors_around_restarts(chain, way, rng, meanwhile=lambda top: None):
    """The error of a repeated block after each of three restarts, from its first vector on."""
    s, top, sink = qpsk(rng, 64), gr.top_block(), blocks.vector_sink_c(64)
    slow = blocks.throttle(64 * gr.sizeof_gr_complex, 2e4)
    top.connect(blocks.vector_source_c(s, True, 64), *chain, slow, sink)
    with flow.running(top):
        for turn in range(4):
            flow.wait_for(lambda: sink.nitems_read(0) >= 100)
            if turn < 3:
                restart(top, way, lambda: meanwhile(top))
    got = np.reshape(sink.data(), (-1, 64))
    return max(error_db(block, s) for block in got)


@either_way
def test_the_known_channel_chain_stays_right(way, rng):
    assert errors_around_restarts(flow.five_blocks(WAVE, 8, PATHS, start=500), way, rng) < -80


def test_it_stays_right_when_the_channel_is_exchanged(rng):
    chain = flow.five_blocks(WAVE, 8, PATHS)

    def exchange(top):
        top.disconnect(*chain[1:4])
        chain[2] = ddwave.channel(PATHS)
        top.connect(*chain[1:4])

    assert errors_around_restarts(chain, "unlock", rng, exchange) < -80


@either_way
def test_the_open_chain_stays_right(way, rng):
    channel = ddwave.channel([(2 * d, f / 2, g) for d, f, g in PATHS], length_tag="packet_len")
    chain = [*sending(WAVE, 5, 8), channel, *receiving(WAVE, 5, 8)]
    assert errors_around_restarts(chain, way, rng) < -30


def test_a_second_run_goes_on_in_time_and_has_new_noise(rng):
    s, top, sink = qpsk(rng, 3 * 64), gr.top_block(), blocks.vector_sink_c(64)
    source = blocks.vector_source_c(s, vlen=64)
    top.connect(source, *flow.five_blocks(WAVE, 8, PATHS, 0.01), sink)
    top.run()
    source.rewind()
    top.run()
    first, second = np.split(np.array(sink.data()), 2)
    assert error_db(second, s) < -30
    assert error_db(second, first) > -45


def test_a_demodulator_that_cannot_know_its_place_says_so():
    log = flow.python_output("""
top, sink = gr.top_block(), blocks.null_sink(512)
top.connect(blocks.null_source(512), ddwave.demodulator(ddwave.Waveform(64), 8, [(0, 0.01)]), sink)
top.start()
for _ in range(2):
    while not sink.nitems_read(0):
        pass
    top.lock()
    top.unlock()
top.stop()
top.wait()
""")
    assert "the flowgraph was restarted" in log


@either_way
@pytest.mark.parametrize("stream", [False, True], ids=["pdus", "bytes"])
def test_the_link_loses_only_the_burst_that_was_cut(way, stream, rng):
    payloads = [rng.bytes(300) for _ in range(30)]
    top, gate, sink = (
        gr.top_block(),
        Gate(int(2.5 * LINK.burst_length(300))),
        blocks.vector_sink_b(),
    )
    sender = ddwave.transmitter(LINK, length_tag="packet_len" * stream)
    listener, bursts = ddwave.receiver(LINK, length_tag="packet_len"), blocks.vector_sink_c()
    top.connect(sender, gate, listener, sink)
    top.connect(gate, bursts)
    if stream:
        source = blocks.vector_source_b(list(b"".join(payloads)))
        top.connect(source, blocks.stream_to_tagged_stream(1, 1, 300, "packet_len"), sender)
    for payload in [] if stream else payloads:
        flow.post(sender, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(300, list(payload))))

    with flow.running(top):
        flow.wait_for(lambda: len(sink.data()) == 600 and not gate.allowance and sender.sent() > 5)
        flow.wait_for(lambda: bursts.nitems_read(0) == gate.nitems_written(0))
        restart(top, way)
        gate.allowance = 10**9
        flow.wait_for(lambda: len(sink.data()) >= 29 * 300)
    assert bytes(sink.data()) == b"".join(payloads[:2] + payloads[3:])
    assert (sender.sent(), listener.overflows()) == (30, 0)
    starts = [at // LINK.burst_length(300) for at, _ in tags_of(bursts)["packet_len"]]
    assert starts == [*range(3), *range(27)]  # no sample went out without its length tag


@either_way
def test_a_receiver_reads_the_bursts_that_were_waiting_for_it(way):
    burst, top = Link(Waveform(256), 32, "256qam", "none").encode(bytes(8192)), gr.top_block()
    source, listener = (
        blocks.vector_source_c(np.tile(burst, 20)),
        ddwave.receiver(LINK, 16, 0, None, "len"),
    )
    source.set_min_output_buffer(0, 2**17)
    late = blocks.stream_mux(1, [1, 2**30])  # takes nothing until its first input has a byte
    waker = pdu.pdu_to_tagged_stream(gr.types.byte_t)
    top.connect(waker, late, blocks.null_sink(1))
    top.connect(source, listener, (late, 1))
    with flow.running(top):
        flow.wait_for(lambda: listener.nitems_written(0) >= 2**16 - 1)
        flow.wait_for(lambda: source.nitems_written(0) - listener.nitems_read(0) > 5 * len(burst))
        restart(top, way)
        flow.post(waker, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [0])))
        flow.wait_for(lambda: listener.packets() >= 19)


def test_no_buffer_shrinks_in_a_second_run_and_a_users_limit_holds():
    top, limited = gr.top_block(), ddwave.modulator(WAVE)
    chain = [*sending(WAVE, 5, 8), ddwave.channel(PATHS), *receiving(WAVE, 5, 8)]
    sender = ddwave.transmitter(LINK, length_tag="packet_len")
    top.connect(blocks.vector_source_c([], vlen=64), limited, *chain, blocks.null_sink(512))
    top.connect(blocks.vector_source_b([]), sender, blocks.null_sink(8))
    limited.set_max_output_buffer(0, 16)
    for _ in range(3):
        top.run()
        for block in [*chain, sender]:
            width = block.output_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex
            noted = block.max_output_buffer(0)  # an older GNU Radio notes the buffer's size there
            assert (noted if noted > 0 else block.min_output_buffer(0)) * width >= 65536, (
                block.name()
            )
        assert limited.max_output_buffer(0) == 16
