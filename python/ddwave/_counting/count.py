# SPDX-License-Identifier: GPL-3.0-or-later
"""From the receiver's `symbols` messages to a row of figures for each waveform."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pmt

from .._link.link import Link
from .._messages import Warn
from .._session.metadata import field
from .plan import ANNOUNCEMENT, Mode, known_payload, read_announcement
from .run import Run
from .score import Figures, Score

DECODED = pmt.intern("decoded")
UNKNOWN = "unknown"  # the row of lost packets whose waveform no announcement has told


class Count:
    """Sums over all the runs that are heard. `link` gives n, the prefix and sps."""

    def __init__(self, link: Link, warn_once: Warn) -> None:
        self._link, self._warn = link, warn_once
        self._run: Run | None = None
        self._earlier: Counter[Mode | None] = Counter()  # what the runs before it sent
        self._scores: dict[Mode | None, Score] = {}
        self._names: dict[Mode, str] = {}
        self.closings = 0  # announcements in a row that end the run

    def take(self, message: Any) -> bool:
        """Count one burst, and return whether it is part of a test."""
        meta = pmt.car(message)
        mode = Mode(*(field(meta, key) for key in Mode._fields))
        decoded = bytes(pmt.u8vector_elements(pmt.dict_ref(meta, DECODED, pmt.PMT_NIL)))
        good = field(meta, "status") == "ok"
        if mode == ANNOUNCEMENT:
            return good and self._take_announcement(meta, decoded)

        sequence, size = field(meta, "sequence"), field(meta, "length")
        sent = known_payload(sequence, size)
        if not (decoded == sent if good else self._may_be_ours(mode, size, sequence)):
            self._warn("leaving out packets that are not part of a test; does tx have --test?")
            return False
        run = self._run
        if run is None or run.ended or not run.goes_on_with(sequence):
            run = self._begin(meta)
        run.take_packet(mode, sequence, field(meta, "position"), field(meta, "samples"))
        score = self._scores.setdefault(mode, Score(mode))
        score.good += good
        symbols = np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64)
        score.add(self._link.waveform.n, sent, decoded, symbols, field(meta, "snr_db"))
        self.closings = 0
        return True

    def rows(self, listened: int = 0) -> list[Figures]:
        """`listened` is the receiver's samples in all, once it has stopped."""
        sent = self._earlier + (self._run.sent(listened) if self._run else Counter())
        rows = []
        for mode in dict.fromkeys([*self._names, *sent]):
            if mode is None:
                head = {"waveform": UNKNOWN, **dict.fromkeys(Mode._fields)}
            else:
                name = self._names.get(mode) or mode.name(self._link.waveform.n)
                head = {"waveform": name, **mode._asdict()}
            rows.append(head | self._scores.get(mode, Score(mode)).figures(sent[mode]))
        return rows

    def _may_be_ours(self, mode: Mode, size: int, sequence: int) -> bool:
        run = self._run
        if run is None or run.plan is None or run.ended or not run.goes_on_with(sequence):
            return True
        return mode in run.plan.modes and size == run.plan.size

    def _take_announcement(self, meta: Any, payload: bytes) -> bool:
        try:
            plan, slot = read_announcement(payload)
            lengths = [mode.link(self._link).burst_length(plan.size) for mode in plan.modes]
        except ValueError as error:
            self._warn(f"leaving out a packet: {error}")
            return False
        run, sequence = self._run, field(meta, "sequence")
        other = run is not None and run.plan is not None and run.plan.run != plan.run
        if run is None or other or not run.goes_on_with(sequence):
            run = self._begin(meta)
        run.take_plan(plan, slot, sequence, field(meta, "position") + field(meta, "samples"))
        run.expect(lengths[0])
        self._names.update(zip(plan.modes, plan.names))
        self.closings = self.closings + 1 if run.ended else 0
        return True

    def _begin(self, meta: Any) -> Run:
        quiet_since = 0
        if self._run:
            self._earlier += self._run.sent()
            quiet_since = self._run.end
        self._run = Run(field(meta, "sequence"), field(meta, "position") - quiet_since)
        return self._run
