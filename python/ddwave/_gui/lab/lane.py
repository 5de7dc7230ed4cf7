# SPDX-License-Identifier: GPL-3.0-or-later
"""What has arrived on one lane: its picture, and the figures of its last packets."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from ..._link.delivery import mean_evm_db
from . import tiles
from .session import Outcome
from .setup import SPS, LaneSetup

AVERAGED = tiles.COUNT // 6  # packets
KEPT = tiles.COUNT // 3
BLANK, SNOW = 20, (25, 120)  # levels of grey: where nothing has come yet, and where it was lost


class Figures(NamedTuple):
    """Of a lane's last packets."""

    name: str
    setup: LaneSetup
    heard: bool  # whether any burst was at least detected
    lost: float  # share
    bits_per_symbol: float  # payload delivered, over the time on the air
    evm_db: float  # NaN if no header came
    evm_is_bound: bool  # most were lost, and it is against the nearest points
    snr_db: float  # of the latest packet that was measured; NaN if none was
    cpu_seconds: float  # for one packet


class Lane:
    def __init__(self, setup: LaneSetup) -> None:
        self.setup = setup
        self.picture = np.full((tiles.HEIGHT, tiles.WIDTH, 3), BLANK, np.uint8)
        self.outcomes: deque[Outcome] = deque(maxlen=KEPT)
        self.packets = self.delivered = 0
        self.revision = 0  # of the shared settings, at the last packet
        self._alike = 0  # packets since any setting last changed
        self._random = np.random.default_rng(0)

    def record(self, setup: LaneSetup, revision: int, outcome: Outcome) -> None:
        self._alike = self._alike + 1 if (setup, revision) == (self.setup, self.revision) else 1
        self.setup, self.revision = setup, revision
        self.outcomes.append(outcome)
        self.packets += 1
        self.delivered += outcome.delivered
        for i, tile in enumerate(outcome.tiles):
            data = outcome.packet.payload[i * tiles.TILE_BYTES : (i + 1) * tiles.TILE_BYTES]
            self.picture[tiles.place(tile)] = tiles.unpack(data) if data else self._snow()

    def _snow(self) -> np.ndarray:
        grains = self._random.integers(*SNOW, (tiles.SIDE // 2, tiles.SIDE // 2, 1))
        return grains.repeat(2, 0).repeat(2, 1)

    def figures(self) -> Figures | None:
        """Return None before the first packet. Those sent with other settings do not count."""
        if not self.outcomes:
            return None
        recent = list(self.outcomes)[-min(self._alike, AVERAGED) :]
        symbols = sum(air_symbols(each) for each in recent)
        lost = statistics.fmean(not each.delivered for each in recent)
        measured = [x.sample.meta for x in recent if x.sample and x.sample.meta.get("measured")]
        failed = [each.packet.meta for each in recent if not each.delivered]
        is_bound = lost >= 0.5 or not measured
        evms = [meta["evm_db"] for meta in (failed if is_bound else measured) if "evm_db" in meta]
        return Figures(
            self.setup.name(recent[-1].link.waveform),
            self.setup,
            any(each.packet.meta for each in recent),
            lost,
            sum(8 * each.size * each.delivered for each in recent) / symbols,
            mean_evm_db(evms),
            is_bound,
            measured[-1]["snr_db"] if measured else math.nan,
            statistics.fmean(each.cpu_seconds for each in recent),
        )


def air_symbols(outcome: Outcome) -> float:
    """Return the length of its burst."""
    return outcome.link.burst_length(outcome.size) / SPS
