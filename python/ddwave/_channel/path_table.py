# SPDX-License-Identifier: GPL-3.0-or-later
"""The table in a path file: its header and its rows, without the text round them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from .cells import GAP, SEPARATORS, SPACE, Line, holds_a_row, is_numeric, split
from .path_columns import (
    MAX_TITLE_LINES,
    NEEDED,
    Column,
    columns_of,
    find_header,
    is_units,
    names_all,
)

# A spreadsheet's #VALUE! or ##### stands where a path was, and is no comment.
COMMENT = re.compile(r"\s*#(?![^\sa-z,;|]*[A-Z#!?]\s*[\t,;|])")
DECORATION = re.compile(r"\s*(```|~~~|[-=+:| ]*[-=]{3}[-=+:| ]*$)")  # a code fence, or a rule
CONTENT = re.compile(r'[^\s,;|"-]')
PROSE = re.compile(r"\s[^\W\d]{3,}\s")  # as in 3 May 2024
ENDS_IN_MARK = re.compile(r".*[\t;,|]")


class Table(NamedTuple):
    header: int  # its line's number
    separator: str
    headings: list[str]
    columns: dict[str, Column]
    rows: dict[int, list[str]]  # the cells of each line, at least one for each heading

    @property
    def width(self) -> int:
        return max(place for place, heading in enumerate(self.headings) if heading) + 1

    def needed(self, row: list[str]) -> list[str]:
        return [row[self.columns[quantity].place] for quantity in NEEDED]

    def overflows(self, row: list[str]) -> bool:
        """Words beside the table are a note, unless the row's numbers may have been pushed on."""
        beyond = row[self.width :]
        pushed = is_numeric(row[self.width - 1]) and all(
            column.place != self.width - 1 for column in self.columns.values()
        )
        return any(map(is_numeric, beyond)) or (pushed and any(beyond))

    def is_path(self, row: list[str]) -> bool:
        clean = (is_numeric(cell) and not ENDS_IN_MARK.fullmatch(cell) for cell in self.needed(row))
        return all(clean) and not self.overflows(row)

    def is_note(self, row: list[str], text: str) -> bool:
        """A footnote, or the title of a section. A path whose values are all `n/a` is neither."""
        cells = self.needed(row)
        values = (c[:1] == "#" or (is_numeric(c) and not PROSE.search(c)) for c in cells)
        if any(values) or holds_a_row(text):
            return False
        return not all(cells) or any(row[self.width :])


def content(text: Iterable[str]) -> Iterable[Line]:
    for at, line in enumerate(text, 1):
        if line and CONTENT.search(line) and not DECORATION.match(line[:200]):
            yield at, line


def find_table(text: list[str], most: int) -> Table | None:
    """Return None if more than `most` lines stand below the header."""
    lines = iter(content(text))
    top = list(itertools.islice(lines, MAX_TITLE_LINES + 1))
    place, readings = find_header(top)
    header, below = top[place], itertools.chain(top[place + 1 :], lines)
    data = (line for line in below if not COMMENT.match(line[1]) and line[1] != header[1])
    body = list(itertools.islice(data, most + 1))
    tables = [_table(header, body, *reading) for reading in readings]
    table = max(tables, key=lambda one: sum(map(one.is_path, one.rows.values())))
    for at, line in body:
        if is_units(at, table.rows[at], table.columns) or table.is_note(table.rows[at], line):
            del table.rows[at]
    return table if len(body) <= most else None


def turned(text: list[str], most: int) -> list[str] | None:
    """Return the table with a path in each line, if it has one in each column."""
    top = list(itertools.islice(content(text), MAX_TITLE_LINES))
    for separator in SEPARATORS:
        rows = [row for line in top if len(row := split(line, separator)) > 1]
        if names_all([row[0] for row in rows]):
            columns = itertools.islice(itertools.zip_longest(*rows, fillvalue=""), most + 2)
            between = ";" if separator == ";" else ","
            quoted = ([cell.replace('"', '""') for cell in column] for column in columns)
            return [between.join(f'"{cell}"' for cell in column) for column in quoted]
    return None


def _table(header: Line, body: list[Line], separator: str, headings: list[str]) -> Table:
    rows = {line[0]: split(line, separator) for line in body}
    widths = {len(rows[at]) for at, line in body if holds_a_row(line)}
    if separator in (SPACE, GAP):
        if widths == {len(headings) - 1} and headings[0] in ("#", "%"):  # as numpy.savetxt has it
            headings = headings[1:]
        elif widths == {len(headings) + 1} and _has_row_names(header, body, rows):
            headings = ["row", *headings]
    for row in rows.values():
        row += [""] * (len(headings) - len(row))
    return Table(header[0], separator, headings, columns_of(header[0], headings), rows)


def _has_row_names(header: Line, body: list[Line], rows: dict[int, list[str]]) -> bool:
    """R and pandas give their first column no heading. R quotes it, and pandas indents the rest."""
    indent = len(header[1]) - len(header[1].lstrip())
    return all(line[0] == '"' or line[:indent].strip() == rows[at][0] for at, line in body)
