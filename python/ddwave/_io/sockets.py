# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's ZeroMQ blocks as a source and a sink."""

from __future__ import annotations

from gnuradio import gr

from .endpoint import DEFAULT_RATE, Endpoint
from .tuning import Tuning

ZMQ_QUEUE = 2  # messages that ZeroMQ may hold at either end
# A ZeroMQ sink forgets its queue when it closes. Each end packet that it takes as a message of its
# own pushes an earlier message out of that queue and into the socket.
ZMQ_END_COPIES = ZMQ_QUEUE + 4


def open_socket(address: str, tuning: Tuning, transmit: bool) -> Endpoint:
    """Return a sink that listens on `address`, or a source that connects to it."""
    from gnuradio import zeromq

    full = address if "://" in address else f"tcp://{address}"
    full = full.replace("tcp://localhost:", "tcp://127.0.0.1:")  # binding looks up no names
    make = zeromq.push_sink if transmit else zeromq.pull_source
    try:
        block = make(gr.sizeof_gr_complex, 1, full, 100, False, ZMQ_QUEUE)
    except RuntimeError as error:
        verb, whose = ("listen on", "this") if transmit else ("connect to", "the sending")
        raise ValueError(
            f"cannot {verb} zmq:{address} ({error}); give an address of {whose} machine "
            "and a port, as in zmq:tcp://127.0.0.1:5555"
        ) from None
    peers = []

    def release() -> None:
        """If its peer leaves between a poll and a send, the sink waits for another for ever."""
        peers.append(zeromq.pull_source(gr.sizeof_gr_complex, 1, block.last_endpoint()))

    return Endpoint("zmq", block, tuning.samp_rate or DEFAULT_RATE, tuning.freq, release=release)
