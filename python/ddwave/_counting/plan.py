# SPDX-License-Identifier: GPL-3.0-or-later
"""What a test sends, in version 1 of its format. docs/counting-errors.md specifies it.

A slot is a burst's number from the start of the run. The header carries it modulo 65,536, so the
receiver knows what a packet held even if it cannot decode it.
"""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .._checks import finite, whole_in
from .._link.link import Link
from .._native import MAX_PAYLOAD
from .._session.reporting.log import lattice_name
from .._session.reporting.packet_stats import SEQUENCES
from .._waveform.names import named_waveform
from .._waveform.waveform import Waveform

VERSION = 1
ROUND = 64  # slots, of which the first holds an announcement
CLOSINGS = 3  # announcements that end a run
PAYLOADS = 101  # different ones; a prime, so that every waveform gets them all
COUNT = 100  # packets of each waveform, unless the user says otherwise
MAX_WAVEFORMS, MAX_NAME = 64, 40  # so that an announcement fits one packet
BETA_STEP = 2**-24  # of the header


class Mode(NamedTuple):
    """What a header says of its payload."""

    d: int
    beta: float
    modulation: str
    code: str

    def link(self, frame: Link) -> Link:
        wave = Waveform(frame.waveform.n, self.d, self.beta)
        return Link(wave, frame.cp_len, self.modulation, self.code, frame.sps)

    def name(self, n: int) -> str:
        return lattice_name(n, self.d, self.beta)


# As hardy as a header. Its shear is too slight to matter, and marks it even when it is unreadable.
ANNOUNCEMENT = Mode(1, BETA_STEP, "bpsk", "1/2")


@dataclasses.dataclass(frozen=True)
class Plan:
    run: str  # tells one run from the next
    total: int | None  # packets of all waveforms; None if there is no end
    size: int  # bytes in each
    modes: tuple[Mode, ...]
    names: tuple[str, ...]

    def mode_in(self, slot: int) -> Mode | None:
        """Return the mode of the slot's known packet, if it holds one."""
        holds = packets_in(self, slot, slot + 1)
        return self.modes[packets_before(slot) % len(self.modes)] if holds else None

    def packets(self) -> Iterator[tuple[Mode, bytes]]:
        """Yield what goes in each slot, up to the last known packet."""
        for slot in itertools.count():
            done = packets_before(slot)
            if done == self.total:
                return
            if slot % ROUND == 0:
                yield self.announcement(slot)
            else:
                yield self.modes[done % len(self.modes)], known_payload(slot, self.size)

    def announcement(self, slot: int) -> tuple[Mode, bytes]:
        fields = {"ddwave_test": VERSION, "slot": slot, **dataclasses.asdict(self)}
        return ANNOUNCEMENT, json.dumps(fields, separators=(",", ":")).encode()

    def closings(self, slot: int, copies: int = CLOSINGS) -> list[tuple[Mode, bytes]]:
        """Return the announcements which say that the run ended before `slot`."""
        ended = dataclasses.replace(self, total=packets_before(slot))
        return [ended.announcement(slot + copy) for copy in range(copies)]


def packets_before(slot: int) -> int:
    """Return how many of the slots before this one hold known packets."""
    return slot - (slot + ROUND - 1) // ROUND


def packets_in(plan: Plan | None, first: int, stop: int) -> int:
    """Return how many slots from `first` to before `stop` hold known packets."""
    before, until = packets_before(first), packets_before(stop)
    if plan is None or plan.total is None:
        return until - before
    return min(until, plan.total) - min(before, plan.total)


def known_payload(slot: int, size: int) -> bytes:
    return hashlib.shake_128(bytes([slot % SEQUENCES % PAYLOADS])).digest(size)


def make_plan(
    link: Link,
    waveforms: Sequence[Waveform | str],
    count: int | None,
    size: int,
    labels: Sequence[str] | None = None,
) -> Plan:
    """Return the plan for `count` packets of each waveform, in the link's modulation and code.

    A waveform is named by its label, or by the text that gives it, or else by its lattice.
    """
    if not 1 <= len(waveforms) <= MAX_WAVEFORMS:
        raise ValueError(f"got {len(waveforms)} waveforms; a test takes 1 to {MAX_WAVEFORMS}")
    n = link.waveform.n
    names: dict[Mode, str] = {}
    for given, label in zip(waveforms, labels or waveforms):
        wave = given if isinstance(given, Waveform) else named_waveform(given, n)
        if wave.n != n:
            raise ValueError(f"{label} has n={wave.n}, but a receiver follows only n={n}")
        mode = Mode(wave.d, round(wave.beta / BETA_STEP) * BETA_STEP, link.modulation, link.code)
        mode.link(link)  # raises for what a header cannot carry
        name = _printable(label) if isinstance(label, str) else mode.name(n)
        if mode in names or mode == ANNOUNCEMENT:
            other = names.get(mode, "the test's own announcement")
            raise ValueError(f"{name} and {other} are the same on the air; give each waveform once")
        names[mode] = name
    total = None if count is None else whole_in("count", count, 1) * len(names)
    size = whole_in("packet_size", size, 1, MAX_PAYLOAD)
    return Plan(os.urandom(4).hex(), total, size, tuple(names), tuple(names.values()))


def read_announcement(payload: bytes) -> tuple[Plan, int]:
    """Return the plan and the announcement's slot, or raise ValueError."""
    try:
        fields: Any = json.loads(payload)
        if fields["ddwave_test"] != VERSION:
            raise ValueError
        modes = tuple(
            Mode(whole_in("d", d, 1), finite("beta", beta), _printable(mod), _printable(code))
            for d, beta, mod, code in fields["modes"]
        )
        names = tuple(map(_printable, fields["names"]))
        if not 1 <= len(set(modes)) == len(modes) == len(names) <= MAX_WAVEFORMS:
            raise ValueError
        total = None if fields["total"] is None else whole_in("total", fields["total"], 0)
        plan = Plan(str(fields["run"]), total, whole_in("size", fields["size"], 1), modes, names)
        return plan, whole_in("slot", fields["slot"], 0)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise ValueError(f"it is no announcement of a test in version {VERSION}") from None


def _printable(name: str) -> str:
    """Names come from the air, and go to a terminal."""
    return "".join(c if " " <= c <= "~" else "?" for c in str(name).strip()[:MAX_NAME])
