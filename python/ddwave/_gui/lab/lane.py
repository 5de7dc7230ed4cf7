# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of the packets of one waveform."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

KEPT = 256  # packets
AVERAGED = 10


class Outcome(NamedTuple):
    time: float  # when it was sent
    delivered: bool
    evm_db: float  # NaN if not even the header came
    bits: int
    air_seconds: float


class Curves(NamedTuple):
    """One entry a packet. The last two are averages over AVERAGED packets."""

    time: NDArray[np.float64]
    evm_db: NDArray[np.float64]
    lost_percent: NDArray[np.float64]
    mbit_per_second: NDArray[np.float64]  # of air time


class Lane:
    def __init__(self) -> None:
        self.outcomes: deque[Outcome] = deque(maxlen=KEPT)
        self.symbols: NDArray[np.complex64] = np.empty(0, np.complex64)  # the last packet's
        self.packets = self.lost = 0

    def record(self, outcome: Outcome, symbols: NDArray[np.complex64]) -> None:
        self.outcomes.append(outcome)
        self.symbols = symbols
        self.packets += 1
        self.lost += not outcome.delivered

    def curves(self) -> Curves:
        time, delivered, evm_db, bits, air = np.array(self.outcomes, float).reshape(-1, 5).T
        lost = _recent(1 - delivered) / _recent(np.ones_like(time))
        return Curves(time, evm_db, 100 * lost, _recent(bits * delivered) / _recent(air) / 1e6)


def _recent(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each value summed with those just before it."""
    sums = np.cumsum(values)
    return sums - np.concatenate([np.zeros(AVERAGED), sums])[: sums.size]
