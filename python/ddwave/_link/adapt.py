# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that closes the loop from receiver to transmitter."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import pmt
from gnuradio import gr

from .._checks import real, whole
from .._design.alignment import align_on_strongest
from .._design.design import design
from .._waveform.waveform import Waveform
from .reports import Report, read_report

MAX_HOLD = 32
TIE_DB = 0.1  # OFDM is taken back when it is no worse than this

_REPORTS, _WAVEFORM = pmt.intern("reports"), pmt.intern("waveform")


class _Sounding:
    """One report, and what each waveform would have suffered on it."""

    def __init__(self, report: Report, used: Waveform) -> None:
        self.paths, self.used = report.paths, used
        self._noise = 10 ** (-report.snr_db / 10)
        self._costs: dict[Waveform, float] = {}
        self._best: Waveform | None = None

    def cost_db(self, waveform: Waveform) -> float:
        """Leakage plus noise, over the signal."""
        if waveform not in self._costs:
            leakage = align_on_strongest(waveform, self.paths).leakage
            self._costs[waveform] = 10 * math.log10(leakage + self._noise)
        return self._costs[waveform]

    def room_db(self) -> float:
        """What a waveform without leakage would gain."""
        return self.cost_db(self.used) - 10 * math.log10(self._noise)

    def best(self) -> Waveform:
        if self._best is None:
            self._best = design(self.used.n, self.paths, average=True).waveform
        return self._best


class adapt(gr.basic_block):
    """The receiver's `reports` in; out, a `waveform` message when another would do better.

    Better means that leakage plus noise would have been `margin_db` lower in each of the last
    `hold` packets than with the waveform which that packet used. OFDM, which forgives timing,
    needs no margin. A report is skipped if a newer one waits, so no backlog builds, and a
    message that the transmitter missed is sent again.
    """

    def __init__(self, margin_db: float = 1.5, hold: int = 4, enabled: bool = True) -> None:
        super().__init__(name="adapt", in_sig=None, out_sig=None)
        self.set_margin_db(margin_db)
        self.set_hold(hold)
        self.set_enabled(enabled)
        self._recent: deque[_Sounding] = deque(maxlen=MAX_HOLD)
        self._chosen: Waveform | None = None
        self._switches = 0
        self.message_port_register_in(_REPORTS)
        self.message_port_register_out(_WAVEFORM)
        self.set_msg_handler(_REPORTS, self._on_report)

    def set_margin_db(self, margin_db: float) -> None:
        if not 2 * TIE_DB <= real("margin_db", margin_db) <= 100:
            raise ValueError(f"margin_db={margin_db} must be from {2 * TIE_DB} to 100")
        self._margin_db = float(margin_db)

    def set_hold(self, hold: int) -> None:
        if not 1 <= whole("hold", hold) <= MAX_HOLD:
            raise ValueError(f"hold={hold} must be from 1 to {MAX_HOLD} packets")
        self._hold = int(hold)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = bool(enabled)

    def waveform(self) -> Waveform | None:
        """Return the waveform last asked for, or None before the first."""
        return self._chosen

    def switches(self) -> int:
        """Return how often the choice has changed."""
        return self._switches

    def _on_report(self, message: Any) -> None:
        if not self._enabled:
            self._recent.clear()
        elif self.empty_p(_REPORTS):
            try:
                self._consider(read_report(message))
            except ValueError as error:
                gr.logger(self.alias()).error(f"dropped a report: {error}")

    def _consider(self, report: Report) -> None:
        if report.waveform is None:  # the header is always OFDM: no choice would have saved it
            return
        if self._recent and self._recent[-1].used.n != report.waveform.n:
            self._recent.clear()
        self._recent.append(_Sounding(report, report.waveform))
        hold = self._hold
        choice = self._choose(list(self._recent)[-hold:]) if len(self._recent) >= hold else None
        if choice is None:
            return
        self._recent.clear()
        self._switches += choice != self._chosen
        self._chosen = choice
        self.message_port_pub(_WAVEFORM, pmt.to_pmt({"d": choice.d, "beta": float(choice.beta)}))

    def _choose(self, window: list[_Sounding]) -> Waveform | None:
        newest, margin = window[-1], self._margin_db
        ofdm = Waveform(newest.used.n)

        def wins(waveform: Waveform) -> bool:
            needed = -TIE_DB if waveform == ofdm else margin
            return waveform != newest.used and all(
                s.cost_db(s.used) - s.cost_db(waveform) >= needed for s in reversed(window)
            )

        # The last choice stands while it is nearly the best: bursts under way still show
        # the waveform before it.
        handicaps = {ofdm: -margin}
        if self._chosen is not None and self._chosen.n == ofdm.n:
            handicaps.setdefault(self._chosen, -margin / 2)
        if all(s.room_db() >= margin for s in window):
            handicaps.setdefault(newest.best(), 0)
        scores = {
            waveform: handicap + sum(s.cost_db(waveform) for s in window) / len(window)
            for waveform, handicap in handicaps.items()
            if wins(waveform)
        }
        return min(scores, key=scores.__getitem__, default=None)
