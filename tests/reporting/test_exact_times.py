# SPDX-License-Identifier: GPL-3.0-or-later
"""Times on a clock set by GPS, where one float is several samples coarse."""

import json
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, uhd
from gnuradio.ddwave._io.endpoint import Endpoint
from gnuradio.ddwave._io.monitor import Monitor
from gnuradio.ddwave._session.sending.sender import Sender
from transfers import LINK, content, ddwave_here, log_of, packets, samples

RATE, SECOND, REST = 40_000_000, 1_798_000_000, 0.12345678


def test_a_log_and_a_recording_keep_each_sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    air, skipped = samples(packets(content(3000))), 50_003
    step = LINK.burst_length(1024)
    times = {0: REST, 2 * step: REST + (2 * step + skipped) / RATE}
    tags = [
        gr.tag_utils.python_to_tag(
            (
                at,
                pmt.intern("rx_time"),
                pmt.make_tuple(pmt.from_uint64(SECOND), pmt.from_double(rest)),
            )
        )
        for at, rest in times.items()
    ]
    top = gr.top_block()
    sink = blocks.file_meta_sink(8, "a.dat", RATE, 1, blocks.GR_FILE_FLOAT, True, 10**6)
    top.connect(blocks.vector_source_c(air, False, 1, tags), sink)
    top.run()
    sink.close()
    wanted = [k * step + skipped * (k >= 2) for k in range(4)]
    for source, more in ("a.dat", ["--record", "r.sigmf-meta"]), ("r.sigmf-meta", []):
        assert ddwave_here("rx", "--from", source, "-o", "out", "--log", "log", *more) == 0
        log = log_of(Path("log"))
        exact = [(w - SECOND + rest - REST) * RATE for w, rest in (e["rx_time_exact"] for e in log)]
        assert exact == pytest.approx(wanted, abs=0.01)
        assert [e["time"] * RATE for e in log] == pytest.approx(wanted, abs=0.01)
        assert log[0]["rx_time"] == SECOND + REST

    meta = json.loads(Path("r.sigmf-meta").read_text())
    for capture in meta["captures"]:  # as an earlier release wrote it
        del capture["ddwave:rx_time_exact"]
    Path("r.sigmf-meta").write_text(json.dumps(meta))
    assert ddwave_here("rx", "--from", "r.sigmf-meta", "-o", "out", "--log", "log") == 0
    assert log_of(Path("log"))[0]["rx_time"] == SECOND + REST


class GpsSink(gr.sync_block):
    def __init__(self):
        super().__init__("gps_sink", ["complex64"], None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.times = []

    def get_time_now(self):
        return uhd.time_spec(SECOND, 0.0)

    def work(self, inputs, _):
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("tx_time")):
            whole, rest = pmt.to_python(tag.value)
            self.times.append(whole - SECOND + rest)
        return len(inputs[0])


def test_timed_bursts_do_not_drift():
    end = Endpoint("uhd", GpsSink(), RATE)
    sender = Sender(LINK, end, Monitor(), None, 0.001, SECOND + 1.5)
    for _ in range(20):
        sender.send(b"x")
    sender.drain()
    sender.close()
    assert end.block.times == pytest.approx([1.5 + k / 1000 for k in range(20)], abs=0.01 / RATE)
