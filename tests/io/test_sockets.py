# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's own ZeroMQ sink sends, with tags or without, and blocks that die."""

import contextlib
import importlib.util
import struct
from pathlib import Path

import flow
import numpy as np
import pmt
import pytest
from gnuradio import blocks, ddwave, gr, zeromq
from gnuradio.ddwave._io.tag_header import read_header
from gnuradio.ddwave._session.listening.inbox import Inbox
from hypothesis import given
from hypothesis import strategies as st
from transfers import content, ddwave_here, log_of, packets, samples

DATA = content(4000)
AIR = np.pad(samples(packets(DATA)), (0, 40_000))
ADDRESS = "ipc://air"
VALUES = [None, True, "word", -7, 2**40, 0.5, 1j, (1, "a"), [2.0, [3]], {"a": {"b": 1}, "c": 2}]
VALUES += [np.arange(3).astype(kind) for kind in ("u1", "i2", "i4", "f4", "f8", "c8", "c16")]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("sender")))


def time_tag(offset, seconds):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.25)))


@contextlib.contextmanager
def sending(source, pass_tags=True):
    top, size = gr.top_block(), source.output_signature().sizeof_stream_item(0)
    top.connect(source, zeromq.push_sink(size, 1, ADDRESS, 10, pass_tags))
    with flow.running(top):
        yield
    top.disconnect_all()


def receive(**options):
    return ddwave.receive_file(f"zmq:{ADDRESS}", "out", log="log", timeout=10, **options)


@pytest.fixture
def _no_lingering(monkeypatch):
    monkeypatch.setattr("gnuradio.ddwave._transfer.file_receiver.LINGER", 0)


@pytest.mark.usefixtures("_no_lingering")
def test_tags_of_every_kind_are_stepped_over_and_the_time_is_kept(caplog):
    tags = [tag(3000 * k + 1, f"tag {k}", pmt.to_pmt(value)) for k, value in enumerate(VALUES)]
    tags += [time_tag(0, 100), tag(0, "rx_rate", pmt.from_double(2e6))]
    with sending(blocks.vector_source_c(AIR, tags=tags)):
        got = receive(record="heard.cf32")
    assert (got.whole, got.lost, got.overflows) == (True, 0, 0)
    assert AIR.tobytes().startswith(Path("heard.cf32").read_bytes())
    for entry in log_of(Path("log")):
        assert entry["rx_time"] == pytest.approx(100.25 + entry["position"] / 2e6, abs=1e-6)
    assert "the sender's tags say 2 MS/s, not 1 MS/s" in caplog.text


@pytest.mark.usefixtures("_no_lingering")
def test_times_without_a_rate_are_no_overflows():
    tags = [time_tag(5000 * k, k) for k in range(10)]
    with sending(blocks.vector_source_c(AIR, tags=tags)):
        got = receive()
    assert (got.whole, got.overflows) == (True, 0)


def test_samples_that_begin_like_a_header_are_samples(rng):
    assert read_header(b"\xf0\x5f\x01" + rng.bytes(797)) == (0, [])


@given(st.integers(0, 3), st.lists(st.integers(0, 14), max_size=60))
def test_no_header_reaches_past_its_message(count, rest):
    message = b"\xf0\x5f\x01" + struct.pack("<QQ", 0, count) + bytes(rest)
    size, tags = read_header(message)
    assert (size, len(tags)) == (0, 0) or (19 <= size <= len(message) and len(tags) == count)


@pytest.mark.parametrize("pass_tags", [False, True])
def test_a_sender_of_another_type_is_named(pass_tags, capfd):
    with sending(blocks.vector_source_b([1] * 13), pass_tags):
        assert ddwave_here("rx", "--from", f"zmq:{ADDRESS}", "--out", "out") == 2
    assert "a message has 13 bytes, and a sample takes 8" in capfd.readouterr().err


def test_gnu_radios_source_dies_of_tags_and_that_ends_the_call(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)  # as without PyZMQ
    with sending(blocks.vector_source_c(AIR)), pytest.raises(OSError, match="source failed: Inc"):
        receive()


def test_any_block_that_dies_ends_the_call_and_what_arrived_is_kept(monkeypatch):
    def work(self, inputs, _):
        if Path("log").read_text().count("\n") == 2:
            raise MemoryError("no room")
        return 0

    monkeypatch.setattr(Inbox, "work", work)
    air = np.pad(samples(packets(DATA)[:2]), (0, 40_000))
    with (
        sending(blocks.vector_source_c(air)),
        pytest.raises(OSError, match=r"inbox failed.*no room"),
    ):
        receive()
    assert Path("out").read_bytes() == DATA[:2000]
