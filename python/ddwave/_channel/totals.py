# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows that a spreadsheet adds to a table, and that are no part of it."""

from __future__ import annotations

import itertools
import math
import re
import statistics
from collections.abc import Callable

from .._messages import Warn
from .cells import is_numeric
from .text_file import is_total, mentions_total

Summary = Callable[[list[float]], float]
Rows = dict[int, list[str]]  # the cells of each line
Values = dict[int, list[float]]  # each line's delay, Doppler and power; NaN for an empty cell

# Labels that a path might have too, so that the row's numbers must bear them out.
SUMMARIES: dict[str, tuple[Summary, ...]] = {
    "average|avg|mean|mittelwert|moyenne|media|promedio|\u5e73\u5747": (statistics.fmean,),
    r"(std?|standard)[ ._]*(dev(iation)?)?(\.[sp])?|sd": (statistics.stdev, statistics.pstdev),
    "min(imum)?": (min,),
    "max(imum)?": (max,),
    "median": (statistics.median,),
    "count|anzahl|n": (len,),
}
ROUNDING = 0.01  # by which a summary, as a spreadsheet shows it, may differ; or by half a unit
EXACT = 1e-3  # the same, for a sum that no label vouches for


def drop_totals(rows: Rows, spaced: bool) -> None:
    """Drop the rows whose label leaves no doubt: subtotals, and the totals at the end.

    Rows that are `spaced` were cut at each space, and so were labels like `total reflection`.
    """
    at_end = True
    for at, row in reversed(list(rows.items())[1:]):
        cells = [" ".join(run) for _, run in itertools.groupby(row, is_numeric)] if spaced else row
        label = next((cell.casefold() for cell in cells if len(cell) < 40 and is_total(cell)), "")
        if label and (at_end or label.startswith("sub")):
            del rows[at]
        elif not _summaries(row):
            at_end = False


def summing_rows(rows: Rows, values: Values, warn: Warn) -> set[int]:
    """Return the lines whose numbers show that they sum up the others."""
    found = _labelled_summaries(rows, values)
    found |= _labelled_sums(rows, {at: row for at, row in values.items() if at not in found})
    rest = [at for at in values if at not in found]
    if rest and rest[-1] == max(rows):
        *others, last = (values[at] for at in rest)
        counts = _terms_of_sum(last, others)
        said = f"line {rest[-1]} is the sum of the rows above it"
        # A path that meets two reflectors in turn is the sum of the two that meet one.
        if len(counts) == len(last) and max(counts) > 2:
            warn(f"{said}, so it is left out as their total; if it is a path, put it first")
            found.add(rest[-1])
        elif len(counts) > 1:
            warn(f"{said}, but is read as a path; if it is their total, label it Total")
    return found


def _labelled_summaries(rows: Rows, values: Values) -> set[int]:
    labelled = {}
    for at in reversed(rows):
        if not (summaries := _summaries(rows[at])):
            break
        labelled[at] = summaries
    rest = {at: row for at, row in values.items() if at not in labelled}
    sums = _labelled_sums(rows, rest)
    others = [row for at, row in rest.items() if at not in sums]
    return {
        at
        for at, summaries in labelled.items()
        if at in values
        and len(others) > 1
        and any(_is(one, values[at], others) for one in summaries)
    }


def _labelled_sums(rows: Rows, values: Values) -> set[int]:
    """A label such as `Near total` may stand for its group of rows, or for them all."""
    labelled = {at for at in values if any(map(mentions_total, rows[at]))}
    paths = [row for at, row in values.items() if at not in labelled]
    whole = [[math.fsum(column) for column in zip(*paths)]]
    found, group = set(), []
    for at, row in values.items():
        if at not in labelled:
            group.append(row)
            continue
        if (group and _is(math.fsum, row, group)) or (
            len(paths) > 1 and _is(math.fsum, row, whole)
        ):
            found.add(at)
        group = []
    return found


def _is(summary: Summary, row: list[float], others: list[list[float]]) -> bool:
    filled = [
        (value, list(rest)) for value, rest in zip(row, zip(*others)) if not math.isnan(value)
    ]
    return all(
        not any(map(math.isnan, rest))
        and math.isclose(value, summary(rest), rel_tol=ROUNDING, abs_tol=_half_unit(value))
        for value, rest in filled
    )


def _half_unit(value: float) -> float:
    return next((0.5 / 10**digits for digits in range(6) if round(value, digits) == value), 0)


def _terms_of_sum(row: list[float], others: list[list[float]]) -> list[int]:
    """Return how many numbers add up to the row's, in each column where that is hardly chance.

    Even steps prove nothing: the last of 0, 1, 2, 3 is the sum of the others. Nor does a column
    that is a multiple of another, as decibels are of the delay in an exponential profile.
    """
    shapes = set()
    for value, column in zip(row, zip(*others)):
        if not math.isclose(value, math.fsum(column), rel_tol=EXACT, abs_tol=1e-9):
            return []
        shape = tuple(round(term / value, 3) for term in column) if value else ()
        if sum(map(bool, shape)) > 1 and not math.isclose(value, 2 * column[-1] - column[-2]):
            shapes.add(shape)
    return [sum(map(bool, shape)) for shape in shapes]


def _summaries(row: list[str]) -> tuple[Summary, ...]:
    labels = [cell.casefold().strip(" :.*") for cell in row if len(cell) < 40]
    found = (one for key, one in SUMMARIES.items() if any(re.fullmatch(key, x) for x in labels))
    return next(found, ())
