# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ sockets as a source and a sink, which speak as GNU Radio's blocks do."""

from __future__ import annotations

import importlib.util

from gnuradio import gr

from .._messages import Warn
from .endpoint import DEFAULT_RATE, Endpoint
from .socket_source import SocketSource
from .tuning import Tuning

ZMQ_QUEUE = 2  # messages that ZeroMQ may hold at either end
# A ZeroMQ sink forgets its queue when it closes. Each end packet that it takes as a message of its
# own pushes an earlier message out of that queue and into the socket.
ZMQ_END_COPIES = ZMQ_QUEUE + 4


def open_socket_sink(address: str, tuning: Tuning) -> Endpoint:
    """Return a sink that listens on `address`."""
    from gnuradio import zeromq

    try:
        block = zeromq.push_sink(gr.sizeof_gr_complex, 1, _in_full(address), 100, False, ZMQ_QUEUE)
    except RuntimeError as error:
        raise _refusal("listen on", address, "this", error) from None
    peers = []

    def release() -> None:
        """If its peer leaves between a poll and a send, the sink waits for another for ever."""
        peers.append(zeromq.pull_source(gr.sizeof_gr_complex, 1, block.last_endpoint()))

    return Endpoint("zmq", block, tuning.samp_rate or DEFAULT_RATE, tuning.freq, release=release)


def open_socket_source(address: str, tuning: Tuning, warn_once: Warn) -> Endpoint:
    """Return a source that connects to `address`. `close` raises what went wrong on the way."""
    rate = tuning.samp_rate or DEFAULT_RATE
    if not importlib.util.find_spec("zmq"):
        return Endpoint("zmq", _source_without_tags(address), rate, tuning.freq)
    import zmq

    context = zmq.Context()
    socket = context.socket(zmq.PULL)
    socket.rcvhwm = ZMQ_QUEUE
    try:
        socket.connect(_in_full(address))
    except zmq.ZMQError as error:
        context.destroy(0)
        raise _refusal("connect to", address, "the sending", error) from None
    block = SocketSource(socket, rate, tuning.samp_rate is None, warn_once)

    def close() -> None:
        context.destroy(0)
        if block.error:
            raise ValueError(f"cannot read zmq:{address}: {block.error}")

    return Endpoint("zmq", block, rate, tuning.freq, close=close)


def _source_without_tags(address: str) -> object:
    from gnuradio import zeromq

    try:
        return zeromq.pull_source(gr.sizeof_gr_complex, 1, _in_full(address), 100, False, ZMQ_QUEUE)
    except RuntimeError as error:
        raise _refusal("connect to", address, "the sending", error) from None


def _in_full(address: str) -> str:
    full = address if "://" in address else f"tcp://{address}"
    return full.replace("tcp://localhost:", "tcp://127.0.0.1:")  # binding looks up no names


def _refusal(verb: str, address: str, whose: str, error: Exception) -> ValueError:
    return ValueError(
        f"cannot {verb} zmq:{address} ({error}); give an address of {whose} machine "
        "and a port, as in zmq:tcp://127.0.0.1:5555"
    )
