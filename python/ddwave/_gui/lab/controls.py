# SPDX-License-Identifier: GPL-3.0-or-later
"""The row of controls at the top, and those above each lane."""

from __future__ import annotations

from typing import Any

from PyQt5 import QtCore, QtWidgets

from ..._link.forecast import Mode
from ..._link.link import CODES, MODULATIONS
from ..._waveform.algebra import divisors
from ..._waveform.waveform import Waveform
from .captions import code_name, modulation_name
from .scenarios import SCENARIOS
from .setup import BY_HAND, CHOICES, RECEIVERS, LaneSetup, N
from .stage import Stage

SNRS_DB = -5, 45


def button(text: str, tip: str, lit: bool | None = False) -> QtWidgets.QPushButton:
    """Return a button that is lit while it is on, or with `lit=None` a plain one."""
    result = QtWidgets.QPushButton(text)
    result.setToolTip(tip)
    result.setCheckable(lit is not None)
    result.setChecked(bool(lit))
    return result


def _menu(tip: str, options: dict[Any, str]) -> QtWidgets.QComboBox:
    box = QtWidgets.QComboBox()
    box.setToolTip(tip)
    box.setMaxVisibleItems(len(options))
    for value, text in options.items():
        box.addItem(text, value)
    return box


def _select(box: QtWidgets.QComboBox, value: Any) -> None:
    with QtCore.QSignalBlocker(box):
        box.setCurrentIndex(box.findData(value))


class Controls(QtWidgets.QWidget):
    """`scenario`, `reset` and `full_screen` are for the window. The rest act on the stage."""

    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self._stage = stage
        self.scenario = _menu("Scenario", {name: s.title for name, s in SCENARIOS.items()})
        self._snr_label = QtWidgets.QLabel()
        self.snr = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.snr.setRange(*SNRS_DB)
        self.snr.setPageStep(4)
        self.modulation = _menu("Modulation", {m: modulation_name(m) for m in MODULATIONS})
        self.code = _menu(
            "The code, convolutional or LDPC, and its rate",
            {code: code_name(code) for code in CODES},
        )
        self.adapt_rate = button("Adapt rate", "Let each lane choose its modulation and code")
        self.antennas = button("2 antennas", "Receive on a second simulated antenna too")
        self.antennas.setHidden(bool(stage.radios))
        self.pause = button("Pause", "Stop sending (Space)")
        self.reset = button("Reset", "Start this scenario afresh (R)", None)
        self.full_screen = button("Full screen", "Fill the screen, with large type (F or F11)")

        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for control in (
            *(self.scenario, self._snr_label, self.snr, self.modulation, self.code),
            *(self.adapt_rate, self.antennas, self.pause, self.reset, self.full_screen),
        ):
            row.addWidget(control, control is self.snr)

        self.snr.valueChanged.connect(self._apply)
        self.modulation.currentIndexChanged.connect(self._apply)
        self.code.currentIndexChanged.connect(self._apply)
        self.adapt_rate.toggled.connect(self._apply)
        self.antennas.toggled.connect(self._apply)
        self.pause.toggled.connect(lambda on: setattr(stage.runner, "paused", on))

    def follow(self) -> None:
        """Show the stage's settings."""
        stage, setup = self._stage, self._stage.setup
        _select(self.scenario, stage.name)
        _select(self.modulation, setup.mode.modulation)
        _select(self.code, setup.mode.code)
        with QtCore.QSignalBlocker(self.snr), QtCore.QSignalBlocker(self.adapt_rate):
            self.snr.setValue(setup.snr_db)
            self.adapt_rate.setChecked(setup.adapt_rate)
        with QtCore.QSignalBlocker(self.antennas):
            self.antennas.setChecked(setup.antennas > 1)
        self.pause.setChecked(stage.runner.paused)
        # Spaces as wide as digits keep the slider from shifting under the mouse.
        number = f"{setup.snr_db:\N{FIGURE SPACE}>2}".replace("-", "\N{FIGURE DASH}")
        self._snr_label.setText(f" SNR {number} dB")
        for box in (self.modulation, self.code):
            box.setEnabled(not setup.adapt_rate)

    def _apply(self) -> None:
        mode = Mode(self.modulation.currentData(), self.code.currentData())
        self._stage.change(
            snr_db=self.snr.value(),
            mode=mode,
            adapt_rate=self.adapt_rate.isChecked(),
            antennas=1 + self.antennas.isChecked(),
        )
        self.follow()


class LaneControls(QtWidgets.QWidget):
    """A lane's waveform and receiver. "By hand" begins with what the lane was sending."""

    def __init__(self, stage: Stage, index: int) -> None:
        super().__init__()
        self._stage, self._index = stage, index
        tip = "The waveform. Matched lets the link choose it from the receiver's estimates."
        self.waveform = _menu(tip, {name: name for name in CHOICES})
        tip = "One tap divides each symbol by its gain. The others also undo what leaks."
        self.receiver = _menu(tip, RECEIVERS)
        tip = "The lattice's step in delay, in symbols"
        self.d = _menu(tip, {d: f"d = {d}" for d in divisors(N)})
        self.beta = QtWidgets.QDoubleSpinBox()
        self.beta.setToolTip("The lattice's slope, in bins for each step")
        self.beta.setPrefix("β = ")
        self.beta.setDecimals(3)
        self.beta.setRange(-N, N)
        self.beta.setSingleStep(0.005)
        self.beta.setKeyboardTracking(False)

        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        columns = 2 if len(stage.lanes) == 2 else 1
        for i, control in enumerate((self.waveform, self.receiver, self.d, self.beta)):
            control.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            grid.addWidget(control, *divmod(i, columns))
        _select(self.waveform, stage.setup.lanes[index].choice)
        _select(self.receiver, stage.setup.lanes[index].iterations)
        self._apply()

        self.waveform.currentIndexChanged.connect(self._choose)
        self.receiver.currentIndexChanged.connect(self._apply)
        self.d.currentIndexChanged.connect(self._apply)
        self.beta.valueChanged.connect(self._apply)

    def _choose(self) -> None:
        if sent := self._stage.lanes[self._index].outcomes:
            _select(self.d, sent[-1].link.waveform.d)
            with QtCore.QSignalBlocker(self.beta):
                self.beta.setValue(sent[-1].link.waveform.beta)
        self._apply()

    def _apply(self) -> None:
        lane = LaneSetup(self.waveform.currentData(), self.receiver.currentData())
        if lane.choice == BY_HAND:
            lane = lane._replace(by_hand=Waveform(N, self.d.currentData(), self.beta.value()))
        for control in (self.d, self.beta):
            control.setVisible(lane.choice == BY_HAND)
        self._stage.change_lane(self._index, lane)
