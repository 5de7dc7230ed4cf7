# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the window shows, without Qt: the scenario, the changes to it, and what has arrived."""

from __future__ import annotations

from typing import Any

from ..._channel.path import Path
from ..units import Units
from . import captions
from .lane import AVERAGED, Figures, Lane
from .runner import Runner
from .scenarios import SCENARIOS
from .session import Round, Survey
from .setup import SPS, LaneSetup, Setup

SETTLING = AVERAGED + 12  # rounds in which the link finds its waveform and the figures fill up


class Stage:
    """Use it from one thread. It hands each change to the runner."""

    def __init__(self, runner: Runner, scenario: str) -> None:
        self.runner, self.radios = runner, runner.session.air.radios
        self.packets = 0  # in all scenarios
        self.enter(scenario)

    def enter(self, name: str) -> None:
        """Start a scenario afresh."""
        self.name, self.scenario = name, SCENARIOS[name]
        self.runner.setup = self.scenario.setup._replace(take=self.setup.take + 1)
        self.runner.paused = False
        self.lanes = [Lane(each) for each in self.setup.lanes]
        self.survey: Survey | None = None
        self.position, self.moving = 0.0, self.scenario.ride is not None
        self._edited = False

    @property
    def setup(self) -> Setup:
        return self.runner.setup

    @property
    def units(self) -> Units:
        """The radio's, if there is one."""
        own = self.scenario.units
        if not self.radios:
            return own
        sink = self.radios[0]
        return Units((sink.samp_rate or SPS * own.symbol_rate) / SPS, sink.freq or own.carrier)

    def change(self, **settings: Any) -> None:
        self.runner.setup = self.setup._replace(**settings)

    def change_lane(self, index: int, lane: LaneSetup) -> None:
        lanes = self.setup.lanes
        self.change(lanes=(*lanes[:index], lane, *lanes[index + 1 :]))

    def edit_paths(self, paths: list[Path]) -> None:
        self._edited, self.moving = True, False
        self.change(paths=paths)

    def place(self, position: float) -> None:
        """Put the vehicle at a share of its way."""
        if self.scenario.ride:
            self.position, self._edited = position, False
            self.change(paths=self.scenario.ride.paths(position))

    def catch_up(self) -> list[Round]:
        """Take in the rounds that have been run since the last call, and return them."""
        rounds = [each for each in self.runner.collect() if each.setup.take == self.setup.take]
        for each in rounds:
            for lane, settings, outcome in zip(self.lanes, each.setup.lanes, each.outcomes):
                lane.record(settings, outcome)
            self.packets += len(each.outcomes)
            self.survey = each.survey or self.survey
        if not any(lane.outcomes and lane.outcomes[-1].packet.meta for lane in self.lanes):
            self.survey = None
        if rounds and self.moving and self.scenario.ride:
            self.place((self.position + len(rounds) / self.scenario.ride.rounds) % 1)
        return rounds

    def figures(self) -> list[Figures]:
        """Return each lane's, or none before the first round."""
        return [figures for lane in self.lanes if (figures := lane.figures())]

    def headline(self) -> str:
        """Return the story while it is untouched and the figures agree, or else what they say."""
        figures, setup = self.figures(), self.setup
        if figures and not any(lane.heard for lane in figures):
            advice = "Check the gains and cables." if self.radios else "Raise the SNR."
            return f"Nothing is coming through. {advice}"
        as_written = self.scenario.setup._replace(paths=setup.paths, take=setup.take)
        untouched = setup == as_written and not self._edited
        if untouched and (self.lanes[0].packets < SETTLING or self.scenario.holds(*figures)):
            return self.scenario.story
        if [lane.setup for lane in figures] != list(setup.lanes):
            return "No packet has been sent with these settings yet."
        return captions.verdict(figures)

    def facts(self) -> list[str]:
        own = self.scenario.speed_kmh if not (self._edited or self.radios) else None
        return captions.channel_facts(self.setup.paths, self.units, own)
