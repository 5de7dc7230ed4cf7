# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive loop, with no screen."""

import gc
import weakref

import numpy as np
import pmt
import pytest
from flow import post, python_output, running, wait_for
from gnuradio import blocks, ddwave, gr

N, SPS = 256, 2
PDU = pmt.cons(pmt.make_dict(), pmt.init_u8vector(500, [7] * 500))


def echo(delay, bins):
    return [(0, 0, 0.87), (delay, bins / N, 0.5j)]


class Counting(ddwave.adapt):
    """Lets a test wait until each report has been dealt with."""

    seen = 0

    def _on_report(self, message):
        super()._on_report(message)
        self.seen += 1


class Loop:
    def __init__(self, paths, snr_db=28, modulation="16qam", iterations=0, beta=0):
        link = ddwave.Link(ddwave.Waveform(N, 1, beta), 32, modulation)
        noise = 0.25 * np.sqrt(SPS / 10 ** (snr_db / 10))
        self.top, self.adapt, self.log = gr.top_block(), Counting(), blocks.message_debug()
        self.tx, self.rx = ddwave.transmitter(link), ddwave.receiver(link, iterations)
        self.air = ddwave.channel([(0, 0)], noise, seed=1, length_tag="packet_len")
        self.move(paths)
        self.top.connect(self.tx, self.air, self.rx)
        self.top.msg_connect(self.rx, "reports", self.adapt, "reports")
        self.top.msg_connect(self.rx, "reports", self.log, "store")
        self.top.msg_connect(self.adapt, "waveform", self.tx, "waveform")

    def move(self, paths):
        self.air.set_paths([(delay * SPS, nu / SPS, gain) for delay, nu, gain in paths])

    def send(self, count, at_once=1):
        """Return the reports of `count` packets, of which `at_once` are under way together."""
        first = self.log.num_messages()
        for done in range(first + at_once, first + count + 1, at_once):
            for _ in range(at_once):
                post(self.tx, "pdus", PDU)
            wait_for(lambda done=done: min(self.adapt.seen, self.log.num_messages()) >= done)
        return [pmt.to_python(self.log.get_message(first + i)) for i in range(count)]


def report(paths, beta=0.0, snr_db=28.0, **fields):
    paths = [(float(delay), float(nu), complex(gain)) for delay, nu, gain in paths]
    return pmt.to_pmt({"paths": paths, "snr_db": snr_db, "n": N, "d": 1, "beta": beta, **fields})


def answers(reports, block=None, paced=True):
    """Return the messages that the block sends for these reports."""
    top, block, log = gr.top_block(), block or Counting(), blocks.message_debug()
    top.msg_connect(block, "waveform", log, "store")
    for message in [] if paced else reports:
        post(block, "reports", message)
    with running(top):
        for count, message in enumerate(reports if paced else [], 1):
            post(block, "reports", message)
            wait_for(lambda count=count: block.seen == count)
        wait_for(lambda: block.seen == len(reports))
        post(log, "store", pmt.PMT_NIL)
        wait_for(
            lambda: log.num_messages() and pmt.is_null(log.get_message(log.num_messages() - 1))
        )
    return [pmt.to_python(log.get_message(i)) for i in range(log.num_messages() - 1)]


def test_a_moved_path_blurs_and_is_back_within_ten_packets():
    loop = Loop(echo(8, 0))
    with running(loop.top):
        for delay, bins in [(8, 0.6), (15, -1.2), (3.5, 0.4), (0, 1.5), (22.3, 2.7), (6, 0)]:
            loop.move(echo(delay, bins))
            seen = loop.send(16)
            assert seen[0]["evm_db"] > -13
            assert all(r["status"] == "ok" and r["evm_db"] < -18 for r in seen[9:])
            expected = (1, bins / delay) if delay else (N, 0)
            assert (seen[9]["d"], seen[9]["beta"]) == pytest.approx(expected, abs=0.01)
    assert seen[-1]["beta"] == 0
    assert loop.adapt.switches() == 6


