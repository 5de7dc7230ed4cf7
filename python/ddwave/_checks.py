# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn what a user passed into a number, or say why it is none."""

from __future__ import annotations

import numbers
from typing import Any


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
