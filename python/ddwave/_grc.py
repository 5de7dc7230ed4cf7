# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraphs that GRC generates call, so that a refused value is logged and left out.

Qt aborts a program when a widget's callback raises. Users keep generated programs, so these calls
are public.
"""

from __future__ import annotations

import contextlib
import dataclasses
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ._messages import printable

Fields = dict[str, Any]
Value = TypeVar("Value")

_RECORDS = "_ddwave_variables"  # an attribute of the flowgraph
_thread = threading.local()  # `refusals` is set while a change spreads through the flowgraph


@dataclasses.dataclass
class _Variable:
    make: Callable[..., Any]
    good: Fields  # of its value
    asked: Fields  # at the last change


def grc_variable(setter: Any, make: Callable[..., Value], fields: Fields) -> Value:
    """Return `make(**fields)`, the first value of the variable that has this `setter`."""
    top, name = _owner(setter)
    vars(top).setdefault(_RECORDS, {})[name] = _Variable(make, fields, fields)
    return make(**fields)


def grc_update(setter: Any, fields: Callable[[], Fields]) -> None:
    """Make the variable anew. If that or any block refuses, all keep the value that they had.

    While one field stays refused, the others still change, with that field's last good value.
    """
    top, name = _owner(setter)
    variable: _Variable = vars(top)[_RECORDS][name]
    with _refusals() as refusals:
        new = fields()
        before, variable.asked = variable.asked, new
        kept = {
            key: good if _same(new[key], before[key]) else new[key]
            for key, good in variable.good.items()
        }
        refusals += _assign(top, name, variable, new)
        is_other = not (_all_same(kept, new) or _all_same(kept, variable.good))
        if refusals and is_other and not _assign(top, name, variable, kept):
            _log(name, refusals)
            refusals.clear()
    _report(name, refusals)


def grc_set(name: str, change: Callable[[], object]) -> None:
    """Make a change to the block `name`, and log what it raises."""
    with _refusals() as refusals:
        change()
    _report(name, refusals)


def _owner(setter: Any) -> tuple[Any, str]:
    """Return the flowgraph and the variable's name, from its method `set_NAME`."""
    return setter.__self__, setter.__name__.removeprefix("set_")


def _assign(top: Any, name: str, variable: _Variable, fields: Fields) -> list[str]:
    """Give the value to all who use the variable, or else return why not."""
    old, setter = getattr(top, name), getattr(top, f"set_{name}")
    with _refusals() as refusals:
        setter(variable.make(**fields))
    if not refusals:
        variable.good = fields
    elif getattr(top, name) is not old:
        with _refusals():
            setter(old)
    return refusals


@contextlib.contextmanager
def _refusals() -> Iterator[list[str]]:
    """Collect what is raised within, and what the calls within report."""
    outer = getattr(_thread, "refusals", None)
    refusals: list[str] = []
    _thread.refusals = refusals
    try:
        yield refusals
    except Exception as error:  # a field is any expression
        refusals.append(str(error) or type(error).__name__)
    finally:
        _thread.refusals = outer


def _report(name: str, refusals: list[str]) -> None:
    if (outer := getattr(_thread, "refusals", None)) is None:
        _log(name, refusals)
    elif refusals:
        outer.append(f"{name}: {refusals[0]}")


def _log(name: str, refusals: list[str]) -> None:
    from gnuradio import gr

    if refusals:
        reason = printable(" ".join(refusals[0].split()))
        gr.logger(name).error(f"refused a value, and kept the last good one: {reason}")


def _same(one: Any, other: Any) -> bool:
    return one is other or np.array_equal(one, other)


def _all_same(one: Fields, other: Fields) -> bool:
    return all(_same(value, other[key]) for key, value in one.items())
