# SPDX-License-Identifier: GPL-3.0-or-later
"""Times on a radio's clock, as exact fractions.

A clock set by GPS reads some 2e9 seconds, where one float has steps of a quarter microsecond.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import pmt


def read_time(tag: Any) -> Fraction:
    """Return the seconds of an `rx_time`, which is a tuple of whole seconds and the rest."""
    whole, rest = pmt.to_uint64(pmt.tuple_ref(tag, 0)), pmt.to_double(pmt.tuple_ref(tag, 1))
    return whole + Fraction(rest)


def time_parts(seconds: Fraction | float) -> tuple[int, float]:
    """Return the whole seconds and the rest."""
    return int(seconds), float(seconds % 1)


def time_tag(seconds: Fraction | float) -> Any:
    whole, rest = time_parts(seconds)
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest))
