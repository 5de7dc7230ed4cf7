# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows that a spreadsheet adds below a table, and that are no part of it."""

from __future__ import annotations

import contextlib
import math
import re
import statistics
from collections.abc import Callable

from .text_file import Numbers, is_total

# Labels that a path might have too, so that the row's numbers must bear them out.
SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("average", "avg", "mean", "mittelwert", "moyenne"), statistics.fmean),
    **{"min": min, "minimum": min, "max": max, "maximum": max, "median": statistics.median},
}
ROUNDING = 0.01  # by which a summary, as a spreadsheet shows it, may differ; or by half a unit

Rows = dict[int, list[str]]  # the cells of each line


def drop_totals(rows: Rows) -> None:
    """Drop subtotals, and the totals at the end.

    Only labels count: the last row of 0, 1, 2, 3 is the sum of the others, and no total.
    """
    at_end = True
    for at, row in reversed(list(rows.items())[1:]):
        label = next((cell.casefold() for cell in row if len(cell) < 40 and is_total(cell)), "")
        if label and (at_end or label.startswith("sub")):
            del rows[at]
        elif not _summary(row):
            at_end = False


def drop_summaries(rows: Rows, places: list[int], number: Numbers) -> None:
    """Drop the last rows if, in these columns, they are what their labels say of the others."""
    labelled = {}
    for at in reversed(rows):
        if not (found := _summary(rows[at])):
            break
        labelled[at] = found
    others = [row for at, row in rows.items() if at not in labelled]
    for at, summary in labelled.items() if len(others) > 1 else ():
        filled = [k for k in places if re.search(r"\d", rows[at][k])]
        with contextlib.suppress(ValueError, OverflowError):  # the cell is named when it is read
            pairs = [(number(rows[at][k]), summary([number(r[k]) for r in others])) for k in filled]
            if all(math.isclose(*pair, rel_tol=ROUNDING, abs_tol=0.5) for pair in pairs):
                del rows[at]


def _summary(row: list[str]) -> Callable[[list[float]], float] | None:
    return next(filter(None, (SUMMARIES.get(cell.casefold().rstrip(":.")) for cell in row)), None)
