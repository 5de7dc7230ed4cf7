# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished points, as rows of a table and of a CSV file."""

from __future__ import annotations

from contextlib import ExitStack

from .._files import is_replaceable, naming
from .._io.csv_rows import TEXT, Row, save_rows, write_rows
from .._signals import held
from .runner import Tallies


def columns(tallies: Tallies, independent: bool) -> Row:
    """Return each measure's rate, interval and counts."""
    row: Row = {}
    for name, tally in tallies.items():
        low, high = tally.interval(independent)
        row.update({name.rate: tally.rate, f"{name.rate}_low": low, f"{name.rate}_high": high})
        row.update({name.errors: tally.errors, name.total: tally.total, "trials": tally.trials})
    return row


class Table:
    """Keeps rows, and saves them after each so that an interruption loses none.

    A file is replaced whole. A pipe, which `stack` closes, is given each row as it comes.
    """

    def __init__(self, file: str | None, stack: ExitStack) -> None:
        self.rows: list[Row] = []
        self._file, self._pipe = file, None
        if file and not is_replaceable(file):
            self._pipe = open(file, "w", **TEXT)  # noqa: SIM115
            stack.callback(naming(file)(self._pipe.close))

    def add(self, row: Row) -> None:
        with held(), naming(self._file or ""):
            self.rows.append(row)
            if self._pipe:
                write_rows(self._pipe, [row], header=len(self.rows) == 1)
            elif self._file:
                save_rows(self._file, self.rows)
