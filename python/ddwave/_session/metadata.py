# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading what the receiver says of a burst."""

from __future__ import annotations

from typing import Any

import pmt


def field(meta: Any, key: str) -> Any:
    """Return a number or a word from a burst's metadata, or None. Quicker than converting all."""
    value = pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else None
