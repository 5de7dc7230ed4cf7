# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn what a user passed into a number, or say why it is none."""

from __future__ import annotations

import numbers
from typing import Any

from . import _native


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
