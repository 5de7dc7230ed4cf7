# SPDX-License-Identifier: GPL-3.0-or-later
"""One propagation path."""

from __future__ import annotations

import cmath
import itertools
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Union

from .. import _native
from .._checks import real
from .._pickles import public


class _Fields(NamedTuple):
    delay: float
    doppler: float
    gain: complex


@public
class Path(_Fields):
    """One path of a channel, which passes a delayed and Doppler-shifted copy of the signal.

    It adds gain * exp(2 pi i doppler (q - delay)) * x[q - delay] to output sample q.

    `delay` is in samples, `doppler` in cycles per sample (bins / n, or hertz / sample
    rate), and `gain` is a complex amplitude.
    """

    __slots__ = ()

    def __new__(cls, delay: float, doppler: float, gain: complex = 1) -> Path:
        if not isinstance(gain, numbers.Complex):
            raise TypeError(f"gain={gain!r} must be a number")
        fields = real("delay", delay), real("doppler", doppler), complex(gain)
        _native.check_path(*fields)
        return super().__new__(cls, *fields)


PathsLike = Iterable[Union[Path, Sequence[complex]]]


def as_paths(paths: PathsLike) -> list[Path]:
    """Return a list of Path, from paths or (delay, doppler[, gain]) tuples."""
    if isinstance(paths, _native.Trace):
        raise TypeError("this takes paths, not a trace; give trace.paths(start, count)")
    if not isinstance(paths, Iterable) or isinstance(paths, (str, bytes, Path)):
        raise TypeError(f"paths={paths!r} must be a list of Path(delay, doppler, gain)")
    items = list(itertools.islice(paths, _native.MAX_PATHS + 1))
    if not 1 <= len(items) <= _native.MAX_PATHS:
        count = f"more than {_native.MAX_PATHS}" if items else "no"
        raise ValueError(f"got {count} paths; a channel has from 1 to {_native.MAX_PATHS}")
    return [item if isinstance(item, Path) else _from_fields(item) for item in items]


def _from_fields(item: Any) -> Path:
    if not hasattr(item, "__len__") or len(item) not in (2, 3):
        raise TypeError(f"the path {item!r} must be (delay, doppler) or (delay, doppler, gain)")
    return Path(*item)


def from_sample(paths: Iterable[Path], start: int) -> list[Path]:
    """Return the same channel with q counted from sample `start`."""
    return [
        Path(p.delay, p.doppler, p.gain * cmath.exp(2j * math.pi * (p.doppler * start % 1)))
        for p in paths
    ]


def in_samples(paths: list[Path], sps: float) -> list[Path]:
    """Return paths given in symbols as the channel block takes them; 1 / sps goes back."""
    return [Path(p.delay * sps, p.doppler / sps, p.gain) for p in paths]