@pytest.mark.parametrize("at_once", [1, 4])
def test_no_packet_is_lost_to_a_switch(at_once):
    """Iterations keep the old waveform readable, so any loss would be the switch's."""
    loop, seen = Loop(echo(8, 0), modulation="qpsk", iterations=16), []
    with running(loop.top):
        for delay, bins in [(8, 0.3), (15, -0.4), (0, 0.5), (6, 0)]:
            loop.move(echo(delay, bins))
            seen += loop.send(24, at_once)
    assert [(r["status"], r["sequence"]) for r in seen] == [("ok", i) for i in range(96)]
    assert len({(r["d"], r["beta"]) for r in seen}) == 4
    assert loop.adapt.switches() == 4


@pytest.mark.parametrize("snr_db", [8, 20, 45])
@pytest.mark.parametrize(
    "paths",
    [echo(8, 0), echo(7.5, 0.7), [*echo(5, 0.5), (11, -0.4 / N, 0.4)]],
    ids=["still", "off-grid", "no-lattice"],
)
def test_a_steady_channel_needs_one_switch_at_most(paths, snr_db):
    loop = Loop(paths, snr_db, "qpsk")
    with running(loop.top):
        loop.send(40)
    assert loop.adapt.switches() <= any(nu for _, nu, _ in paths)


@pytest.mark.parametrize(("name", "hertz"), [("eva", 70), ("eva", 1500), ("etu", 600)])
def test_fading_settles_on_ofdm(name, hertz):
    loop = Loop(ddwave.profile(name, 3.84e6, hertz, seed=2), 30, "qpsk", beta=0.1)
    with running(loop.top):
        seen = loop.send(100)
    assert {(r["d"], r["beta"]) for r in seen[10:]} == {(1, 0)}


def test_it_waits_for_hold_reports_in_a_row():
    moving, still = report(echo(8, 0.6)), report(echo(8, 0))
    assert answers([moving] * 3 + [still] + [moving] * 3) == []
    assert answers([moving] * 2, Counting(hold=2)) == [{"d": 1, "beta": pytest.approx(0.075)}]


def test_the_margin_counts_leakage_against_noise():
    leakage = ddwave.design(N, echo(8, 0)).waveform.leakage(echo(8, 0.1))  # at worst, -21 dB
    assert answers([report(echo(8, 0.1), snr_db=-10 * np.log10(4 * leakage))] * 4) == []
    clear = [report(echo(8, 0.1), snr_db=30.0)] * 4
    assert len(answers(clear)) == 1
    assert answers(clear, Counting(margin_db=12)) == []
    assert answers(clear, Counting(enabled=False)) == []


def test_a_missed_message_is_repeated_unchanged():
    block = Counting()
    first, second = answers([report(echo(8, 0.6 + i / 1e4)) for i in range(8)], block)
    assert first == second
    assert (block.switches(), block.waveform().beta) == (1, first["beta"])


def test_of_a_backlog_only_the_newest_report_counts():
    backlog = [report(echo(8, 0.6))] * 2000 + [report(echo(10, -1))]
    assert answers(backlog, Counting(hold=1), paced=False) == [{"d": 1, "beta": -0.1}]


def test_bad_reports_are_logged_and_dropped(capfd):
    good = echo(8, 0.6)
    bad = [
        *(pmt.PMT_NIL, pmt.intern("x"), pmt.to_pmt({"n": N}), PDU),
        *(report([]), report([(0, 0, 0)]), report([(-1, 0, 1)]), report([(np.nan, 0, 1)])),
        *(report(good, snr_db=np.nan), report(good, snr_db="x"), report(good, d=5)),
        report(good, n="many"),
    ]
    assert len(answers([*bad, report(good)], Counting(hold=1))) == 1
    assert "".join(capfd.readouterr()).count("dropped a report") == len(bad)


@pytest.mark.parametrize(("name", "value"), [("margin_db", 0), ("margin_db", np.nan), ("hold", 0)])
def test_bad_settings_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name}={value} must be"):
        ddwave.adapt(**{name: value})


def test_neither_the_import_nor_the_block_loads_qt():
    code = "import sys; ddwave.adapt(); print([m for m in sys.modules if 'qt' in m.lower()])"
    assert python_output(code).strip() == "[]"


def test_a_flowgraph_keeps_the_block_alive_and_nothing_else_does():
    top, connected, unused = gr.top_block(), ddwave.adapt(), ddwave.adapt()
    top.msg_connect(connected, "waveform", blocks.message_debug(), "store")
    connected, unused = weakref.ref(connected), weakref.ref(unused)
    gc.collect()
    assert connected() is not None
    assert unused() is None
