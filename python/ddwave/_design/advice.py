# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether anything beats OFDM on a channel by enough to be worth it."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._channel.ensemble import Ensemble
from .._waveform.waveform import Waveform
from .design import TIE, Design, family, mean_leakage, ranking

MARGIN_DB = 1.0
TIE_DB = 0.05
OTHER_DRAWS = 8


class Advice(NamedTuple):
    ranking: list[Design]
    ofdm: Design
    gain_db: float  # of the first in the ranking over OFDM, on the worst of the draws

    @property
    def beats_ofdm(self) -> bool:
        return self.gain_db >= MARGIN_DB

    @property
    def choice(self) -> Design:
        return self.ranking[0] if self.beats_ofdm else self.ofdm


def sir_db(leakage: float) -> float:
    """Return the signal-to-interference ratio, which is infinite for an exact waveform."""
    return math.inf if leakage < TIE else 10 * math.log10(max(1 - leakage, TIE) / leakage)


def advise(n: int, channel: Ensemble, seed: int) -> Advice:
    """Rank the waveforms on one draw. Under fading, the winner must hold on others as well."""
    ranked = ranking(n, channel.draw(seed))
    best, ofdm = ranked[0], next(each for each in ranked if each.waveform == Waveform(n))
    if best is ofdm or sir_db(best.leakage) - sir_db(ofdm.leakage) < TIE_DB:
        return Advice(sorted(ranked, key=lambda each: each is not ofdm), ofdm, 0)
    pairs = [(best.leakage, ofdm.leakage)]
    for other in range(1, OTHER_DRAWS + 1) if channel.fading else ():
        paths = channel.draw(seed + other)
        ours, theirs = (mean_leakage(each.waveform, each.shift(paths)) for each in (best, ofdm))
        pairs.append((ours, theirs))
    return Advice(ranked, ofdm, min(sir_db(ours) - sir_db(theirs) for ours, theirs in pairs))


def name_family(result: Design) -> str:
    return family(result.waveform.n, result.waveform.d, result.waveform.beta)


def spell_sir(result: Design) -> str:
    ratio = sir_db(result.leakage)
    return f"{ratio:.1f} dB" if math.isfinite(ratio) else "exact"
