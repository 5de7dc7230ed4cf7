# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver's other threads hold when its flowgraph is stopped."""

import air
import numpy as np
import pytest
from flow import running, wait_for
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform

LINK = Link(Waveform(256, 16), 32)


@pytest.mark.parametrize("measure", [False, True])
def test_every_burst_that_was_read_is_reported(measure, rng):
    sent = [LINK.encode(rng.bytes(2000)) for _ in range(6)]
    heard = [air.transmit(rng, burst, 15, air.eva(rng, 3.84e6, 0.3, rays=2)) for burst in sent]
    stream = np.concatenate([*(y / y.std() for y in heard), np.zeros(4000)])

    # The second source sends nothing, and so the stream never ends.
    top, receiver = gr.top_block(), ddwave.receiver(LINK, threads=2, measure=measure)
    in_turn = blocks.stream_mux(gr.sizeof_gr_complex, [len(stream), 1])
    top.connect(blocks.vector_source_c(stream), in_turn, receiver)
    top.connect(ddwave.transmitter(LINK), (in_turn, 1))
    with running(top):
        wait_for(lambda: receiver.nitems_read(0) >= len(stream) - 1)
    assert receiver.detections() == 6
