# SPDX-License-Identifier: GPL-3.0-or-later
"""What part of a delay-Doppler map its picture shows."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

from .._checks import finite, real_in

Span = tuple[float, float]


class MapView(NamedTuple):
    """None is fitted to the map. Without a sample rate, the units are symbols and bins."""

    delay: Span | None = None  # seconds
    doppler: Span | None = None  # hertz
    range_db: float | None = None  # of the colours

    @classmethod
    def of(cls, delay: Any, doppler: Any, range_db: Any) -> MapView:
        """Check what a user gave. A span is two ends, or one number for as far to either side."""
        return cls(
            _span("--plot-delay", delay),
            _span("--plot-doppler", doppler),
            None if range_db is None else real_in("--plot-range", range_db, 1, 300, "dB"),
        )


def _span(name: str, given: Any) -> Span | None:
    if given is None:
        return None
    ends = [-given, given] if isinstance(given, numbers.Real) else given
    if not hasattr(ends, "__len__") or len(ends) != 2:
        raise TypeError(f"{name} must be one number or two, not {given!r}")
    low, high = (finite(name, end) for end in ends)
    if not low < high:
        raise ValueError(f"{name} runs from {low:g} to {high:g}; it must rise")
    return low, high
