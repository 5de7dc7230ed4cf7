# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's window, worked with the mouse and the keys."""

import threading

import numpy as np
import pytest
from gnuradio.ddwave import Waveform
from gnuradio.ddwave._gui.lab.scenarios import SCENARIOS, train
from gnuradio.ddwave._gui.lab.setup import N
from presenter import Presenter, staged
from PyQt5.QtCore import QPoint, QRect, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QComboBox, QPushButton
from screen import offscreen, spin


def last(stage, lane):
    return stage.lanes[lane].outcomes[-1]


@offscreen
def test_a_drag_does_damage_that_heals_and_reset_undoes_it():
    with staged("echo") as stage:
        user = Presenter(stage)
        window = user.window
        user.play(10)
        user.drag_path((12, 0.8), (17, -1.2))
        assert user.play(2)[1].lost == 1
        assert window.headline.text() == "OFDM and DAFT-OFDM lose all packets."
        assert "3.91 µs" in window.facts.text()
        user.play(8)
        assert last(stage, 1).delivered
        assert last(stage, 1).link.waveform.beta == pytest.approx(-1.2 / 15, abs=0.003)
        estimates = window.scene.plane.drawn()["estimates"]
        assert np.allclose(estimates[:2], [(2, 0), (17, -1.2)], atol=0.1)

        user.click(window.controls.reset)
        assert stage.setup.paths == SCENARIOS["echo"].setup.paths
        assert [lane.packets for lane in stage.lanes] == [0, 0]
        assert window.headline.text() == SCENARIOS["echo"].story


@offscreen
def test_paths_are_weakened_added_and_removed():
    with staged("echo") as stage:
        user = Presenter(stage)
        plane = user.window.scene.plane
        fader = plane.fader(1)
        user.drag(plane, fader.knob.toPoint(), fader.foot.toPoint() + QPoint(0, 5))
        assert abs(stage.setup.paths[1].gain) == pytest.approx(10 ** (-30 / 20))
        assert user.play(3)[0].lost == 0
        user.click(plane, plane.pixel(20, -1), action=QTest.mouseDClick)
        added = stage.setup.paths[2]
        assert (added.delay, added.doppler * N) == pytest.approx((20, -1), abs=0.05)
        assert user.play(3)[0].lost == 1
        user.click(plane, plane.pixel(20, -1), Qt.RightButton)
        assert user.play(3)[0].lost == 0
        assert "2 paths" in user.window.facts.text()


@offscreen
def test_each_lane_sends_what_is_chosen_for_it():
    with staged("echo") as stage:
        user = Presenter(stage)
        left, right = user.window.scene.lane_controls
        user.choose(left.receiver, "Full receiver")
        user.choose(right.waveform, "Zak-OTFS")
        assert [lane.lost for lane in user.play(3)] == [0, 1]
        assert last(stage, 1).link.waveform == Waveform(N, 32)
        user.choose(right.waveform, "By hand")
        user.choose(right.d, "d = 2")
        user.click(right.beta)
        right.beta.selectAll()
        QTest.keyClicks(right.beta, "0.16\r")
        assert user.play(3)[1].lost == 0
        sent = last(stage, 1).link.waveform
        assert (sent.d, sent.beta) == (2, pytest.approx(0.16, abs=1e-4))


