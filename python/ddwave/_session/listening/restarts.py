# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting the overflows of a SoapySDR radio, which may have no clock to show them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

STEP = 1 << 13  # samples, so that a radio's small transfers do not each wake Python
RATE = pmt.intern("rx_rate")


class Restarts(gr.sync_block):
    """gr-soapy tags the rate at the start, and again after each overflow."""

    def __init__(self) -> None:
        super().__init__("restarts", [np.complex64], None)
        self.set_output_multiple(STEP)
        self._starts = 0

    @property
    def count(self) -> int:
        return max(self._starts - 1, 0)

    def work(self, inputs: Any, _: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), RATE)
        self._starts += len({tag.offset for tag in tags})
        return len(inputs[0])
