# SPDX-License-Identifier: GPL-3.0-or-later
"""What a lane sends next, from its settings and its receiver's reports."""

from __future__ import annotations

import contextlib
import sys
from typing import Any

import pmt

from ..._link.adapt import adapt
from ..._link.forecast import Mode
from ..._link.rate_control import RateControl, as_sent
from ..._link.reports import read_report
from ..._waveform.waveform import Waveform
from .setup import LaneSetup

_REPORTS = pmt.intern("reports")


class Chooser:
    """It holds for one lane's settings. `waveform` and `mode` are those of the next packet.

    A lane that is to find its waveform begins with `before`. `mode` is None until the rate has
    been adapted.
    """

    def __init__(self, lane: LaneSetup, adapt_rate: bool, before: Waveform) -> None:
        self.settings = lane, adapt_rate
        self.waveform = as_sent(lane.waveform or before)
        self.mode: Mode | None = None
        self._block = adapt(rate=adapt_rate) if lane.waveform is None else None
        self._control = RateControl() if adapt_rate else None

    def learn(self, meta: dict[str, Any]) -> None:
        """Take the metadata of a burst that was detected."""
        message = pmt.to_pmt(meta | {"paths": [tuple(path) for path in meta["paths"]]})
        if self._block is not None:
            # No scheduler stands between, so each report counts before the next packet leaves.
            self._block.msg_handlers[_REPORTS](message)
            self.waveform = as_sent(self._block.waveform() or self.waveform)
            self.mode = Mode(*mode) if (mode := self._block.mode()) else None
        elif self._control is not None:
            with contextlib.suppress(ValueError):  # a false alarm may have no paths
                # With an endless hold it never weighs another waveform.
                choice = self._control(read_report(message), margin_db=0, hold=sys.maxsize)
                self.mode = choice.mode if choice else self.mode
