# SPDX-License-Identifier: GPL-3.0-or-later
"""A line of a table, cut into its cells."""

from __future__ import annotations

import csv
import re

SPACE, GAP = " ", "  "  # any white space; or the wider kind that lines up columns of several words
SEPARATORS = ("\t", ";", ",", "|", "\uff0c", "&", SPACE, GAP)
# A quoted label is one word, and a unit in brackets belongs to the word before it.
WORD = re.compile(r'"[^"]*"(?!\S)|\S+(?:\s+(?:\[|\((?![\d.]))\S*)*')
# It follows a row's last number. A label such as #3 has more numbers after it.
REMARK = re.compile(r'(?<=\d)\s+#(?!(?:.*[\t,;|] *|\S.*\s)[-+]?\.?\d)[^"]*$')
ONE_CELL = re.compile(r'"((?:[^"]|"")*)"')  # a row that a spreadsheet never split
NUMERIC = re.compile(r"""[-+('"= ]*[.,]?\d""")
THREE_NUMBERS = re.compile(r"(?<!\S)(?:[-+]?[\d.,]+(?:[eEdD][-+]?\d+)?(?:\s+|$)){3}")

Line = tuple[int, str]  # its number and its text


def split(line: Line, separator: str) -> list[str]:
    text = line[1]
    if len(text) < 10_000:
        whole = ONE_CELL.fullmatch(text)
        text = REMARK.sub("", whole[1].replace('""', '"') if whole else text)
    if separator == SPACE:
        return [word.strip('"') for word in WORD.findall(text)]
    if separator == GAP:
        return re.split(r"\s{2,}|\t", text.strip())
    if separator == "&":  # LaTeX
        text = text.partition("\\\\")[0]
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {line[0]}: {error}") from None
    return [cell.strip() for cell in cells]


def is_numeric(cell: str) -> bool:
    """Return whether a cell begins as a number does, and so may have been meant as one."""
    return NUMERIC.match(cell) is not None


def holds_a_row(text: str) -> bool:
    """Return whether three of a line's cells are numbers, whatever separates them."""
    spaced = THREE_NUMBERS.search(text[:1000])
    return bool(spaced) or sum(map(is_numeric, re.split(r"[\t,;|]", text))) >= 3
