# SPDX-License-Identifier: GPL-3.0-or-later
"""From the lines of a log to each waveform's figures."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from typing import Any, NamedTuple

from .._session.reporting.log import Entry
from .._statistics import CONFIDENCE, Tally
from .burst import mode_of
from .plan import Mode
from .run import PACKET, UNKNOWN, Gap, Line

Figures = dict[str, Any]
MOST_EVM_DB = 300


class Outcome(NamedTuple):
    """What became of one packet. Its figures count only if it was `measured`."""

    lost: bool
    measured: bool
    raw_errors: int | None
    raw_bits: int | None
    errors: int | None
    bits: int | None
    evm_db: float | None
    snr_db: float | None
    delay_spread: float | None
    doppler_spread: float | None

    @classmethod
    def of(cls, entry: Entry) -> Outcome:
        lost, measured = entry["status"] != "ok", entry.get("measured") is True
        return cls(lost, measured, *map(entry.get, cls._fields[2:]))


@dataclasses.dataclass
class Mean:
    """Of one value for each packet."""

    count: int = 0
    value: float = 0
    squares: float = 0  # of the deviations

    def add(self, value: float | None) -> None:
        if value is not None and math.isfinite(value):
            self.count += 1
            step = value - self.value
            self.value += step / self.count
            self.squares += step * (value - self.value)

    def with_interval(self) -> tuple[float | None, ...]:
        """Return the mean and Student's interval, as far as there are packets enough."""
        from scipy import special

        if self.count < 2:
            return self.value if self.count else None, None, None
        error = math.sqrt(self.squares / (self.count - 1) / self.count)
        half = float(special.stdtrit(self.count - 1, (1 + CONFIDENCE) / 2)) * error
        return self.value, self.value - half, self.value + half


class Score:
    """Sums over some packets."""

    def __init__(self) -> None:
        self.packets = self.lost = self.measured = 0
        self._raw, self._decoded = Tally(), Tally()
        self._error_power, self._snr_db = Mean(), Mean()

    def add(self, outcome: Outcome) -> None:
        self.packets += 1
        self.lost += outcome.lost
        if not outcome.measured:
            return
        self.measured += 1
        if outcome.raw_bits and outcome.raw_errors is not None:
            self._raw.add(outcome.raw_errors, outcome.raw_bits)
        if outcome.bits and outcome.errors is not None:
            self._decoded.add(outcome.errors, outcome.bits)
        if outcome.evm_db is not None:
            self._error_power.add(10 ** (min(outcome.evm_db, MOST_EVM_DB) / 10))
        self._snr_db.add(outcome.snr_db)

    def figures(self) -> Figures:
        """Return the counts, and each rate and mean with its interval. None is not known."""
        losses = Tally(self.packets, self.lost, self.packets, self.lost)
        row: Figures = {"packets": self.packets, "lost": self.lost}
        row |= _named("per", _rate(losses, independent=True))
        row["measured"] = self.measured
        for name, tally in (("raw_", self._raw), ("", self._decoded)):
            row |= {f"{name}bits": tally.total, f"{name}errors": tally.errors}
            row |= _named(f"{name}ber", _rate(tally))
        row |= _named("evm_db", tuple(map(_decibels, self._error_power.with_interval())))
        return row | _named("snr_db", self._snr_db.with_interval())


class Roster:
    """The waveforms of some lines, and their names."""

    def __init__(self) -> None:
        self._announced: dict[Mode | None, str] = {}
        self._heard: dict[Mode | None, str] = {}
        self.latest: list[Mode] = []  # those of the latest announcement

    def add(self, entry: Entry) -> None:
        if entry["role"] == PACKET and (mode := mode_of(entry)):
            self._heard.setdefault(mode, entry["waveform"])
        if entry.get("modes"):
            self.latest = [Mode(*fields) for fields in entry["modes"]]
            self._announced.update(zip(self.latest, entry["names"]))

    def names(self) -> dict[Mode | None, str]:
        """Return them in the order of their turns. None is the unknown one."""
        heard = {mode: name for mode, name in self._heard.items() if mode not in self._announced}
        return self._announced | heard | {None: UNKNOWN}


class Scores:
    """A score for each waveform."""

    def __init__(self) -> None:
        self._roster = Roster()
        self._scores: defaultdict[Mode | None, Score] = defaultdict(Score)

    def add(self, line: Line) -> None:
        if isinstance(line, Gap):
            for mode, count in line.packets().items():
                self._scores[mode].packets += count
                self._scores[mode].lost += count
            return
        self._roster.add(line)
        if line["role"] == PACKET:
            self._scores[mode_of(line)].add(Outcome.of(line))

    def rows(self) -> list[Figures]:
        return [
            heading(name, mode) | self._scores[mode].figures()
            for mode, name in self._roster.names().items()
            if self._scores[mode].packets or mode in self._roster.latest
        ]


def heading(name: str, mode: Mode | None) -> Figures:
    return {"waveform": name, **(mode._asdict() if mode else dict.fromkeys(Mode._fields))}


def _rate(tally: Tally, independent: bool = False) -> tuple[float | None, ...]:
    return (tally.rate, *tally.interval(independent)) if tally.total else (None, None, None)


def _decibels(power: float | None) -> float | None:
    return 10 * math.log10(power) if power is not None and power > 0 else None


def _named(name: str, values: tuple[float | None, ...]) -> Figures:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values))
