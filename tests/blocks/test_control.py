# SPDX-License-Identifier: GPL-3.0-or-later
"""Setters, messages and warnings."""

import flow
import numpy as np
import pmt
import pytest
from dense import error_db, qpsk
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Path, Waveform

NEW = [Path(1, 0.25, 0.5j), Path(3, 0, 1)]


@pytest.fixture
def running(rng):
    """A chain that repeats one block, and a function that gives its latest output."""
    s = qpsk(rng, 16)
    chain = flow.five_blocks(Waveform(16), 4, [Path(0, 0)])
    top, probe = gr.top_block(), blocks.probe_signal_vc(16)
    top.connect(blocks.vector_source_c(s, True, 16), *chain, probe)
    top.start()
    yield chain, lambda: error_db(np.array(probe.level()), s)
    top.stop()
    top.wait()


def test_setters_act_while_running(running):
    (modulator, inserter, channel, _, demodulator), error = running
    flow.wait_for(lambda: error() < -100)
    channel.set_paths(NEW)
    flow.wait_for(lambda: error() > -10)
    demodulator.set_paths(NEW)
    for block in modulator, inserter, demodulator:
        block.set_waveform(Waveform(16, 1, -2))
    flow.wait_for(lambda: error() < -100)
    channel.set_noise_voltage(0.1)
    flow.wait_for(lambda: -30 < error() < -10)


def test_a_refused_setter_changes_nothing(running):
    (modulator, _, channel, _, demodulator), error = running
    with pytest.raises(ValueError, match=r"n=32.*fixed at n=16"):
        modulator.set_waveform(Waveform(32))
    with pytest.raises(ValueError, match="iterations=-1"):
        demodulator.set_iterations(-1)
    with pytest.raises(ValueError, match="noise_voltage=inf"):
        channel.set_noise_voltage(np.inf)
    assert (demodulator.iterations(), channel.noise_voltage()) == (0, 0)
    flow.wait_for(lambda: error() < -100)


@pytest.mark.parametrize(
    "message",
    [
        pmt.to_pmt(NEW),
        pmt.to_pmt(((1, 0.25, 0.5j), [3, 0])),
        pmt.to_pmt([{"delay": 1, "doppler": 0.25, "gain": 0.5j}, {"delay": 3, "doppler": 0}]),
        pmt.cons(pmt.intern("paths"), pmt.to_pmt(NEW)),
    ],
)
def test_messages_act_as_the_setters(running, message):
    chain, _ = running
    for block in chain[2], chain[4]:
        flow.post(block, "paths", message)
        flow.post(block, "noise_voltage", pmt.cons(pmt.intern("x"), pmt.from_double(0.5)))
        flow.wait_for(lambda b=block: b.paths() == NEW and b.noise_voltage() == 0.5)


def test_bad_messages_are_logged_and_dropped():
    log = flow.python_output("""
import time
top, channel = gr.top_block(), ddwave.channel([(0, 0)])
top.connect(blocks.null_source(8), channel, blocks.null_sink(8))
top.start()
bad = ["text", None, 3, [(1,)], [(-1, 0)], [("a", 0)], [{"delay": 1}], [(0, float("nan"))]]
bad.append([{"delay": 1, "doppler": 0, "gian": 0.1}])
for message in [*map(pmt.to_pmt, bad), pmt.cons(pmt.PMT_T, pmt.PMT_F), pmt.to_pmt([(5, 0)])]:
    channel.to_basic_block()._post(pmt.intern("paths"), message)
while channel.paths()[0].delay != 5:
    time.sleep(0.01)
top.stop()
top.wait()
""")
    assert log.count("dropped a message on port 'paths'") == 10
    assert "'gian' is unknown" in log
    assert "delay=-1" in log


def test_each_warning_comes_once_with_its_figure():
    log = flow.python_output("""
paths = [(0, 0, 3**0.5), (9, 1 / 16, 1)]
block = ddwave.demodulator(ddwave.Waveform(16), 4, paths)
block.set_paths(paths)
""")
    assert log.count("leakage is 0.25 ") == 1
    assert log.count("cp_len>=9") == 1


def test_the_prefix_warning_counts_the_interpolators_tails():
    log = flow.python_output("ddwave.demodulator(ddwave.Waveform(64), 16, [(3.5, 0), (12.5, 0)])")
    assert "delays -5 to 21" in log
    assert "cp_len>=26 and 5 more samples" in log


def test_paths_that_fit_earn_no_warning():
    code = "ddwave.demodulator(ddwave.Waveform(64, 2, 0.5), 5, [(3, 0.1), (5, 0.1 + 0.5 / 64)])"
    assert flow.python_output(code) == ""


def test_whole_arguments_take_floats_and_are_named_in_errors():
    wave, paths = ddwave.Waveform(64), [(0, 0)]
    link, demodulator = ddwave.Link(wave, 8), ddwave.demodulator(wave, 8, paths)
    calls = [
        ("cp_len", lambda x: ddwave.cp_inserter(wave, x)),
        ("cp_len", lambda x: ddwave.cp_remover(wave, x)),
        ("cp_len", lambda x: ddwave.demodulator(wave, x, paths)),
        ("seed", lambda x: ddwave.channel(paths, seed=x)),
        ("start", lambda x: ddwave.channel(paths, start=x)),
        ("queue_bytes", lambda x: ddwave.transmitter(link, x * 1e5)),
        ("iterations", lambda x: ddwave.receiver(link, x)),
        ("iterations", demodulator.set_iterations),
    ]
    for name, call in calls:
        call(16.0)
        for bad in (-1, 1 / 3, 1e30):
            with pytest.raises(ValueError, match=f"^{name}="):
                call(bad)
    assert demodulator.iterations() == 16
