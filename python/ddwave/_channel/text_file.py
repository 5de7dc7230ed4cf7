# SPDX-License-Identifier: GPL-3.0-or-later
"""Text and numbers as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
TYPOGRAPHY = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u201c\u201d"), '"'),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a")),
}
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 is either 1.25 or 1250
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\xa0\u202f ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def read_lines(file: str | os.PathLike[str], megabytes: int) -> list[str]:
    """Return the lines of a text file, with plain signs and quotes."""
    with open(file, "rb") as stream:
        data = stream.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise ValueError(f"the file is larger than the limit of {megabytes} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or an archive; save the sheet as CSV")
    text = _decode(data)
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV")
    return re.split(r"\r\n|\r|\n", text.translate(TYPOGRAPHY))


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
        # Code pages agree on digits, so a wrong guess cannot change a number.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def words(heading: str) -> list[str]:
    """Return the lower-case words of a heading, with a micro sign in any code page as u."""
    text = re.sub("(\xe6|\u0192\xca|\xa6\xcc|\xc2\xb5)(?=s)", "u", heading)
    text = re.sub("\xc2?[\xb0\xba\xf8\xa1]", " deg ", text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u")
    return re.findall(r"[^\W_]+|[?\ufffd]", text)


def _ungrouped(cell: str) -> str:
    """Drop the marks between thousands, where they can be nothing else."""
    match = THOUSANDS.fullmatch(cell)
    return cell.replace(match[1], "") if match and not GROUPED.fullmatch(cell) else cell


class Numbers:
    """Reads the cells of one table, all of which must use the same decimal mark."""

    def __init__(self, cells: Iterable[str], usual_mark: str | None) -> None:
        telling = (
            c for c in map(_ungrouped, cells) if NUMBER.fullmatch(c) and not GROUPED.fullmatch(c)
        )
        self.example = next((c for c in telling if "." in c or "," in c), "")
        self.mark = ("," if "," in self.example else ".") if self.example else usual_mark

    def __call__(self, cell: str) -> float:
        cell = _ungrouped(cell)
        if not NUMBER.fullmatch(cell):
            raise ValueError("is not a plain number, such as -3.5 or 1200")
        mark = next((each for each in ".," if each in cell), self.mark)
        if mark != self.mark and GROUPED.fullmatch(cell):
            whole, decimal = cell.replace(mark or "", ""), cell + "0"
            raise ValueError(f"has two readings; write {whole} or {decimal}")
        if mark != self.mark:
            raise ValueError(f"has another decimal mark than {self.example}; keep to one")
        return float(cell.replace(",", "."))
