# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels, as CSV files of paths."""

from __future__ import annotations

import cmath
import csv
import difflib
import itertools
import math
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from .. import _native
from .._checks import block_length, real
from .array_file import is_array_file
from .path import Path
from .ray_file import read_rays
from .text_file import Numbers, read_lines, words

MAX_MEGABYTES = 10
MAX_TITLE_LINES = 200
MAX_DB = 300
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
SEPARATORS = ("\t", ";", ",", "|", " ")
EXAMPLE = "delay_ns,doppler_hz,power_db"
# A spreadsheet's #VALUE! or ##### stands where a path was, and is no comment.
COMMENT = re.compile(r"\s*#(?![^\sa-z,;|]*[A-Z#!?]\s*[\t,;|])")

Line = tuple[int, str]


class Column(NamedTuple):
    place: int
    unit: str


def read_paths(
    file: str | os.PathLike[str],
    samp_rate: float | None = None,
    n: int | None = None,
    link: int | None = None,
) -> list[Path]:
    """Return the paths in a CSV file, one a row, with their powers and delays as written.

    The columns are one of delay_ns, delay_us and delay_samples; doppler_hz or doppler_bins;
    power_db; and optionally phase_deg. Seconds and hertz need `samp_rate`, and bins need `n`.

    A .npz or .mat file holds the still paths of Sionna's ray tracer: `a`, `tau` in seconds (-1 if
    unused) and `doppler` in hertz. If it has several links, `link` picks one, counting from 0.
    """
    if samp_rate is not None and not 0 < real("samp_rate", samp_rate) < math.inf:
        raise ValueError(f"samp_rate={samp_rate} must be a finite number of hertz, above 0")
    n = None if n is None else block_length(n)
    name = os.fspath(file)
    try:
        if is_array_file(name):
            return read_rays(name, samp_rate, link)
        if link:
            raise ValueError(f"link={link} is for .npz and .mat files; a table holds one link")
        return _parse(read_lines(name, MAX_MEGABYTES), samp_rate, n)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _parse(text: list[str], samp_rate: float | None, n: int | None) -> list[Path]:
    content = re.compile(r'[^\s,;|"]')
    lines = (line for line in enumerate(text, 1) if line[1] and content.search(line[1]))
    header, separator = _find_header(lines)
    headings = _split(header, separator)
    columns = _columns(header[0], headings)
    scales = _scales(columns, samp_rate, n)

    data = (line for line in lines if not COMMENT.match(line[1]))
    body = list(itertools.islice(data, _native.MAX_PATHS + 1))
    if len(body) > _native.MAX_PATHS:
        raise ValueError(f"there are more than {_native.MAX_PATHS} paths; keep the strongest")
    if not body:
        raise ValueError(f"there are no paths below the header on line {header[0]}")
    rows = {line[0]: _row(line, separator, headings) for line in body}
    number = Numbers(
        (row[column.place] for row in rows.values() for column in columns.values()),
        None if separator == ";" else ".",
    )

    paths = []
    for at, row in rows.items():
        values = {"phase": 0.0}
        for quantity, (place, _) in columns.items():
            try:
                values[quantity] = _checked(quantity, number(row[place]) * scales[quantity])
            except ValueError as error:
                cell = f"{headings[place]} {row[place][:40]!r}"
                raise ValueError(f"line {at}: {cell} {error}") from None
        gain = cmath.rect(10 ** (values["power"] / 20), values["phase"])
        try:
            paths.append(Path(round(values["delay"], 12), values["doppler"], gain))
        except ValueError as error:
            raise ValueError(f"line {at}: {error}") from None
    return paths


def _split(line: Line, separator: str) -> list[str]:
    text = line[1]
    if separator == " ":  # a unit in brackets belongs to the word before it
        return re.split(r"\s+(?![\s(\[])", text.strip())
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {line[0]}: {error}") from None
    return [cell.strip() for cell in cells]


