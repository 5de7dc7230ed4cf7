# SPDX-License-Identifier: GPL-3.0-or-later
"""Each waveform's figures in bins of time, of SNR and of Doppler spread."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ..score import Figures, Outcome, heading
from .series import Logs, Series

AXES = {"time": 40, "snr_db": 12, "doppler_spread": 8}  # the most bins over nearly all values
LEAST_STEPS = {"snr_db": 1.0}
LEAST_PACKETS = 5  # of a waveform in a bin, on average
OUTLIERS = 1  # per cent at either end, which do not widen the bins


def points(logs: Logs) -> list[Figures]:
    """Return a row for each bin that holds packets. Its `x` is their mean place on the axis."""
    rows = []
    for axis, most in AXES.items():
        placed = [places(series, axis) for series in logs.series]
        if not (values := [x for own in placed for x, _ in own]):
            continue
        bins = min(most, max(len(values) // sum(map(bool, placed)) // LEAST_PACKETS, 1))
        low, high = np.percentile(values, [OUTLIERS, 100 - OUTLIERS])
        step = _round_up(max((high - low) / bins, LEAST_STEPS.get(axis, abs(high) / 1000)) or 1)
        for number, (series, own) in enumerate(zip(logs.series, placed)):
            binned = defaultdict(list)
            for x, outcome in own:
                binned[math.floor(x / step)].append((x, outcome))
            for index, members in sorted(binned.items()):
                xs, outcomes = zip(*members)
                row = heading(series.name, series.kind.mode) | {"row": number}
                row |= {"against": axis, "unit": unit(logs, axis), "x": float(np.mean(xs))}
                row |= {"x_low": _tidy(index * step), "x_high": _tidy((index + 1) * step)}
                rows.append(row | series.figures(outcomes, logs.has_quick))
    return rows


def places(series: Series, axis: str) -> list[tuple[float, Outcome]]:
    """Return the packets that have a place on an axis. Only time holds those never measured."""
    if axis == "time":
        return list(zip(series.times, series.outcomes))
    found = ((getattr(outcome, axis), outcome) for outcome in series.outcomes if outcome.measured)
    return [(x, outcome) for x, outcome in found if x is not None]


def unit(logs: Logs, axis: str) -> str:
    return {
        "time": "s" if logs.in_seconds else "packets",
        "snr_db": "dB",
        "doppler_spread": "Hz" if logs.in_hertz else "bins",
        "delay_spread": "s" if logs.in_hertz else "symbols",
    }[axis]


def _round_up(step: float) -> float:
    decade = 10.0 ** math.floor(math.log10(step))
    return next(each * decade for each in (1, 2, 2.5, 4, 5, 10) if each * decade >= step * 0.999)


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
