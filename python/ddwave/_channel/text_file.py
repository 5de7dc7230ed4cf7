# SPDX-License-Identifier: GPL-3.0-or-later
"""Text and numbers as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import unicodedata
from collections.abc import Iterable

from .cells import holds_a_row

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
TYPOGRAPHY = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **{ord(char) + 0xFEE0: char for char in "0123456789+-.()"},  # their full-width forms
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a\0")),
}
COLOUR = re.compile(r"\x1b\[[\d;]*m")
CELL_START, CELL_END = r"(?<![^\t,;|\n]) {0,9}", r"(?= *(?:[\t,;|\n]|\Z))"
CURLY = re.compile(
    rf'{CELL_START}[\u201c\u201d\u201e]([^"\u201c\u201d\n]{{0,2000}})[\u201c\u201d]{CELL_END}'
)
QUOTED = re.compile(rf'{CELL_START}"(?:[^"]|""){{0,2000}}"{CELL_END}')
BREAK = "\0"  # stands for a line break within a cell
# What spreadsheets call the row that they add below a table.
TOTAL = (
    "(grand |sub ?)?totals?|sums?|summe|gesamt(summe|ergebnis)?|ergebnis|totaal|totale|totalt|somme"
    "|somma|soma|suma|summa|razem|celkem|toplam|total g[e\xe9]n[e\xe9]ral|total geral|\u03c3|\u2211"
    "|tot|overall|sum total|yhteens\xe4|\xf6sszesen|i alt|ukupno|skupaj|spolu|jumlah"
    "|t\u1ed5ng( c\u1ed9ng)?"
    "|\u03c3\u03cd\u03bd\u03bf\u03bb\u03bf|\u0440\u0430\u0437\u043e\u043c|\u0e23\u0e27\u0e21"
    "|(\u0627\u0644)?\u0645\u062c\u0645\u0648\u0639|\u0915\u0941\u0932"
    "|\u0438\u0442\u043e\u0433\u043e?|\u0432\u0441\u0435\u0433\u043e|\u0441\u0443\u043c\u043c\u0430"
    "|[\u5408\u603b\u7e3d\u7dcf\u96c6\u5c0f][\u8a08\u8ba1]|\u6c47\u603b|[\ud569\ucd1d]\uacc4"
)
CODE_PAGES = ("cp1252", "cp932", "gbk", "cp949", "cp950", "cp1251")
# What the right code page shows: kana, full-width numbers, a unit, or the label of a total.
TELLING = re.compile(
    rf"[\u3041-\u30fc]|[\uff0d\uff10-\uff19\u2212]|[\xb5\u03bc]s|\b(?=[^\0-\x7f]{{2}})({TOTAL})\b",
    re.IGNORECASE,
)
TELLING_PART = 1 << 16  # characters at each end of a file, where its header and its total are
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 is either 1.25 or 1250
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\xa0\u202f ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def read_lines(file: str | os.PathLike[str], megabytes: int) -> list[str]:
    """Return the lines of a text file, with plain signs and quotes.

    A row with a line break in a quoted cell is one line, and empty ones after it keep the count.
    """
    with open(file, "rb") as stream:
        data = stream.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise ValueError(f"the file is larger than the limit of {megabytes} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or an archive; save the sheet as CSV")
    text = _decode(data)
    if "\0" in text and re.search("[\x01-\x08]", text):
        raise ValueError("this is not a text file; save it as CSV")
    text = re.sub(r"\r\n?", "\n", COLOUR.sub("", text.translate(TYPOGRAPHY)))
    text = QUOTED.sub(_on_one_line, CURLY.sub(r'"\1"', text))
    if BREAK not in text:
        return text.split("\n")
    rows = text.split("\n")
    return [line for row in rows for line in [row.replace(BREAK, " ")] + [""] * row.count(BREAK)]


def _on_one_line(cell: re.Match[str]) -> str:
    """Two stray quotes, such as ditto marks, must not swallow the rows between them."""
    swallows = any(map(holds_a_row, cell[0].split("\n")[1:]))
    return cell[0] if swallows else cell[0].replace("\n", BREAK)


def _decode(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > min(len(data), 400) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
    # Code pages agree on ASCII digits, so a wrong guess cannot change a number.
    best, most = data.decode(CODE_PAGES[0], "replace"), 0
    for page in CODE_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(page)
            if (count := len(TELLING.findall(text[:TELLING_PART] + text[-TELLING_PART:]))) > most:
                best, most = text, count
    return best


def is_total(cell: str) -> bool:
    """Return whether a cell is the label of a row that adds up the others."""
    label = re.sub(r"(?<=\w) *\(.*\)", "", cell.casefold())  # as in Total (3 paths)
    return re.fullmatch(TOTAL, label.strip(" :.*_=()<>-\uff1a")) is not None


def mentions_total(cell: str) -> bool:
    return re.search(rf"\b({TOTAL}|all)\b", cell[:80].casefold()) is not None


def words(heading: str) -> list[str]:
    """Return the lower-case words of a heading, with a micro sign in any code page as u."""
    text = re.sub("(\xe6|\u0192\xca|\xa6\xcc|\xc2\xb5)(?=s)", "u", heading)
    text = re.sub("\xc2?[\xb0\xba\xf8\xa1]", " deg ", text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u")
    return re.findall(r"[^\W_]+|[?\ufffd]", text)


def _signed(cell: str) -> str:
    """Respell an accountant's (3) and 3-, and drop the marks that make a cell text."""
    cell = re.sub(r"""^(?:'(.*?)'?|="(.*)")$""", r"\1\2", cell)
    cell = re.sub(r"^([+-]) +", r"\1", cell)
    cell = re.sub(r"(?<=\d)[dD](?=[+-]\d+$)", "e", cell)  # Fortran's exponent
    match = re.fullmatch(r"\( *([\d.,][^()]*?) *\)|([\d.,].*?) ?-", cell[:80])
    return f"-{match[1] or match[2]}" if match and len(cell) <= 80 else cell


