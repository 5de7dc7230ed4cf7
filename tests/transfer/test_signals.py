# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx` and `rx` end when they are told to, and keep what they have."""

import os
import select
import signal
import subprocess
import threading

import numpy as np
import pytest
import zmq
from flow import wait_for
from gnuradio import blocks, gr, zeromq
from gnuradio.ddwave import Tuning
from gnuradio.ddwave._io.monitor import Monitor
from gnuradio.ddwave._io.opening import open_sink
from gnuradio.ddwave._session.running import Flowgraph
from transfers import content, packets, samples, start

DATA = content(100_000)


def finish(process, number):
    process.send_signal(number)
    try:
        said = process.communicate(timeout=60)[1].decode()
    finally:
        process.kill()
    assert process.returncode == 130, said
    assert "Traceback" not in said
    return said


@pytest.mark.parametrize(
    "line",
    [
        "tx in --to pipe.cf32",
        "rx --from air.cf32 --out pipe.cf32",
        "rx --from air.cf32 --out out --record pipe.cf32",
    ],
)
def test_a_reader_that_takes_nothing(tmp_path, line):
    (tmp_path / "in").write_bytes(DATA)
    samples(packets(DATA)).tofile(tmp_path / "air.cf32")
    os.mkfifo(tmp_path / "pipe.cf32")
    with open(os.open(tmp_path / "pipe.cf32", os.O_RDONLY | os.O_NONBLOCK)):
        process = start(*line.split(), cwd=tmp_path)
        with open(tmp_path / "pipe.cf32", "w") as probe:
            wait_for(lambda: not select.select([], [probe], [], 0)[1])
        assert "the pipe was full" in finish(process, signal.SIGTERM)


def test_a_closed_terminal_keeps_what_arrived(tmp_path):
    os.mkfifo(tmp_path / "air.cf32")
    words = "rx --from air.cf32 --out out --log log"
    process = start(*words.split(), cwd=tmp_path, stdin=subprocess.DEVNULL)
    with open(tmp_path / "air.cf32", "wb", 0) as air:
        air.write(samples(packets(DATA)[:20]).tobytes())
        log = tmp_path / "log"
        wait_for(lambda: log.exists() and log.read_text().count("\n") >= 5)
        assert "what arrived is in out" in finish(process, signal.SIGHUP)
    assert (tmp_path / "out").read_bytes()[:5000] == DATA[:5000]
    assert not list(tmp_path.glob(".ddwave-*"))


def test_a_zmq_sink_that_hangs_in_its_send(monkeypatch):
    class Hanging(gr.sync_block):
        """GNU Radio's sink, had its peer left just after the poll."""

        def __init__(self, _size, _length, address, *_):
            super().__init__("hanging", [np.complex64], None)
            self.socket, self.entered = zmq.Context.instance().socket(zmq.PUSH), threading.Event()
            self.socket.bind(address)

        def last_endpoint(self):
            return address

        def work(self, inputs, _):
            self.entered.set()
            self.sent = self.socket.send(bytes(8)) is None
            return -1

    monkeypatch.setattr(zeromq, "push_sink", Hanging)
    address = f"ipc://@ddwave-{os.getpid()}"
    end = open_sink(f"zmq:{address}", Tuning(), Monitor())
    top = Flowgraph({"the sink": end}, Monitor())
    top.connect(blocks.null_source(8), end.block)
    top.start()
    assert end.block.entered.wait(60)
    top.stop(lambda: False)
    assert end.block.sent
    end.block.socket.close(0)
