# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a test lost its packets, where the cause lies with the radios and not with the waveforms."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from statistics import median

from .._messages import counted
from .._session.reporting.log import Entry
from .._session.reporting.packet_stats import RECENT, spell_offset
from .burst import Burst
from .score import Figures

FAR_OFF = (
    0.1  # symbol rates. The receiver follows up to half of one, but a radio's filter does not.
)
AMBIGUOUS = 0.25  # symbol rates; beyond it, one that is a whole symbol rate away is heard too
MANY = 0.5  # of the packets
KEYS = ("packets", "lost", "measured")
LOOK = "check the frequency, the antennas and the gains at both ends"


class Hints:
    def __init__(self) -> None:
        self._recent: deque[Entry] = deque(maxlen=RECENT)  # bursts of the test

    def add(self, burst: Burst) -> None:
        if burst.trusted:
            self._recent.append(burst.entry)

    def carrier(self, rows: list[Figures]) -> str | None:
        """Say so if packets are lost while the signal is far from where it is listened for."""
        if not self._recent or not any(row["lost"] for row in rows):
            return None
        offset = median(entry["frequency_offset"] for entry in self._recent)
        if abs(offset) < FAR_OFF:
            return None
        text = f"the carrier is off by {spell_offset(list(self._recent))}"
        if abs(offset) > AMBIGUOUS:
            other = self._recent[0] | {"frequency_offset": offset - math.copysign(1, offset)}
            text += f" or by {spell_offset([other])}, which look the same"
        return f"{text}; correct --freq, or add that to --offset"

    def at_end(self, rows: list[Figures], undetected_tail: int) -> Iterator[str]:
        """`undetected_tail` is the packets that were due after the last burst that was heard."""
        packets, lost, measured = (sum(row[key] for row in rows) for key in KEYS)
        if carrier := self.carrier(rows):
            yield carrier
        elif undetected_tail >= max(MANY * lost, 2):
            yield (
                f"nothing was heard of the last {counted(undetected_tail, 'packet')}, which count "
                f"as lost; if the sender did not stop or go out of range, {LOOK}"
            )
        elif packets and lost == packets and measured < MANY * packets:
            yield f"every packet was lost, and most were too damaged to measure; {LOOK}"
        elif packets and lost == packets and self._recent:
            snr_db = median(entry["snr_db"] for entry in self._recent)
            yield (
                f"every packet was lost, at an SNR of about {snr_db:.0f} dB; try a stronger "
                "signal, or a simpler --modulation or --code at the sender"
            )