def _ungrouped(cell: str) -> str:
    """Drop the marks between thousands, where they can be nothing else."""
    match = THOUSANDS.fullmatch(cell)
    return cell.replace(match[1], "") if match and not GROUPED.fullmatch(cell) else cell


class Numbers:
    """Reads the cells of one table, all of which must use the same decimal mark."""

    def __init__(self, cells: Iterable[str], usual_mark: str | None) -> None:
        signed = [_signed(cell) for cell in cells]
        telling = (
            c for c in map(_ungrouped, signed) if NUMBER.fullmatch(c) and not GROUPED.fullmatch(c)
        )
        self.example = next((c for c in telling if "." in c or "," in c), "")
        self.mark = ("," if "," in self.example else ".") if self.example else usual_mark
        # The marks that another cell shows to stand between thousands.
        self._groupers = {c.lstrip("+-0123456789")[0] for c in signed if _ungrouped(c) != c}
        if self.example and self.mark == usual_mark == ".":
            self._groupers.add(",")
        self._groupers.discard(self.mark if self.example else "")

    def __call__(self, cell: str) -> float:
        cell = _ungrouped(_signed(cell))
        if GROUPED.fullmatch(cell) and cell[-4] in self._groupers:
            return float(cell.replace(cell[-4], ""))
        if not NUMBER.fullmatch(cell):
            raise ValueError("is not a plain number, such as -3.5 or 1200")
        mark = next((each for each in ".," if each in cell), self.mark)
        if mark != self.mark and GROUPED.fullmatch(cell):
            whole, decimal = cell.replace(mark or "", ""), cell + "0"
            raise ValueError(f"has two readings; write {whole} or {decimal}")
        if mark != self.mark:
            raise ValueError(f"has another decimal mark than {self.example}; keep to one")
        return float(cell.replace(",", "."))
