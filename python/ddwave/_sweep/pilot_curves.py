# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilots and estimators that a sweep tries on one waveform, checked before it starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._channel.ensemble import Ensemble
from .._design.design import Design
from .._design.pilot_plan import PilotPlan, blind_spot, plan_pilots
from .._messages import Warn, counted
from .estimators import Estimator
from .settings import SweepSettings


class Variant(NamedTuple):
    name: str  # of the pilots
    plan: PilotPlan
    estimator: Estimator
    words: list[str]  # that tell its curve from the others


def pilot_variants(
    settings: SweepSettings,
    channel: Ensemble,
    waveform: str,
    design: Design,
    cp_len: int,
    warn: Warn,
) -> list[Variant]:
    variants, wave = [], design.waveform
    for number, given in enumerate(settings.pilots, 1):
        name = given.strip().lower() if isinstance(given, str) else f"pilots #{number}"
        try:
            plan = plan_pilots(given, design, channel, settings.max_delay, settings.max_bins)
            estimators = settings.chosen_estimators(plan.pilots)
            for each in estimators:
                if each.estimates:  # on no blocks, it only checks its settings
                    each(wave, cp_len, plan, np.zeros((0, wave.n)), 0, settings.modulation)
        except ValueError as error:
            raise ValueError(f"{name} on {waveform}: {error}") from None
        if any(each.estimates for each in estimators) and (step := blind_spot(wave, plan)):
            warn(
                f"on {waveform}, {name} cannot tell apart paths that are "
                f"{counted(step[0], 'sample')} and {counted(step[1], 'bin')} from each other; "
                "try other pilots"
            )
        for each in estimators:
            words = [name] * (len(settings.pilots) > 1) + [each.name] * (len(estimators) > 1)
            variants.append(Variant(name, plan, each, words))
    return variants
