# SPDX-License-Identifier: GPL-3.0-or-later
"""The body of the window for one scenario: the channel on the left, and the lanes beside it."""

from __future__ import annotations

from PyQt5 import QtWidgets

from ..._waveform.waveform import Waveform
from ..plane.drawing import Lattice
from ..plane.widget import Plane
from .controls import LaneControls, button
from .lane_view import LaneView
from .map_view import MapView
from .session import Round
from .setup import N
from .spectrum_view import SpectrumView
from .stage import Stage
from .track import Track

GAP = 6  # pixels


class Scene(QtWidgets.QWidget):
    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self._stage, scenario = stage, stage.scenario
        self.plane = Plane(Waveform(N), scenario.max_delay, scenario.max_bins)
        self.plane.setMinimumSize(0, 0)
        self.plane.set_units(stage.units)
        self.plane.edited.connect(stage.edit_paths)
        self.map = MapView(scenario, stage.units)
        self.spectrum = SpectrumView(stage.lanes, stage.units)
        self.lanes = [LaneView(i, lane) for i, lane in enumerate(stage.lanes)]
        self.lane_controls = [LaneControls(stage, i) for i in range(len(self.lanes))]

        channel = [(self.plane, 13), (_box((self.map, 1), (self.spectrum, 1)), 7)]
        self.track = Track(scenario.ride.vehicle) if scenario.ride else None
        if self.track and scenario.ride:
            self.move_on = button("Move", f"Start or stop the {scenario.ride.vehicle}", True)
            self.move_on.clicked.connect(stage.let_move)
            self.track.moved.connect(stage.place)
            row = _box((self.track, 1), (self.move_on, 0))
            self.track.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            channel.insert(0, (row, 0))
        lanes = [
            (_box((controls, 0), (view, 1), upright=True), 60 // len(self.lanes))
            for controls, view in zip(self.lane_controls, self.lanes)
        ]
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(_box((_box(*channel, upright=True), 42), *lanes))
        self._paths: object = None
        self.follow([])

    def follow(self, rounds: list[Round]) -> None:
        """Show the stage, into which these rounds have just come."""
        stage = self._stage
        if stage.setup.paths is not self._paths:
            self._paths = stage.setup.paths
            self.plane.set_paths(stage.setup.paths)
        if self.track:
            self.track.set_position(stage.position)
            self.move_on.setChecked(stage.moving)
        if not rounds:
            return
        last = rounds[-1]
        self.plane.set_lattices(
            [
                Lattice(i, lane.name(outcome.link.waveform), outcome.link.waveform)
                for i, (lane, outcome) in enumerate(zip(last.setup.lanes, last.outcomes))
            ]
        )
        self.plane.set_estimates(max(last.outcomes, key=lambda each: each.clarity).paths)
        self.map.show_survey(stage.survey, last.setup.paths)
        self.spectrum.update()
        for i, view in enumerate(self.lanes):
            for each in rounds:
                if sample := each.outcomes[i].sample:
                    view.constellation.add(sample.symbols)
            view.update()

    def show_figures(self) -> None:
        figures = self._stage.figures()
        for view in self.lanes if figures else ():
            view.show_figures(figures, self._stage.units.symbol_rate)
            view.update()


def _box(*parts: tuple[QtWidgets.QWidget, int], upright: bool = False) -> QtWidgets.QWidget:
    """Return widgets in a row or a column, each with its share of the room or its own size."""
    box = QtWidgets.QWidget()
    layout = (QtWidgets.QVBoxLayout if upright else QtWidgets.QHBoxLayout)(box)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP)
    for widget, share in parts:
        if share:
            widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        layout.addWidget(widget, share)
    return box
