# SPDX-License-Identifier: GPL-3.0-or-later
"""A session's memory does not grow with the overflows or the warnings that it has seen."""

import ctypes
import json
import time
import tracemalloc
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave._io.band import Band
from gnuradio.ddwave._io.endpoint import Endpoint
from gnuradio.ddwave._io.metadata import Notes
from gnuradio.ddwave._io.monitor import MOST_WARNINGS, Monitor
from gnuradio.ddwave._session.listening import opening
from transfers import LINK, packets, samples


class Heap(ctypes.Structure):
    _fields_ = [
        ("before", ctypes.c_size_t * 7),
        ("used", ctypes.c_size_t),
        ("after", ctypes.c_size_t * 2),
    ]


def heap():
    if not (ask := getattr(ctypes.CDLL(None), "mallinfo2", None)):
        pytest.skip("this C library does not tell of its heap")
    ask.restype = Heap
    return ask().used


def test_a_radio_that_overflows_for_ever(monkeypatch, tmp_path):
    air = np.pad(samples(packets(b"x")), (0, 40_000))
    rate = pmt.intern("rx_rate"), pmt.from_double(1e6)
    tags = [gr.tag_utils.python_to_tag((at, *rate)) for at in range(0, len(air), 100)]
    radio = Endpoint("soapy", blocks.vector_source_c(air, True, 1, tags), 1e6, 1e9)
    monkeypatch.setattr(opening, "open_source", lambda *_: radio)
    used = []

    def listen(receiver):
        for overflows in (20_000, 120_000):
            while receiver.flowgraph.overflows() < overflows:
                receiver.take()
                time.sleep(0.01)
            used.append(heap())

    monkeypatch.setattr("gnuradio.ddwave._transfer.file_receiver.FileReceiver.listen", listen)
    ddwave.receive_file("soapy:", tmp_path / "out", LINK)
    assert used[1] - used[0] < 5e6  # each place that kept the tags would add over 10 MB


def test_the_captures_of_a_recording_wait_on_the_disk(tmp_path):
    notes = Notes("cf32_le", {}, 1e6, None, Band(), str(tmp_path))
    tracemalloc.start()
    for overflow in range(3000):
        notes.time(10 * overflow, Fraction(overflow))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    notes.write(str(tmp_path / "meta"), 30_000)
    notes.close()
    captures = json.loads((tmp_path / "meta").read_text())["captures"]
    assert [capture["ddwave:rx_time"] for capture in captures] == list(range(3000))
    assert held < 100_000


def test_warnings_that_are_worded_anew_come_to_an_end():
    said = []
    monitor = Monitor(said.append)
    for number in range(1000):
        monitor.warn_once(f"packet {number}")
    assert len(said) == MOST_WARNINGS
