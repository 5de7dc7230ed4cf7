# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's window."""

from __future__ import annotations

import math
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

from ..._messages import counted
from ..plane.editing import FEW
from . import theme
from .controls import Controls
from .scene import GAP, Scene
from .stage import Stage

FIGURES_EVERY = 5  # refreshes; figures that changed faster could not be read
SMALLEST = QtCore.QSize(960, 520)  # what a desktop leaves of 1024 by 600
HINT = "Drag a path or its handle. Double-click adds one, and right-click removes one."
FADING_HINT = "Drag a tap, or point at it and drag its handle. Right-click removes it."
APART = "  ·  "


class Window(QtWidgets.QWidget):
    """Shows a stage. Call `refresh` about 15 times a second."""

    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self.setWindowTitle("ddwave lab")
        theme.darken_application()
        self._stage, self._refreshes, self._type_size = stage, 0, 0
        self.controls, self.scene = Controls(stage), Scene(stage)
        self.headline, self.facts, self.status = map(_label, ("headline", "facts", "status"))
        self.headline.setWordWrap(True)

        self._layout = layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(GAP + 2, GAP, GAP + 2, GAP // 2)
        layout.setSpacing(GAP // 2)
        for part in (self.controls, self.headline, self.facts, self.scene, self.status):
            layout.addWidget(part, part is self.scene)
        self.setMinimumSize(SMALLEST)
        screen = QtWidgets.QApplication.primaryScreen().availableSize()
        self.resize(QtCore.QSize(1280, 740).boundedTo(screen))

        controls = self.controls
        controls.scenario.currentIndexChanged.connect(self._start_afresh)
        controls.reset.clicked.connect(self._start_afresh)
        controls.full_screen.toggled.connect(self._fill_screen)
        for key, action in (
            ("Space", controls.pause.click),
            ("R", controls.reset.click),
            ("F", controls.full_screen.click),
            ("F11", controls.full_screen.click),
            ("Esc", lambda: controls.full_screen.setChecked(False)),
        ):
            QtWidgets.QShortcut(QtGui.QKeySequence(key), self, action)
        controls.follow()
        self.setFocus()
        self.show_figures()

    def refresh(self) -> None:
        self.scene.follow(self._stage.catch_up())
        if self._refreshes % FIGURES_EVERY == 0:
            self.show_figures()
        self._refreshes += 1

    def show_figures(self) -> None:
        stage = self._stage
        self.scene.show_figures()
        self.headline.setText(stage.headline())
        self.facts.setText(APART.join(stage.facts()))
        place = f"Through {stage.radios[0].kind}" if stage.radios else "Simulated"
        status = ["Paused" if stage.runner.paused else place, counted(stage.packets, "packet")]
        if snrs := [lane.snr_db for lane in stage.figures() if not math.isnan(lane.snr_db)]:
            status.append(f"measured SNR {sum(snrs) / len(snrs):.0f} dB")
        hint = FADING_HINT if len(stage.setup.paths) > FEW else HINT
        self.status.setText(APART.join(status + (stage.runner.session.air.faults() or [hint])))

    def _start_afresh(self) -> None:
        self._stage.enter(self.controls.scenario.currentData())
        self.controls.follow()
        old, self.scene = self.scene, Scene(self._stage)
        self._layout.replaceWidget(old, self.scene)
        old.hide()
        old.deleteLater()
        self.setFocus()  # a menu would keep the keys to itself
        self.show_figures()

    def _fill_screen(self, on: bool) -> None:
        if on != self.isFullScreen():
            self.setWindowState(self.windowState() ^ QtCore.Qt.WindowState.WindowFullScreen)

    def changeEvent(self, event: Any) -> None:
        if event.type() == QtCore.QEvent.Type.WindowStateChange:
            self.controls.full_screen.setChecked(self.isFullScreen())
            self._fit_type()

    def resizeEvent(self, _: Any) -> None:
        self._fit_type()

    def _fit_type(self) -> None:
        size = theme.type_size(self.size(), self.isFullScreen())
        if size != self._type_size:
            self._type_size = size
            self.setStyleSheet(theme.sheet(size))
            self.headline.ensurePolished()
            self.headline.setFixedHeight(2 * self.headline.fontMetrics().height() + 2)


def _label(name: str) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setObjectName(name)
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
    return label
