# SPDX-License-Identifier: GPL-3.0-or-later
"""From the reports of the peer's bursts to what the peer is asked to send."""

from __future__ import annotations

import statistics
from collections import deque

from .._link.forecast import MODES, Mode
from .._link.rate_control import RateControl, as_sent
from .._link.reports import Report
from .._link.waveform_control import HOLD, MARGIN_DB, WaveformControl
from .._waveform.waveform import Waveform
from .level import Level
from .protocol.wire import OPEN, Choice

LENGTH = 4096  # bytes, for which the mode is chosen, whatever the reported bursts held
LOSS_COST = 4  # air times for which the receiver works on a burst before it gives up
COSTLY = Mode("256qam", "ldpc-1/3")  # 16-QAM at rate 2/3 carries as much, and decodes sooner
MEASURED, MEASURED_SECONDS = 5, 4.0  # the packets behind the SNR

# The forecast knows only LDPC. For another code it takes this one, on a channel so much worse.
STAND_INS = {
    "none": ("ldpc-5/6", 7.0),
    "1/2": ("ldpc-1/2", 2.5),
    "2/3": ("ldpc-2/3", 2.5),
    "3/4": ("ldpc-3/4", 2.5),
}


class Advisor:
    """`fixed` is what the peer's user has fixed. With all of the mode fixed, no rate is left to
    gain, and the waveform is chosen by its leakage."""

    def __init__(self, n: int, fixed: Choice, longest: int) -> None:
        self.fixed, self.request = fixed, OPEN
        self._waveform = Waveform(n, *(fixed.lattice or (1, 0)))
        self._code, self._handicap_db = STAND_INS.get(fixed.code or "", (fixed.code, 0.0))
        modes = [mode for mode in MODES if fixed.modulation in (None, mode.modulation)]
        modes = [mode for mode in modes if self._code in (None, mode.code)]
        modes = [mode for mode in modes if mode != COSTLY] or modes
        self._by_rate = RateControl(
            self._waveform if fixed.lattice else None, modes, LENGTH, LOSS_COST
        )
        self._by_leakage = WaveformControl()
        self._level = Level(longest)
        self._measured: deque[tuple[float, float]] = deque(maxlen=MEASURED)

    @property
    def snr_db(self) -> float | None:
        """The median of the last measured packets. No quick figure enters it."""
        return statistics.median(snr for _, snr in self._measured) if self._measured else None

    def take(self, report: Report, now: float) -> None:
        if report.meta.get("measured"):
            self._measured.append((now, report.snr_db))
            while self._measured[0][0] < now - MEASURED_SECONDS:
                self._measured.popleft()
        if (snr_db := self._level.for_forecast(report)) is None:
            return
        report = report._replace(snr_db=snr_db)
        if not (self.fixed.modulation and self.fixed.code):
            self._choose_rate(report)
        elif not self.fixed.lattice:
            report = report._replace(waveform=self._waveform)  # control packets are always OFDM
            chosen = self._by_leakage(report, MARGIN_DB, HOLD, self._waveform)
            self._waveform = as_sent(chosen) if chosen else self._waveform
            self.request = Choice((self._waveform.d, self._waveform.beta))

    def _choose_rate(self, report: Report) -> None:
        if self._handicap_db:
            is_data = report.mode[1] == self.fixed.code
            meta = report.meta | {"code": self._code} if is_data else report.meta
            report = report._replace(snr_db=report.snr_db - self._handicap_db, meta=meta)
        if choice := self._by_rate(report, MARGIN_DB, HOLD, self._level.fades):
            self.request = Choice((choice.waveform.d, choice.waveform.beta), *choice.mode)
