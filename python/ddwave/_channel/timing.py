# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as a receiver meets it, once it has chosen when to sample."""

from __future__ import annotations

from .. import _native
from .path import Path


def timed(paths: list[Path], instant: float) -> tuple[list[Path], int]:
    """Return the paths with delay `instant` put on a sample, and the prefix that covers them.

    The earliest tap, the interpolator's included, comes to lie at lag 0.
    """
    filters = [_native.interpolator(delay - instant) for delay in {p.delay for p in paths}]
    first = min(lag for lag, _ in filters)
    last = max(lag + taps.size - 1 for lag, taps in filters)
    moved = [Path(max(p.delay - instant - first, 0), p.doppler, p.gain) for p in paths]
    return moved, last - first
