# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the lost packets in a log that has no lines for them.

That is the log of a file transfer, or one of release 1.1.0 or before.
"""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from typing import Any

from ..._session.reporting.log import Entry
from ..._session.reporting.packet_stats import SEQUENCES, Gaps
from ..burst import Burst, mode_of
from ..count import Count
from ..plan import CLOSINGS, MAX_WAVEFORMS, ROUND, Mode, Plan, packets_before
from ..run import PACKET, UNDETECTED, UNKNOWN
from ..sorting import Stretch, sort


def with_roles(entries: list[Entry], samp_rate: float | None) -> list[Entry]:
    """Return the entries as `rx --test` logs them now."""
    if any("role" in entry for entry in entries):
        return [entry for entry in entries if "role" in entry]
    for entry in entries:
        if mode := mode_of(entry):
            entry.setdefault("waveform", mode.name(entry["n"]))
    is_test = not any("transfer" in entry or "measured" in entry for entry in entries)
    return _test(entries, samp_rate) if is_test else _transfer(entries)


def _test(entries: list[Entry], samp_rate: float | None) -> list[Entry]:
    """These logs give no size for a failed packet, so its burst's length stands in."""
    bursts = [Burst(entry, entry.get("samples"), trusted="d" in entry) for entry in entries]
    stretches = sort(None, [burst for burst in bursts if burst.trusted])
    lines: list[Entry] = []
    planned = [each._replace(plan=_plan(each, entries[0]["n"])) for each in stretches]
    Count(samp_rate, lines.append).settle(planned, bursts, bursts[-1].end)
    return lines


def _plan(stretch: Stretch, n: int) -> Plan:
    """The announcements' text was not logged, but a waveform's turns are evenly spaced."""
    packets = [(slot, burst) for slot, burst in stretch.bursts if not burst.announces]
    numbers: dict[Any, list[int]] = defaultdict(list)
    for slot, burst in packets:
        numbers[burst.mode].append(packets_before(slot))
    turns = math.gcd(*(number - own[0] for own in numbers.values() for number in own))
    owners = {own[0] % (turns or 1): mode for mode, own in numbers.items()}
    is_clear = 1 <= turns <= MAX_WAVEFORMS and len(owners) == len(numbers)
    modes: list[Any] = [owners.get(turn) for turn in range(turns)] if is_clear else [None]
    names = tuple(mode.name(n) if mode else UNKNOWN for mode in modes)
    plan = Plan("", None, (packets[0][1].size or 0) if packets else 0, tuple(modes), names)

    after = packets[-1][0] + 1 if packets else 0
    closings = [slot for slot, burst in stretch.bursts if burst.announces and slot % ROUND]
    if not closings:
        return plan
    end = max(after, min(closings[0], closings[-1] + 1 - CLOSINGS))
    return dataclasses.replace(plan, total=packets_before(end))


def _transfer(entries: list[Entry]) -> list[Entry]:
    """Count as the status line does. A packet that was skipped is taken to be like the next."""
    has_files = any("transfer" in entry for entry in entries)
    gaps, lines = Gaps(), []
    unread: list[Entry] = []
    latest: Entry = {}
    for entry in entries:
        if entry["status"] != "ok":
            unread.append(entry)
        elif "d" in entry and ("transfer" in entry or not has_files):
            gap = gaps.before(entry.get("transfer"), entry["sequence"])
            lines += [*(unread if gap is None else _skipped(latest, entry, gap, unread)), entry]
            latest, unread = entry, []
    return [{"waveform": UNKNOWN, **entry, "role": PACKET} for entry in lines + unread]


def _skipped(latest: Entry, entry: Entry, gap: int, unread: list[Entry]) -> list[Entry]:
    heard, lines = {each.get("sequence"): each for each in unread}, []
    like = {key: entry[key] for key in ("n", "waveform", *Mode._fields)}
    for back in range(gap, 0, -1):
        places: Entry = {
            key: entry[key] + back / (gap + 1) * (latest[key] - entry[key])
            for key in ("position", "time")
            if key in entry and key in latest
        }
        sequence = (entry["sequence"] - back) % SEQUENCES
        lines.append(heard.get(sequence) or {"status": UNDETECTED, **like, **places})
    return lines
