# SPDX-License-Identifier: GPL-3.0-or-later
"""The headings of a path file: which column holds what, and in which unit."""

from __future__ import annotations

import difflib
import re
from typing import NamedTuple

from .cells import SEPARATORS, Line, split
from .text_file import words

MAX_TITLE_LINES = 200
UNITS = {
    "delay": ("ns", "us", "samples"),
    "doppler": ("hz", "bins"),
    "power": ("db",),
    "phase": ("deg",),
}
SPELLINGS = {
    **{"nsec": "ns", "nanoseconds": "ns", "usec": "us", "microseconds": "us"},
    **{"sample": "samples", "hertz": "hz", "bin": "bins", "degree": "deg", "degrees": "deg"},
}
FILLERS = ("in", "path", "tap", "excess", "relative", "shift")
# These are heeded only for a quantity that no plainer heading names.
LOOSE_FILLERS = ("average", "avg", "mean", "rel", "normalized", "normalised", "frequency", "freq")
LOOSE_SPELLINGS = {"gain": "power", "gains": "power", "powers": "power", "delays": "delay"}
NEEDED = ("delay", "doppler", "power")
EXAMPLE = "delay_ns,doppler_hz,power_db"
WITH_UNIT = re.compile(r"(.*[\d.)-]) *([^\d\s.,()-]+)")


class Column(NamedTuple):
    place: int
    unit: str


def _meaning(heading: str, loose: bool = False) -> tuple[str, str]:
    """Return the quantity that a heading names, and its unit."""
    parts = [SPELLINGS.get(word, word) for word in words(heading[:80]) if word not in FILLERS]
    if loose:
        parts = [LOOSE_SPELLINGS.get(word, word) for word in parts if word not in LOOSE_FILLERS]
    joined = "".join(parts)
    quantity = next((name for name in UNITS if joined.startswith(name)), "")
    return quantity, joined[len(quantity) :]


def _meanings(headings: list[str]) -> list[tuple[str, str]]:
    plain = [_meaning(heading) for heading in headings]
    known, loose = _known(plain), (_meaning(heading, loose=True) for heading in headings)
    return [new if _known([new]) - known else old for old, new in zip(plain, loose)]


def _known(meanings: list[tuple[str, str]]) -> set[str]:
    return {quantity for quantity, unit in meanings if unit in UNITS.get(quantity, ())}


def names_all(headings: list[str]) -> bool:
    return _known(_meanings(headings)) >= set(NEEDED)


def _unit(text: str) -> str:
    """Return the known unit that a cell holds, alone or after a number, or nothing."""
    match = WITH_UNIT.fullmatch(text[:80])
    unit = "".join(SPELLINGS.get(word, word) for word in words(match[2] if match else text[:80]))
    return unit if any(unit in units for units in UNITS.values()) else ""


def find_header(lines: list[Line]) -> tuple[int, list[tuple[str, list[str]]]]:
    """Return the header's place among the lines, and each separator that fits, with its headings.

    A title may mention a quantity, so units count most. They may stand in the row below.
    """
    nearest, most = None, (0, 1)
    for place, line in enumerate(lines[:MAX_TITLE_LINES]):
        readings = []
        for separator in SEPARATORS if len(line[1]) < 10_000 else ():
            headings = split(line, separator)
            meanings = [_meaning(cell, loose=True) for cell in headings]
            bare = [k for k, (quantity, unit) in enumerate(meanings) if quantity and not unit]
            below = split(lines[place + 1], separator) if bare and lines[place + 1 :] else []
            for k in bare:
                if k < len(below) and (unit := _unit(below[k])):
                    headings[k], meanings[k] = f"{headings[k]} {unit}", (meanings[k][0], unit)
            if _known(meanings) >= set(NEEDED):
                readings.append((separator, headings))
            score = len(_known(meanings)), len({quantity for quantity, _ in meanings if quantity})
            if score > most:
                nearest, most = (line[0], headings), score
        if readings:
            return place, readings
    if nearest:
        columns_of(*nearest)  # says what is wrong with it
    raise ValueError(f"there is no header; begin with a line like {EXAMPLE}")


def columns_of(at: int, headings: list[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    meanings = _meanings(headings)
    known = _known(meanings)
    for place, (heading, (quantity, unit)) in enumerate(zip(headings, meanings)):
        if not quantity:  # a column of the user's own, unless it is a slip of the hand
            if difflib.get_close_matches(unit, ["phasedeg"], cutoff=0.8):
                raise ValueError(f"line {at}: is {heading!r} meant to be phase_deg? Rename it")
        elif unit not in UNITS[quantity]:
            if quantity in known:  # such as power_linear beside power_db
                continue
            raise ValueError(f"line {at}: {heading!r} has no known unit; use {_names(quantity)}")
        elif quantity in columns:
            other = headings[columns[quantity].place]
            raise ValueError(
                f"line {at}: {other!r} and {heading!r} both give the {quantity}; keep one"
            )
        else:
            columns[quantity] = Column(place, unit)
    for quantity in NEEDED:
        if quantity not in columns:
            raise ValueError(f"line {at}: there is no {quantity} column; add {_names(quantity)}")
    return columns


def _names(quantity: str) -> str:
    return " or ".join(f"{quantity}_{unit}" for unit in UNITS[quantity])


def is_units(at: int, row: list[str], columns: dict[str, Column]) -> bool:
    cells = [row[column.place] for column in columns.values()]
    if any(re.search(r"\d", cell) for cell in cells) or not any(map(_unit, cells)):
        return False
    for cell, (quantity, column) in zip(cells, columns.items()):
        if words(cell) and _unit(cell) != column.unit:
            raise ValueError(_other_unit(at, cell, quantity, column.unit))
    return True


def without_unit(at: int, cell: str, quantity: str, unit: str) -> str:
    match = WITH_UNIT.fullmatch(cell) if len(cell) <= 80 else None
    if match and _unit(cell) not in ("", unit):
        raise ValueError(_other_unit(at, cell, quantity, unit))
    return match[1] if match and _unit(cell) else cell


def _other_unit(at: int, cell: str, quantity: str, unit: str) -> str:
    return f"line {at}: {cell[:40]!r} is not in the unit of {quantity}_{unit}; keep to one unit"
