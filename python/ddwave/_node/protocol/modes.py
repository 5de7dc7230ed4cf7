# SPDX-License-Identifier: GPL-3.0-or-later
"""The link that each burst is sent with, and how many bytes it may hold."""

from __future__ import annotations

import functools
import math

from ..._link.forecast import MODES, Mode
from ..._link.link import Link
from ..._native import MAX_PAYLOAD
from ..._waveform.waveform import Waveform
from .wire import OPEN, Choice

# As hardy as the frame's header. It gets through OFDM's own interference when that is as strong as
# the signal.
CONTROL = Choice((1, 0), *MODES[0])
LONGEST = 14  # times the shortest burst, so that the preamble and the header take about 6%


class Modes:
    """`frame` gives n, the prefix and sps. Lengths are in its samples."""

    def __init__(self, frame: Link, fixed: Choice) -> None:
        self._frame, self.fixed = frame, fixed
        self.link = functools.lru_cache(64)(self._link)
        self.capacity = functools.lru_cache(64)(self._capacity)
        self.control = self.link(CONTROL)
        self.longest = LONGEST * self.link(Choice(None, *MODES[-1]).over(CONTROL)).burst_length(1)
        self.choice()  # raises for what no header can carry

    def choice(self, request: Choice = OPEN) -> Choice:
        """Return what the user has fixed, else what the peer asks for, else the hardiest."""
        choice = self.fixed.over(request).over(CONTROL)
        self.link(choice)
        return choice

    def hardiest(self, choice: Choice, size: int) -> Choice:
        """Return the mode for a burst that is not full: the hardiest that takes one block more."""
        frame, mode = self._frame, choice.mode
        if mode not in MODES:
            return choice
        block = (frame.waveform.n + frame.cp_len) * frame.sps
        most = min(self.link(choice).burst_length(size) + block, self.longest)
        for other in MODES[: MODES.index(mode)]:
            candidate = Choice(choice.lattice, *other)
            is_allowed = self.fixed.over(candidate) == candidate
            if is_allowed and self._length(other, size) <= most:
                return candidate
        return choice

    def _length(self, mode: Mode, size: int) -> int:
        return self.link(Choice(CONTROL.lattice, *mode)).burst_length(size)

    def _link(self, choice: Choice) -> Link:
        frame = self._frame
        waveform = Waveform(frame.waveform.n, *choice.lattice or ())
        return Link(waveform, frame.cp_len, *choice.mode, frame.sps)

    def _capacity(self, mode: Mode) -> int:
        """Return the bytes of the longest burst."""
        low, high = 1, MAX_PAYLOAD
        while low < high:
            middle = math.ceil((low + high) / 2)
            fits = self._length(mode, middle) <= self.longest
            low, high = (middle, high) if fits else (low, middle - 1)
        return low
