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
        """Change what all lanes share. Their figures then begin anew."""
        self.runner.setup = self.setup._replace(**settings, revision=self.setup.revision + 1)

    def change_lane(self, index: int, lane: LaneSetup) -> None:
        lanes = self.setup.lanes
        self.runner.setup = self.setup._replace(lanes=(*lanes[:index], lane, *lanes[index + 1 :]))

    def edit_paths(self, paths: list[Path]) -> None:
        self._edited, self.moving = True, False
        self.change(paths=paths)

    def place(self, position: float) -> None:
        """Put the vehicle at a share of its way."""
        if self.scenario.ride:
            self.position, self._edited = position, False
            self.change(paths=self.scenario.ride.paths(position))

    def let_move(self, moving: bool) -> None:
        """Start or stop the vehicle. Starting it undoes any change to the paths."""
        self.moving = moving
        if moving and self._edited:
            self.place(self.position)

    def catch_up(self) -> list[Round]:
        """Take in the rounds that have been run since the last call, and return them."""
        rounds = [each for each in self.runner.collect() if each.setup.take == self.setup.take]
        for each in rounds:
            for lane, settings, outcome in zip(self.lanes, each.setup.lanes, each.outcomes):
                lane.record(settings, each.setup.revision, outcome)
            self.packets += len(each.outcomes)
            self.survey = each.survey or self.survey
        if not any(lane.outcomes and lane.outcomes[-1].packet.meta for lane in self.lanes):
            self.survey = None
        if rounds and self.moving and (ride := self.scenario.ride):
            self.position = (self.position + len(rounds) / ride.rounds) % 1
            self.runner.setup = self.setup._replace(paths=ride.paths(self.position))
        return rounds

    def figures(self) -> list[Figures]:
        """Return each lane's, or none before the first round."""
        return [figures for lane in self.lanes if (figures := lane.figures())]

    def headline(self) -> str:
        """Return the story while it is untouched and the figures agree, or else what they say."""
        figures, setup, written = self.figures(), self.setup, self.scenario.setup
        as_written = written._replace(paths=setup.paths, revision=setup.revision, take=setup.take)
        untouched = setup == as_written and not self._edited
        # During a drag the figures are always a round behind, which only a pause would show.
        stale = self.runner.paused and self.lanes[0].revision != setup.revision
        if stale or [lane.setup for lane in figures] != list(setup.lanes):
            waiting = "No packet has been sent with these settings yet."
            return self.scenario.story if untouched and not figures else waiting
        if not any(lane.heard for lane in figures):
            advice = "Check the gains and cables." if self.radios else "Raise the SNR."
            return f"Nothing is coming through. {advice}"
        if untouched and (self.lanes[0].packets < SETTLING or self.scenario.holds(*figures)):
            return self.scenario.story
        return captions.verdict(figures)

    def facts(self) -> list[str]:
        own = self.scenario.speed_kmh if not (self._edited or self.radios) else None
        return captions.channel_facts(self.setup.paths, self.units, own)
