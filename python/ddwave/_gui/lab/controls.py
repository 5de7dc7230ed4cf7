# SPDX-License-Identifier: GPL-3.0-or-later
"""The row of controls."""

from __future__ import annotations

from PyQt5 import QtCore, QtWidgets

from ..._link.link import CODES, MODULATIONS
from ..._waveform.algebra import divisors
from ..._waveform.waveform import Waveform
from .. import style
from .scenarios import SCENARIOS, N
from .session import Session

SHEET = f"""
QPushButton {{ background: {style.RULE}; border-radius: 6px; padding: 11px 12px; font: bold }}
QPushButton:checked {{ background: {style.CHOSEN}; color: {style.WINDOW} }}
"""


def toggle(text: str) -> QtWidgets.QPushButton:
    """Return a large button that is lit while it is on, as it is at first."""
    button = QtWidgets.QPushButton(text)
    button.setCheckable(True)
    button.setChecked(True)
    button.setStyleSheet(SHEET)
    return button


class Controls(QtWidgets.QWidget):
    """All but `scenario`, which is the window's to follow, act on the session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown = Waveform(N)
        self._grid = QtWidgets.QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(10)
        self._grid.setVerticalSpacing(3)

        self.scenario = self._choice("Scenario", {k: s.title for k, s in SCENARIOS.items()})
        self.snr = self._slider("SNR: {} dB", -5, 45, round(session.snr_db))
        names = {name: name.upper().replace("QAM", "-QAM") for name in MODULATIONS}
        self.modulation = self._choice("Modulation", names)
        self.modulation.setCurrentText(names[session.modulation])
        codes = {name: name.replace("ldpc-", "LDPC ") for name in CODES}
        self.code = self._choice("Code", codes)
        self.code.setCurrentText(codes[session.code])
        self.iterations = self._slider("Iterations: {}", 0, 16, session.receiver.iterations())
        self.iterations.setToolTip("0 keeps to one tap; more repair leakage, at a cost in CPU")
        self.d = self._choice("Delay step d", {d: str(d) for d in divisors(N)})
        self.beta = QtWidgets.QDoubleSpinBox()
        self.beta.setDecimals(3)
        self.beta.setRange(-N, N)
        self.beta.setSingleStep(0.005)
        self.beta.setKeyboardTracking(False)
        self._add("Shear β", self.beta)
        self.adapt = toggle("Adapt")
        self.adapt.setToolTip("Let the receiver's estimates choose d and β")
        self._grid.addWidget(self.adapt, 0, self._grid.columnCount(), 2, 1)

        self.snr.valueChanged.connect(lambda value: setattr(session, "snr_db", value))
        self.modulation.currentIndexChanged.connect(
            lambda: setattr(session, "modulation", self.modulation.currentData())
        )
        self.code.currentIndexChanged.connect(
            lambda: setattr(session, "code", self.code.currentData())
        )
        self.iterations.valueChanged.connect(session.receiver.set_iterations)
        self.d.currentIndexChanged.connect(self._choose_by_hand)
        self.beta.valueChanged.connect(self._choose_by_hand)
        self.adapt.toggled.connect(session.adapt.set_enabled)

    def follow(self, waveform: Waveform) -> None:
        """Show the transmitter's waveform."""
        if waveform != self._shown:
            self._shown = waveform
            with QtCore.QSignalBlocker(self.d), QtCore.QSignalBlocker(self.beta):
                self.d.setCurrentText(str(waveform.d))
                self.beta.setValue(waveform.beta)

    def _choose_by_hand(self) -> None:
        self.adapt.setChecked(False)
        self._shown = Waveform(N, self.d.currentData(), self.beta.value())
        self._session.transmitter.set_waveform(self._shown)

    def _add(self, title: str, control: QtWidgets.QWidget) -> QtWidgets.QLabel:
        label, column = QtWidgets.QLabel(title), self._grid.count() // 2
        label.setStyleSheet(f"color: {style.FAINT}")
        self._grid.addWidget(label, 0, column)
        self._grid.addWidget(control, 1, column)
        return label

    def _choice(self, title: str, options: dict) -> QtWidgets.QComboBox:
        box = QtWidgets.QComboBox()
        for value, text in options.items():
            box.addItem(text, value)
        self._add(title, box)
        return box

    def _slider(self, title: str, least: int, most: int, value: int) -> QtWidgets.QSlider:
        slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        slider.setRange(least, most)
        slider.setPageStep(4)
        slider.setValue(value)
        label = self._add(title.format(value), slider)
        self._grid.setColumnStretch(self._grid.columnCount() - 1, 1)
        slider.valueChanged.connect(lambda value: label.setText(title.format(value)))
        return slider
