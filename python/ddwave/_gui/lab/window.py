# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's window."""

from __future__ import annotations

import math
import statistics
import time

from PyQt5 import QtCore, QtGui, QtWidgets

from ..._channel.path import Path
from ..._messages import si
from .. import style
from ..plane.widget import Plane, describe
from .charts import Constellation, History
from .controls import Controls, toggle
from .lane import AVERAGED, Curves
from .scenarios import SCENARIOS, TRAIN, train
from .session import Session
from .track import Track

PACKET_MS, CHARTS_MS = 50, 500
TRAIN_SPEED = 40.0  # metres a second on the screen; the Doppler is that of 500 km/h


class Window(QtWidgets.QWidget):
    """Paces a session that has been started, and shows it."""

    def __init__(self, session: Session, scenario: str) -> None:
        super().__init__()
        self.setWindowTitle("ddwave lab")
        self._session = session
        self._lanes = (session.ofdm, session.chosen)
        self._drawn = [0, 0]  # each lane's packets

        self.controls = Controls(session)
        self.plane = Plane(session.transmitter.waveform(), 1, 1)
        self.track = Track()
        self.drive = toggle("Drive")
        self.constellations = (Constellation(style.OFDM), Constellation(style.CHOSEN))
        self._histories = (
            History("EVM (dB)", -40, 0),
            History("Packet error rate (%)", 0, 100),
            History("Throughput (Mbit/s of air time)", 0, 0.6 * session.samp_rate / 1e6),
        )
        self._railway = _row((self.track, 1), (self.drive, 0))
        self._note, self.status = QtWidgets.QLabel(), QtWidgets.QLabel()
        self._lay_out()

        self.plane.edited.connect(self._edit_paths)
        self.track.moved.connect(self._place_train)
        choice = self.controls.scenario
        choice.setCurrentIndex(choice.findData(scenario))
        choice.currentIndexChanged.connect(self._enter_scenario)
        self._enter_scenario()
        for period, action in ((PACKET_MS, self.step), (CHARTS_MS, self.draw_charts)):
            timer = QtCore.QTimer(self)
            timer.timeout.connect(action)
            timer.start(period)

    def _lay_out(self) -> None:
        QtWidgets.QApplication.setStyle("Fusion")
        palette = QtGui.QPalette(QtGui.QColor(style.RULE), QtGui.QColor(style.WINDOW))
        palette.setColor(QtGui.QPalette.Base, QtGui.QColor(style.PANEL))
        palette.setColor(QtGui.QPalette.Highlight, QtGui.QColor(style.CHOSEN).darker(130))
        QtWidgets.QApplication.setPalette(palette)
        self._note.setWordWrap(True)
        self.status.setStyleSheet(f"color: {style.FAINT}")
        self.status.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)

        layout = QtWidgets.QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(self.controls)
        layout.addWidget(self._note)
        layout.addWidget(self._railway)
        layout.addWidget(_row((self.plane, 3), *((each, 2) for each in self.constellations)), 2)
        layout.addWidget(_row(*((each, 1) for each in self._histories)), 1)
        layout.addWidget(self.status)
        screen = QtWidgets.QApplication.primaryScreen().availableSize()
        self.resize(QtCore.QSize(1280, 740).boundedTo(screen))

    def _enter_scenario(self) -> None:
        name = self.controls.scenario.currentData()
        scenario = SCENARIOS[name]
        self._note.setText(scenario.note)
        self._railway.setVisible(name == TRAIN)
        self.drive.setChecked(name == TRAIN)
        self.track.position = 0
        self.plane.set_limits(scenario.max_delay, scenario.max_bins)
        self._set_paths(scenario.paths())

    def _set_paths(self, paths: list[Path]) -> None:
        self._session.paths = paths
        self.plane.set_paths(paths)

    def _edit_paths(self, paths: list[Path]) -> None:
        self.drive.setChecked(False)
        self._session.paths = paths

    def _place_train(self) -> None:
        self._set_paths(train(self.track.position))

    def step(self) -> None:
        session = self._session
        session.step()
        waveform = session.transmitter.waveform()
        self.controls.follow(waveform)
        titles = ("OFDM", f"Chosen: {describe(waveform)}")
        for i, (lane, view) in enumerate(zip(self._lanes, self.constellations)):
            if lane.packets == self._drawn[i]:
                continue
            view.title = titles[i]
            view.add(lane.symbols, lane.packets - self._drawn[i])
            self._drawn[i] = lane.packets
            if lane is session.chosen:  # the plane is redrawn once for each pair of packets
                if self.drive.isChecked():
                    self.track.advance(TRAIN_SPEED * 2 * PACKET_MS / 1000)
                    self._place_train()
                self.plane.set_waveform(waveform)
                self.plane.set_estimates(session.estimates)

    def draw_charts(self) -> None:
        now, curves = time.monotonic(), [lane.curves() for lane in self._lanes]
        for column, history in enumerate(self._histories, 1):
            history.draw([(now - each.time, each[column]) for each in curves])
        for view, each in zip(self.constellations, curves):
            view.figures = _figures(each)
        self.status.setText("  ·  ".join(self._facts()))

    def _facts(self) -> list[str]:
        session, radios = self._session, self._session.radios
        place = "Simulated" if not radios else f"Through {radios[0].kind}"
        if radios and radios[0].freq:
            place += f" at {si(radios[0].freq, 'Hz')}"
        facts = [f"{place}, {si(session.samp_rate, 'S/s')}"]
        facts.append(f"{sum(lane.packets for lane in self._lanes)} packets")
        facts.append(f"waveform switches: {session.adapt.switches()}")
        if not math.isnan(session.measured_snr_db):
            facts.append(f"measured SNR {session.measured_snr_db:.0f} dB")
        elif session.ofdm.packets:
            facts.append("nothing is coming through" + "; check gains and cables" * bool(radios))
        return facts + session.faults()


def _figures(curves: Curves) -> str:
    if not curves.time.size:
        return ""
    recent = [evm for evm in curves.evm_db[-AVERAGED:] if not math.isnan(evm)]
    lost = curves.lost_percent[-1]
    bound = "≥ " * bool(lost > 50)  # a lost packet's EVM is against the nearest points
    evm = f"EVM {bound}{statistics.median(recent):.0f} dB" if recent else "no signal"
    return f"{evm}  ·  {lost:.0f}% lost"


def _row(*parts: tuple[QtWidgets.QWidget, int]) -> QtWidgets.QWidget:
    """Return widgets side by side, each with its share of the width."""
    row = QtWidgets.QWidget()
    layout = QtWidgets.QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(10)
    for widget, share in parts:
        if share:
            widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        layout.addWidget(widget, share)
    return row
