# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn what a user passed into a number or a name, or say why it is none."""

from __future__ import annotations

import math
import numbers
import os
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

FileName = Union[str, "os.PathLike[str]"]


def whole(name: str, value: Any, bits: int = 31) -> int:
    """Return `value` as an int below 2**bits. 64.0 counts, since GRC's sliders give floats."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name}={value!r} must be a whole number")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name}={value} must be a whole number")
    number: Any = value
    if abs(int(number)) >= 2**bits:
        raise ValueError(f"{name}={value} is too large; it must be below 2**{bits}")
    return int(number)


def real(name: str, value: Any) -> float:
    """Return `value` as a float."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name}={value!r} must be a real number")
    return float(value)


def block_length(n: int) -> int:
    """Return `n` as an int, if a block can be that long."""
    n = whole("n", n)
    if not 2 <= n <= _native.MAX_N:
        raise ValueError(f"n={n} must be from 2 to {_native.MAX_N}")
    return n


def whole_in(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Return `value` as an int from `least` to `most`."""
    number = whole(name, value, 63)
    if number < least or (most is not None and number > most):
        span = f"{least} or more" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name}={value} must be {span}")
    return number


def finite(name: str, value: Any) -> float:
    """Return `value` as a float that is neither infinite nor NaN."""
    if not math.isfinite(real(name, value)):
        raise ValueError(f"{name}={value} must be finite")
    return float(value)


def real_in(name: str, value: Any, least: float, most: float, unit: str) -> float:
    """Return `value` as a float from `least` to `most`."""
    if not least <= real(name, value) <= most:
        raise ValueError(f"{name}={value} must be from {least:g} to {most:g} {unit}")
    return float(value)


def hertz(name: str, value: Any) -> float:
    """Return a sample rate or a frequency as a float."""
    return real_in(name, value, 1, 1e15, "Hz")


def as_samples(values: ArrayLike) -> NDArray[np.complex64]:
    """Return `values` in single precision, where those that are too large become infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(values, dtype=np.complex64)


def name_of(name: str, value: Any, what: str = "a file's name") -> str:
    """Return the text of a str or of a path object."""
    if not isinstance(value, (str, os.PathLike)):
        raise TypeError(f"{name} must be {what}, not {type(value).__name__}")
    if value == "":
        raise ValueError(f"{name} is empty; it must be {what}")
    return os.fsdecode(value)


def check_type(name: str, value: Any, kind: type) -> None:
    """Raise unless `value` is None or of this kind."""
    if value is not None and not isinstance(value, kind):
        raise TypeError(f"{name}={value!r} must be a {kind.__name__}")
