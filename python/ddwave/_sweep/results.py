# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished points, as rows of a table and of a CSV file."""

from __future__ import annotations

import csv
from typing import Any, TextIO

from .runner import Tallies

Row = dict[str, Any]


def columns(tallies: Tallies, independent: bool) -> Row:
    """Return each measure's rate, interval and counts."""
    row: Row = {}
    for name, tally in tallies.items():
        low, high = tally.interval(independent)
        row.update({name.rate: tally.rate, f"{name.rate}_low": low, f"{name.rate}_high": high})
        row.update({name.errors: tally.errors, name.total: tally.total, "trials": tally.trials})
    return row


class Table:
    """Keeps rows, and writes each to `stream` at once so that an interruption loses none."""

    def __init__(self, stream: TextIO | None) -> None:
        self.rows: list[Row] = []
        self._stream = stream

    def add(self, row: Row) -> None:
        if self._stream:
            writer = csv.writer(self._stream, lineterminator="\n")
            header = [] if self.rows else [list(row)]
            writer.writerows([*header, [_cell(value) for value in row.values()]])
            self._stream.flush()
        self.rows.append(row)


def _cell(value: Any) -> Any:
    """Keep a spreadsheet from taking a file's name for a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
