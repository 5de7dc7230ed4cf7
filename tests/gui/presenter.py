# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab without its thread and its clock, and a mouse that goes through Qt's window system."""

import contextlib

import numpy as np
from gnuradio.ddwave._gui.lab import tiles
from gnuradio.ddwave._gui.lab.air import Air
from gnuradio.ddwave._gui.lab.runner import Runner
from gnuradio.ddwave._gui.lab.scenarios import SCENARIOS
from gnuradio.ddwave._gui.lab.session import Session
from gnuradio.ddwave._gui.lab.stage import Stage
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

RAMP = np.fromfunction(lambda y, x, c: y // 2 + x // 3 + 30 * c, (tiles.HEIGHT, tiles.WIDTH, 3))


@contextlib.contextmanager
def staged(scenario, picture=RAMP):
    with Air() as air:
        session = Session(air, picture.astype(np.uint8))
        yield Stage(Runner(session, SCENARIOS[scenario].setup), scenario)


def play(stage, rounds):
    """Return the lanes' figures after so many rounds."""
    for _ in range(rounds):
        stage.runner.step()
        stage.catch_up()
    return stage.figures()


class Presenter:
    """Qt finds the widget under each click, so one that is hidden or covered gets none."""

    def __init__(self, stage, size=(1024, 600)):
        from gnuradio.ddwave._gui.lab.window import Window

        self.stage, self.window = stage, Window(stage)
        self.window.resize(*size)
        self.window.show()
        QTest.qWaitForWindowActive(self.window)

    def play(self, rounds):
        for _ in range(rounds):
            self.stage.runner.step()
            self.window.refresh()
        self.window.show_figures()
        QApplication.processEvents()
        return self.stage.figures()

    def _at(self, widget, point=None):
        QApplication.processEvents()
        top = widget.window()
        return top.windowHandle(), widget.mapTo(top, point or widget.rect().center())

    def click(self, widget, point=None, button=Qt.LeftButton, action=QTest.mouseClick):
        handle, place = self._at(widget, point)
        QTest.mouseMove(handle, place)
        action(handle, button, Qt.NoModifier, place)
        QApplication.processEvents()

    def drag(self, widget, start, end):
        (handle, start), (_, end) = self._at(widget, start), self._at(widget, end)
        QTest.mouseMove(handle, start)
        QTest.mousePress(handle, Qt.LeftButton, Qt.NoModifier, start)
        for place in ((start + end) / 2, end):
            QTest.mouseMove(handle, place)
        QTest.mouseRelease(handle, Qt.LeftButton, Qt.NoModifier, end)

    def drag_path(self, start, end):
        plane = self.window.scene.plane
        self.drag(plane, plane.pixel(*start), plane.pixel(*end))

    def choose(self, menu, text):
        self.click(menu)
        view = menu.view()
        assert view.isVisible()
        row = view.visualRect(menu.model().index(menu.findText(text), 0))
        row &= view.viewport().rect()
        for shift in (QPoint(-12, 0), QPoint()):  # a list ignores a click until the mouse has moved
            QTest.mouseMove(*self._at(view.viewport(), row.center() + shift))
        self.click(view.viewport(), row.center())
        assert menu.currentText() == text

    def press(self, key):
        QTest.keyClick(self.window.windowHandle(), key)
        QApplication.processEvents()
