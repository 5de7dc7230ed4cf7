# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes by hand to a list of paths. Each acts on a group of them, given by their indices."""

from __future__ import annotations

import math

from ..._channel.path import Path

FEW = 16  # more paths than this are fading taps, and are handled a whole tap at a time
NEW_GAIN = 0.4  # of the strongest path's


def group_of(paths: list[Path], index: int) -> list[int]:
    """Return the paths that are handled together with this one, itself first."""
    if len(paths) <= FEW:
        return [index]
    return [
        index,
        *(i for i, p in enumerate(paths) if p.delay == paths[index].delay and i != index),
    ]


def amplitude(paths: list[Path], group: list[int]) -> float:
    return math.hypot(*(abs(paths[i].gain) for i in group))


def moved(paths: list[Path], group: list[int], delay: float, doppler: float) -> list[Path]:
    shift = doppler - paths[group[0]].doppler
    return [
        Path(delay, p.doppler + shift, p.gain) if i in group else p for i, p in enumerate(paths)
    ]


def with_amplitude(paths: list[Path], group: list[int], wanted: float) -> list[Path]:
    before = amplitude(paths, group)

    def gain(p: Path) -> complex:
        return wanted * (p.gain / before if before else len(group) ** -0.5)

    return [p._replace(gain=gain(p)) if i in group else p for i, p in enumerate(paths)]


def added(paths: list[Path], delay: float, doppler: float) -> list[Path]:
    if len(paths) >= FEW:
        return paths
    return [*paths, Path(delay, doppler, NEW_GAIN * max(abs(p.gain) for p in paths))]


def removed(paths: list[Path], group: list[int]) -> list[Path]:
    """The last one stays."""
    return [p for i, p in enumerate(paths) if i not in group] or paths