def _meaning(heading: str) -> tuple[str, str]:
    """Return the quantity that a heading names, and its unit."""
    parts = [SPELLINGS.get(word, word) for word in words(heading[:80]) if word not in FILLERS]
    joined = "".join(parts)
    quantity = next((name for name in UNITS if joined.startswith(name)), "")
    return quantity, joined[len(quantity) :]


def _find_header(lines: Iterator[Line]) -> tuple[Line, str]:
    """Consume lines up to the header. A title may mention a quantity, so units count most."""
    nearest, most = None, (0, 1)
    for line in itertools.islice(lines, MAX_TITLE_LINES):
        for separator in SEPARATORS if len(line[1]) < 10_000 else ():
            meanings = [_meaning(cell) for cell in _split(line, separator)]
            known = {quantity for quantity, unit in meanings if unit in UNITS.get(quantity, ())}
            if known >= {"delay", "doppler", "power"}:
                return line, separator
            score = len(known), len({quantity for quantity, _ in meanings if quantity})
            if score > most:
                nearest, most = (line, separator), score
    if nearest:
        _columns(nearest[0][0], _split(*nearest))  # says what is wrong with it
    raise ValueError(f"there is no header; begin with a line like {EXAMPLE}")


def _columns(at: int, headings: list[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for place, heading in enumerate(headings):
        quantity, unit = _meaning(heading)
        if not quantity:  # a column of the user's own, unless it is a slip of the hand
            if difflib.get_close_matches(unit, ["phasedeg"], cutoff=0.8):
                raise ValueError(f"line {at}: is {heading!r} meant to be phase_deg? Rename it")
        elif unit not in UNITS[quantity]:
            raise ValueError(f"line {at}: {heading!r} has no known unit; use {_names(quantity)}")
        elif quantity in columns:
            other = headings[columns[quantity].place]
            raise ValueError(
                f"line {at}: {other!r} and {heading!r} both give the {quantity}; keep one"
            )
        else:
            columns[quantity] = Column(place, unit)
    for quantity in ("delay", "doppler", "power"):
        if quantity not in columns:
            raise ValueError(f"line {at}: there is no {quantity} column; add {_names(quantity)}")
    return columns


def _names(quantity: str) -> str:
    return " or ".join(f"{quantity}_{unit}" for unit in UNITS[quantity])


def _scales(columns: dict[str, Column], samp_rate: float | None, n: int | None) -> dict[str, float]:
    """Return the factors to samples, cycles per sample, decibels and radians."""
    factors = {"samples": 1, "db": 1, "deg": math.pi / 180}
    if samp_rate:
        factors.update(ns=samp_rate * 1e-9, us=samp_rate * 1e-6, hz=1 / samp_rate)
    if n:
        factors.update(bins=1 / n)
    for quantity, (_, unit) in columns.items():
        if unit not in factors:
            needed = "block length n" if unit == "bins" else "sample rate (samp_rate, --samp-rate)"
            raise ValueError(f"the column {quantity}_{unit} needs the {needed}")
    return {quantity: factors[unit] for quantity, (_, unit) in columns.items()}


def _row(line: Line, separator: str, headings: list[str]) -> list[str]:
    cells = _split(line, separator)
    width = max(place for place, heading in enumerate(headings) if heading) + 1
    if any(cells[width:]):
        hint = "; with decimal commas, separate the columns by semicolons" * (separator == ",")
        raise ValueError(f"line {line[0]}: there are more values than the {width} headings{hint}")
    return cells + [""] * (width - len(cells))


def _checked(quantity: str, value: float) -> float:
    if not math.isfinite(value):
        raise ValueError("is too large")
    if quantity == "delay" and value < 0:
        raise ValueError("is negative; count delays from the first path")
    if quantity == "doppler" and abs(value) > 0.5:
        raise ValueError("is past half the sample rate; check the unit, the rate and n")
    if quantity == "power" and abs(value) > MAX_DB:
        raise ValueError(f"must be from -{MAX_DB} to {MAX_DB} dB")
    return value