@offscreen
def test_ldpc_gets_through_more_noise_and_the_rate_follows_the_snr():
    with staged("leo") as stage:
        user = Presenter(stage)
        controls = user.window.controls

        def slide_to(snr_db):
            while (off := snr_db - controls.snr.value()) != 0:
                controls.snr.setFocus()
                user.press(Qt.Key_Right if off > 0 else Qt.Key_Left)

        user.choose(controls.modulation, "QPSK")
        slide_to(1)
        assert user.play(4)[0].lost == 1
        user.choose(controls.code, "LDPC 1/3")
        slow = user.play(4)[0]
        assert (slow.lost, last(stage, 0).link.code) == (0, "ldpc-1/3")

        user.click(controls.adapt_rate)
        assert not controls.code.isEnabled()
        slide_to(29)
        user.click(controls.snr, QPoint(controls.snr.width() - 2, controls.snr.height() // 2))
        assert stage.setup.snr_db == 33
        fast = user.play(10)[0]
        assert fast.bits_per_symbol > 4 * slow.bits_per_symbol


@offscreen
def test_the_train_drives_until_it_is_stopped_and_can_be_dragged():
    with staged("hst-sfn") as stage:
        user = Presenter(stage)
        scene = user.window.scene
        user.play(3)
        user.click(scene.move_on)
        stop = stage.position
        user.play(2)
        assert stage.position == stop > 0
        middle = scene.track.rect().center()
        user.drag(scene.track, QPoint(40, middle.y()), middle)
        assert stage.position == pytest.approx(0.5, abs=0.01)
        assert stage.setup.paths == train(stage.position)


@offscreen
def test_the_window_answers_while_a_receiver_is_busy_and_pause_stops_the_packets():
    with staged("echo") as stage:
        user, session = Presenter(stage), stage.runner.session
        busy, done, step = threading.Event(), threading.Event(), session.step

        def slow_step(setup):
            busy.set()
            assert done.wait(30)
            return step(setup)

        def packets():
            user.window.refresh()
            return stage.packets

        session.step = slow_step
        with stage.runner:
            assert busy.wait(30)
            user.drag_path((12, 0.8), (17, -1.2))
            user.click(user.window.controls.pause)
            assert (stage.setup.paths[1].delay, packets()) == (17, 0)
            done.set()
            spin(lambda: packets() == 2)  # the round that was under way
            QTest.qWait(200)
            assert packets() == 2
            user.window.show_figures()
            assert user.window.status.text().startswith("Paused")
            assert user.window.headline.text().startswith("No packet has been sent with these")
            user.press(Qt.Key_Space)
            spin(lambda: packets() > 2)


@pytest.mark.parametrize("size", [(960, 520), (1920, 1080)])
@offscreen
def test_every_scenario_fits_the_window(size):
    with staged("still") as stage:
        user = Presenter(stage, size)
        window = user.window
        for scenario in SCENARIOS.values():
            user.choose(window.controls.scenario, scenario.title)
            user.play(1)
            assert (window.width(), window.height()) == size
            assert window.headline.text() == scenario.story
            assert window.headline.heightForWidth(window.headline.width()) <= (
                window.headline.height()
            )
            for label in (window.facts, window.status):
                assert label.fontMetrics().horizontalAdvance(label.text()) <= label.width()
            for control in window.controls.findChildren((QComboBox, QPushButton)):
                assert control.width() >= control.sizeHint().width()
                assert window.rect().contains(
                    QRect(control.mapTo(window, QPoint()), control.size())
                )


@offscreen
def test_full_screen_is_entered_and_left():
    with staged("echo") as stage:
        user = Presenter(stage)
        window, button = user.window, user.window.controls.full_screen
        user.click(button)
        assert window.isFullScreen()
        user.press(Qt.Key_Escape)
        assert (window.isFullScreen(), button.isChecked()) == (False, False)
        user.press(Qt.Key_F)
        assert (window.isFullScreen(), button.isChecked()) == (True, True)


@offscreen
def test_a_second_antenna_saves_the_packets_that_one_loses():
    with staged("still") as stage:
        user = Presenter(stage)
        user.window.controls.snr.setValue(7)
        user.play(4)
        assert not any(outcome.delivered for outcome in stage.lanes[0].outcomes)
        user.click(user.window.controls.antennas)
        user.play(4)
        assert last(stage, 0).delivered
        assert last(stage, 0).packet.meta["antenna_snr_db"] == pytest.approx([7, 7], abs=1)
