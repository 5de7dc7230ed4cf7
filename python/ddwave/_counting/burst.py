# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst that was heard, and how sure it is that a test sent it."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._link.link import Link
from .._session.reporting.log import Entry
from .plan import ANNOUNCEMENT, ROUND, Mode, Plan, known_payload, packets_in, read_announcement

FOREIGN = "leaving out packets that are not part of a test; does tx have --test?"


@dataclasses.dataclass(eq=False)
class Burst:
    """Places and lengths are in the source's samples."""

    entry: Entry
    size: int | None = None  # of its payload, as the header says
    trusted: bool = False  # it is an announcement, or holds the known packet that its header names
    plan: Plan | None = None  # of an announcement
    slot: int = 0  # of an announcement
    packet_length: float = 0  # of a known packet in its run; 0 if it does not tell
    decoded: bytes = b""  # the decoder's output, if the CRC failed

    def __post_init__(self) -> None:
        entry = self.entry
        self.position: int = entry["position"]
        self.end: int = self.position + (entry.get("samples") or 0)
        self.sequence: int = entry.get("sequence") or 0
        self.mode = mode_of(entry)
        self.announces = self.mode == ANNOUNCEMENT
        if not self.announces:
            self.packet_length = self.end - self.position

    def fits(self, plan: Plan | None, slot: int) -> bool:
        """Return whether this is what a run sends in that slot. Without a plan, whether it may."""
        if plan is None:
            return self.announces or slot % ROUND > 0
        if self.announces:
            return not packets_in(plan, slot, slot + 1)
        return plan.mode_in(slot) == self.mode and self.size == plan.size

    def errors(self) -> Entry:
        """Return the payload's errors, once the burst is taken for a known packet."""
        if len(self.decoded) != self.size:
            return {}
        sent = known_payload(self.sequence, len(self.decoded))
        flips = np.frombuffer(self.decoded, np.uint8) ^ np.frombuffer(sent, np.uint8)
        return {"errors": int(np.unpackbits(flips).sum()), "bits": 8 * len(sent)}


def mode_of(entry: Entry) -> Mode | None:
    return None if entry.get("d") is None else Mode(*(entry[key] for key in Mode._fields))


def judge(entry: Entry, size: int | None, data: bytes, link: Link, scale: float) -> Burst:
    """`data` is the payload, or else the decoder's output. `link` gives n, the prefix and sps,
    and `scale` is the source's samples in one of the link's."""
    burst = Burst(entry, size)
    if entry["status"] != "ok":
        # The receiver measures a failed burst only if its symbols agree with the known packet.
        burst.decoded, burst.trusted = data, bool(entry.get("measured")) and not burst.announces
    elif not burst.announces:
        burst.trusted = data == known_payload(burst.sequence, len(data))
    else:
        try:
            plan, slot = read_announcement(data)
            lengths = [mode.link(link).burst_length(plan.size) for mode in plan.modes]
        except ValueError:
            return burst
        burst.plan, burst.slot, burst.trusted = plan, slot, True
        burst.packet_length = scale * sum(lengths) / len(lengths)
    return burst
