# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that brings a signal from anywhere in the band to where the receiver expects it."""

from __future__ import annotations

import cmath
import math
import time
from typing import Any

import numpy as np
from gnuradio import gr

from ..._io.band import turned
from ..._io.endpoint import Endpoint
from .carrier import NEAR, Carrier
from .carrier_search import Samples

# In symbols.
HELD = 1536  # behind what has been searched, so that a burst is found before it has passed
STEP = 4096  # searched at a time
REST = 1 << 15  # pass unsearched once the signal has been seen
MOST = 1 << 21  # samples, for each of the first two
# In seconds.
STALL = 0.005  # without new samples, after which a socket's or a pipe's are let through
FILE_STALL = 2  # the same for a file that has not ended
CALM = 3  # for which a radio is not searched after a packet that was in tune
CREDIT = 1  # of a radio's samples, for which the search may take more than its SHARE
SHARE = 0.25  # of one core


class Tuner(gr.basic_block):
    """Each sample keeps its number and its tags. It searches the first antenna, and tunes all."""

    def __init__(self, end: Endpoint, carrier: Carrier) -> None:
        ports = [np.complex64] * len(end.ports)
        super().__init__("tuner", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._end, self._carrier, self._rate = end, carrier, end.samp_rate or 1
        self._held, self._step = (min(round(k * carrier.per_symbol), MOST) for k in (HELD, STEP))
        self.input_buffer = 2 * (self._held + self._step)  # that it needs
        self._passed = self._free = self._searched = self._calm = 0  # numbers of samples
        self._move, self._turns, self._debt = 0, 0.0, -float(CREDIT)
        self._dcs: dict[tuple[int, int], complex] = {}  # by move and port
        self._waiting = (0, 0.0)  # with how many samples, and since when

    def heard(self, position: int, offset: float) -> None:
        """The receiver has read a packet, `offset` cycles a symbol from the tuning."""
        if self._end.is_radio:
            self._calm = position + round(CALM * self._rate) if abs(offset) < NEAR else 0

    def forecast(self, _: int, ports: int) -> list[int]:
        if self._end.is_radio and max(self._free, self._calm) <= self._passed:
            return [self._searched + self._step - self._passed] * ports
        return [1] * ports

    def general_work(self, inputs: Any, outputs: Any) -> int:
        samples, first, moves = (
            inputs[0][: min(map(len, inputs))],
            self._passed,
            self._carrier.moves,
        )
        if self._carrier.turn_back(first):
            self._calm, self._free, self._searched = 0, first, first
        if self._free <= first:
            self._search(samples, first)
        while self._move + 1 < len(moves) and moves[self._move + 1].first <= first:
            self._move += 1
        until = moves[self._move + 1].first if self._move + 1 < len(moves) else self._free
        count = min(len(samples), len(outputs[0]), min(until, self._free) - first)
        _, shift, dc = moves[self._move]
        phase = np.complex64(cmath.exp(-2j * math.pi * self._turns))
        for port, (heard, output) in enumerate(zip(inputs, outputs)):
            if shift and count:
                with np.errstate(all="ignore"):
                    if port and (self._move, port) not in self._dcs:  # the search knows the first's
                        self._dcs[self._move, port] = np.nan_to_num(heard[: self._step].mean())
                    own = np.complex64(self._dcs[self._move, port] if port else dc)
                    output[:count] = turned(heard[:count] - own, -shift) * phase
            else:
                output[:count] = heard[:count]
        self._turns = (self._turns + shift * count) % 1 if shift else self._turns
        self._passed += count
        self.consume_each(count)
        return count

    def _search(self, samples: Samples, first: int) -> None:
        last = first + len(samples)
        if first < (calm := last if self._end.sound else self._calm):  # sound has no such offset
            self._let_through(min(last, calm))
            return
        stop = min(last, self._searched + self._step)
        is_short = stop < self._searched + self._step
        if is_short and (stop == self._searched or not self._end.endless):
            if not self._has_stalled(last):
                time.sleep(0.001)
                return
            self._free = last
        began, fresh, self._searched = time.thread_time(), stop - self._searched, stop
        if fresh and self._carrier.look(samples[: stop - first], first):
            self._let_through(stop + round(REST * self._carrier.per_symbol))
        self._free = max(self._free, stop - self._held)
        if self._end.is_radio:
            spent = (time.thread_time() - began) / SHARE - (
                self._searched - stop + fresh
            ) / self._rate
            self._debt = max(self._debt + spent, -CREDIT)
            if self._debt > 0:
                self._let_through(self._searched + round(self._debt * self._rate))
                self._debt = 0

    def _let_through(self, stop: int) -> None:
        self._free = max(self._free, stop)
        self._searched = max(self._searched, stop)

    def _has_stalled(self, last: int) -> bool:
        source, now = self._end.block, time.monotonic()
        if getattr(source, "has_ended", False):
            return source.nitems_written(0) == last
        if self._waiting[0] != last:
            self._waiting = last, now
        patience = STALL if self._end.endless else FILE_STALL
        return not self._end.is_radio and now > self._waiting[1] + patience
