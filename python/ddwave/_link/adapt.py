# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that closes the loop from receiver to transmitter."""

from __future__ import annotations

from typing import Any

import pmt
from gnuradio import gr

from .._checks import real, whole
from .._lifetime import keep_alive
from .._waveform.waveform import Waveform
from .forecast import Mode
from .rate_control import RateControl
from .reports import Report, read_report
from .waveform_control import HOLD, MARGIN_DB, MAX_HOLD, TIE_DB, WaveformControl

_REPORTS, _WAVEFORM = pmt.intern("reports"), pmt.intern("waveform")


class adapt(gr.basic_block):
    """Reads a receiver's `reports`, and tells a transmitter when another waveform would do better.

    Better means that leakage plus noise would have been `margin_db` lower in each of the last
    `hold` packets than with the waveform which that packet used. OFDM, which forgives timing,
    needs no margin. A report is skipped if a newer one waits, so no backlog builds, and a
    message that the transmitter missed is sent again.

    With `rate`, it chooses modulation and code too, and all three by the bytes that they would
    deliver in a second. The mode may then change with every report, and the waveform with every
    `hold`-th.
    """

    def __init__(
        self,
        margin_db: float = MARGIN_DB,
        hold: int = HOLD,
        enabled: bool = True,
        rate: bool = False,
    ) -> None:
        super().__init__(name="adapt", in_sig=None, out_sig=None)
        self.set_margin_db(margin_db)
        self.set_hold(hold)
        self.set_enabled(enabled)
        self.set_rate(rate)
        self._by_leakage = WaveformControl()
        self._chosen: Waveform | None = None
        self._mode: Mode | None = None
        self._control = RateControl()
        self._switches = 0
        self.message_port_register_in(_REPORTS)
        self.message_port_register_out(_WAVEFORM)
        self.set_msg_handler(_REPORTS, self._on_report)

    def to_basic_block(self) -> Any:
        """Return what a flowgraph connects. One that is never connected may be collected."""
        keep_alive(self)
        return super().to_basic_block()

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

    def set_rate(self, rate: bool) -> None:
        self._rate = bool(rate)

    def mode(self) -> tuple[str, str] | None:
        """Return the modulation and code last asked for, or None before the first."""
        return self._mode and (self._mode.modulation, self._mode.code)

    def waveform(self) -> Waveform | None:
        """Return the waveform last asked for, or None before the first."""
        return self._chosen

    def switches(self) -> int:
        """Return how often the choice has changed."""
        return self._switches

    def _on_report(self, message: Any) -> None:
        enabled, rate = self._enabled, self._rate
        if rate or not enabled:
            self._by_leakage = WaveformControl()
        if not (rate and enabled):
            self._control = RateControl()
        if enabled and self.empty_p(_REPORTS):
            try:
                (self._consider_rate if rate else self._consider)(read_report(message))
            except ValueError as error:
                gr.logger(self.alias()).error(f"dropped a report: {error}")

    def _consider(self, report: Report) -> None:
        choice = self._by_leakage(report, self._margin_db, self._hold, self._chosen)
        if choice is not None:
            self._ask(choice)

    def _consider_rate(self, report: Report) -> None:
        choice = self._control(report, self._margin_db, self._hold)
        if choice is None:
            return
        in_use = (report.waveform, report.mode)
        if choice != in_use or (self._mode and choice != (self._chosen, self._mode)):
            self._ask(*choice)

    def _ask(self, waveform: Waveform, mode: Mode | None = None) -> None:
        self._switches += (waveform, mode or self._mode) != (self._chosen, self._mode)
        self._chosen, self._mode = waveform, mode or self._mode
        fields = {"d": waveform.d, "beta": float(waveform.beta), **(mode._asdict() if mode else {})}
        self.message_port_pub(_WAVEFORM, pmt.to_pmt(fields))
