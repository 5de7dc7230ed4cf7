# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of figures as a CSV file."""

from __future__ import annotations

import csv
from typing import IO, Any

from .._files import replacing

Row = dict[str, Any]
TEXT: dict[str, Any] = {"newline": "", "encoding": "utf-8", "errors": "replace"}


def write_rows(stream: IO[str], rows: list[Row], header: bool = True) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows([list(rows[0])] * header)
    writer.writerows([_cell(value) for value in row.values()] for row in rows)
    stream.flush()


def save_rows(file: str, rows: list[Row]) -> None:
    with replacing(file, **TEXT) as stream:
        write_rows(stream, rows)


def _cell(value: Any) -> Any:
    """Keep a spreadsheet from taking a file's name for a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
