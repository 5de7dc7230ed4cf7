# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading what the receiver says of a burst."""

from __future__ import annotations

from typing import Any

import pmt


def field(meta: Any, key: str) -> Any:
    """Return a number or a word from a burst's metadata, or None. Quicker than converting all."""
    return plain(pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL))


def plain(value: Any) -> Any:
    """Return a number, a truth, a word or doubles as Python's own, and anything else as None."""
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    if pmt.is_f64vector(value):
        return list(pmt.f64vector_elements(value))
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else None


def replaced(meta: Any, key: str, value: Any) -> Any:
    """`pmt.dict_add` would move the key, and with it a field of the log."""
    result = pmt.make_dict()
    for index in reversed(range(pmt.length(meta))):
        item = pmt.nth(index, meta)
        same = pmt.eq(pmt.car(item), pmt.intern(key))
        result = pmt.acons(pmt.car(item), value if same else pmt.cdr(item), result)
    return result
