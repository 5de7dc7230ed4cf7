# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler display."""

import gc

import numpy as np
import pmt
import pytest
from flow import post, python_output
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Path, Waveform
from gnuradio.ddwave._gui.plane import geometry
from screen import drag, mouse, offscreen, spin


@pytest.mark.parametrize(("d", "beta"), [(1, 0), (1, 5), (2, 3), (4, 1), (6, 0), (24, 0)])
def test_the_lattice_is_the_waveforms_support_through_the_paths(d, beta):
    wave = Waveform(24, d, beta)
    paths = [Path(3.25, 0.4 / 24), Path(3.25 + d, (0.4 + beta) / 24, 0.5)]
    drawn = np.round(geometry.lattice(wave, paths, 28, 13) - (3.25, 0.4), 3) % 24
    assert set(map(tuple, drawn)) == set(wave.support())


def test_estimates_move_together_onto_the_true_paths():
    truth = [Path(2, 0.5 / 256, 0.7), Path(9, -1 / 256, 0.71)]
    estimates = [Path(0, 0, 0.72), Path(7.1, -1.5 / 256, 0.7)]
    shown = geometry.overlay(estimates, truth, 256)
    assert np.allclose(shown, [(2, 0.5), (9, -1)], atol=0.11)
    assert np.allclose(shown[1] - shown[0], (7.1, -1.5))


@offscreen
def test_the_mouse_edits_paths_in_the_channels_units():
    top, log = gr.top_block(), blocks.message_debug()
    block = ddwave.display(Waveform(256), [(0, 0, 1), (16, 0.5 / 512, 0.5j)], sps=2)
    top.msg_connect(block, "paths", log, "store")
    plane = block.widget()
    plane.resize(900, 600)
    plane.show()
    top.start()

    def sent(count):
        spin(lambda: log.num_messages() == count)
        return np.array(pmt.to_python(log.get_message(count - 1))) * (1 / 2, 512, 1)

    spin(lambda: plane.pixel(24, 0).x() > 800)
    drag(plane, (20, -1), (21, -1))  # nothing is there
    drag(plane, (8, 0.5), (12.3, -1))
    assert np.allclose(sent(1), [(0, 0, 1), (12, -1, 0.5j)], atol=0.05)
    drag(plane, (12, -1), (-5, 9))
    assert np.allclose(sent(2)[1], (0, 2, 0.5j))
    mouse(plane, "DblClick", (5.4, 1), key="Shift")
    assert np.allclose(sent(3)[2, :2], (5.4, 1), atol=0.05)
    for place in [(0, 0), (0, 2), (5.4, 1)]:  # the last one stays
        mouse(plane, "Press", place, "Right")
    assert len(sent(5)) == len(plane.drawn()["paths"]) == 1
    top.stop()
    top.wait()


@offscreen
def test_without_true_paths_it_follows_the_reports():
    top, block, idle = gr.top_block(), ddwave.display(Waveform(256)), ddwave.adapt()
    top.msg_connect(idle, "waveform", block, "reports")
    top.start()
    post(block, "reports", pmt.intern("nonsense"))
    spin(lambda: block.empty_p(pmt.intern("reports")) and not block._news)
    paths = [(0.0, 0.0, 1 + 0j), (10.0, 1 / 256, 0.5j)]
    post(block, "reports", pmt.to_pmt({"paths": paths, "snr_db": 9, "n": 256, "d": 1, "beta": 0.1}))
    spin(lambda: len(block.widget().drawn()["estimates"]))
    drawn = block.widget().drawn()
    assert np.allclose(drawn["estimates"], [(0, 0), (10, 1)])
    assert np.allclose(drawn["lattice"][:, 1], 0.1 * drawn["lattice"][:, 0], atol=1e-3)
    top.stop()
    top.wait()


@offscreen
def test_the_block_lives_as_long_as_the_window_that_holds_its_widget():
    from PyQt5.QtWidgets import QMainWindow

    top, window, block = gr.top_block(), QMainWindow(), ddwave.display(Waveform(256))
    report = pmt.to_pmt({"paths": [(0.0, 0.0, 1 + 0j)], "snr_db": 9, "n": 256})
    top.msg_connect(blocks.message_strobe(report, 10), "strobe", block, "reports")
    window.setCentralWidget(block.widget())
    del block
    gc.collect()
    top.start()
    spin(lambda: len(window.centralWidget().drawn()["estimates"]))
    assert np.allclose(window.centralWidget().drawn()["estimates"], [(0, 0)])
    top.stop()
    top.wait()


def test_it_asks_for_a_qt_application_instead_of_aborting():
    code = "try: ddwave.display(ddwave.Waveform(64))\nexcept RuntimeError as e: print(e)"
    assert "needs a QApplication" in python_output(code)
