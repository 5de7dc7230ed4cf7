# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of several logs, by waveform and on one axis of time."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from ..._messages import printable
from ..._session.reporting.log import Entry
from ..burst import mode_of
from ..plan import Mode
from ..run import PACKET, UNDETECTED
from ..score import Figures, Outcome, Roster, Score, heading
from .recount import with_roles

QUICK = ("evm_db", "snr_db")


class Kind(NamedTuple):
    """Packets add up only if all of this is the same."""

    mode: Mode | None
    n: int
    one_tap: bool  # the receiver's equalizer
    quick: bool  # their log is from before the receiver could measure


@dataclasses.dataclass
class Series:
    """Of quick packets too, `measured` says that an outcome has figures."""

    kind: Kind
    name: str = ""
    times: list[float] = dataclasses.field(default_factory=list)
    outcomes: list[Outcome] = dataclasses.field(default_factory=list)

    def figures(self, outcomes: Iterable[Outcome], with_quick: bool) -> Figures:
        """Quick figures stand in columns of their own, which a row has only `with_quick`."""
        score = Score()
        for outcome in outcomes:
            score.add(outcome)
        row = score.figures()
        quick = {f"quick_{key}": row[key] if self.kind.quick else None for key in QUICK}
        if self.kind.quick:
            row |= {key: None for key in row if key.startswith(QUICK)} | {"measured": 0}
        return row | quick if with_quick else row


class Logs:
    """Logs follow one another in time. The units are seconds and hertz if all of them allow it.

    Otherwise time is in packets, a delay in symbols and a Doppler in bins.
    """

    def __init__(self, parts: list[list[Entry]], samp_rate: float | None) -> None:
        for entries in parts:
            _add_times(entries, samp_rate)
        rates = [_symbol_rate(entries) for entries in parts]
        self.in_seconds = all("time" in entry for entries in parts for entry in entries)
        self.in_hertz = all(rates)
        self.joins: list[float] = []  # the times at which a further log begins
        self._series: dict[Kind, Series] = {}
        self._end = 0.0
        for entries, rate in zip(parts, rates):
            self._add(entries, with_roles(entries, samp_rate), rate if self.in_hertz else None)
        self.series = list(self._series.values())
        self.has_quick = any(each.kind.quick for each in self.series)
        _tell_apart(self.series)

    def rows(self) -> list[Figures]:
        return [
            heading(each.name, each.kind.mode) | each.figures(each.outcomes, self.has_quick)
            for each in self.series
        ]

    def _add(self, entries: list[Entry], lines: list[Entry], symbol_rate: float | None) -> None:
        limits = [entry["iteration_limit"] for entry in entries if "iteration_limit" in entry]
        n, one_tap = entries[0]["n"], max(limits, default=1) == 0
        quick = not any("measured" in entry for entry in entries)
        roster = Roster()
        for line in lines:
            roster.add(line)
        packets = [line for line in lines if line["role"] == PACKET]
        modes, own = {*map(mode_of, packets), *roster.latest}, {}
        for mode, name in roster.names().items():
            if mode in modes:
                kind = Kind(mode, n, one_tap, quick)
                own[mode] = self._series.setdefault(kind, Series(kind))
                own[mode].name = printable(name)
        start = self._end
        self.joins += [start] * bool(start and packets)
        for number, line in enumerate(packets, 1):
            outcome = Outcome.of(line)
            if quick:
                outcome = outcome._replace(measured="d" in line and line["status"] != UNDETECTED)
            delay, doppler = outcome.delay_spread, outcome.doppler_spread
            outcome = outcome._replace(
                delay_spread=delay and delay / (symbol_rate or 1),
                doppler_spread=doppler and doppler * (symbol_rate or n),
            )
            time = start + (line["time"] if self.in_seconds else number)
            own[mode_of(line)].times.append(time)
            own[mode_of(line)].outcomes.append(outcome)
            self._end = max(self._end, time)


def _add_times(entries: list[Entry], samp_rate: float | None) -> None:
    """Give a time to the entries that have none, from the radio's clock or the sample rate."""
    first = entries[0]
    for entry in entries:
        if "rx_time" in entry and "rx_time" in first:
            since = entry["rx_time"] - first["rx_time"]
            entry.setdefault("time", since + (first["position"] / samp_rate if samp_rate else 0))
        elif samp_rate:
            entry.setdefault("time", entry["position"] / samp_rate)


def _symbol_rate(entries: list[Entry]) -> float | None:
    for entry in entries:
        if entry.get("symbol_rate"):
            return entry["symbol_rate"]
        if entry.get("frequency_offset") and entry.get("frequency_offset_hz"):
            return entry["frequency_offset_hz"] / entry["frequency_offset"]
    return None


def _tell_apart(series: list[Series]) -> None:
    lengths, equalizers = ({getattr(each.kind, key) for each in series} for key in ("n", "one_tap"))
    for each in series:
        notes = [f"n={each.kind.n}"] * (len(lengths) > 1)
        notes += ["one tap" if each.kind.one_tap else "LMMSE"] * (len(equalizers) > 1)
        notes += ["quick"] * (each.kind.quick and any(not other.kind.quick for other in series))
        each.name += f" ({', '.join(notes)})" * bool(notes)
