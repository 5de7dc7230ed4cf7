# SPDX-License-Identifier: GPL-3.0-or-later
"""What the presenter can set. A lane is one waveform with its receiver."""

from __future__ import annotations

from typing import NamedTuple

from ..._channel.path import Path
from ..._design.design import family
from ..._link.forecast import Mode
from ..._link.link import ITERATIONS
from ..._waveform.names import named_waveform
from ..._waveform.waveform import Waveform

N, CP_LEN, SPS = 256, 32, 2
GRID = Waveform.zak_otfs(32, 8)

MATCHED, BY_HAND = "Matched", "By hand"
WAVEFORMS = {
    "OFDM": Waveform(N),
    "OTFS": Waveform(N, named_waveform("otfs", N).d),
    "AFDM": Waveform(N, 1, named_waveform("afdm", N).beta),
    "Zak-OTFS": GRID,
    "Single carrier": Waveform(N, N),
}
CHOICES = (MATCHED, *WAVEFORMS, BY_HAND)

ONE_TAP, FULL = 0, ITERATIONS
RECEIVERS = {ONE_TAP: "One tap", 2: "2 iterations", 4: "4 iterations", FULL: "Full receiver"}

SLIGHT_BINS = 0.01


def shear(waveform: Waveform) -> float:
    """Return its beta, or 0 if that is so slight that it is only the noise of an estimate."""
    return waveform.beta if abs(waveform.beta) * CP_LEN / waveform.d > SLIGHT_BINS else 0


class LaneSetup(NamedTuple):
    choice: str  # one of CHOICES
    iterations: int = ONE_TAP
    by_hand: Waveform = Waveform(N)

    @property
    def waveform(self) -> Waveform | None:
        """None if the link is to find it."""
        return self.by_hand if self.choice == BY_HAND else WAVEFORMS.get(self.choice)

    def name(self, sent: Waveform) -> str:
        """Return what the papers call the waveform that this lane has sent."""
        if self.choice in WAVEFORMS:
            return self.choice
        name = family(N, sent.d, shear(sent)).replace("sheared OFDM", "DAFT-OFDM")
        return name[0].upper() + name[1:]


class Setup(NamedTuple):
    paths: list[Path]  # in symbols and cycles per symbol
    lanes: tuple[LaneSetup, ...]
    snr_db: int = 28
    mode: Mode = Mode("16qam", "1/2")
    adapt_rate: bool = False  # if so, each lane finds its own mode
    antennas: int = 1  # that receive; the second is only ever simulated
    revision: int = 0  # counts the changes by hand to what all lanes share
    take: int = 0  # counts the fresh starts, at which all that was learned is forgotten
