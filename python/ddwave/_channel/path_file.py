# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels, as CSV files of paths."""

from __future__ import annotations

import cmath
import itertools
import math
import os
import re

from .. import _native
from .._checks import block_length, real
from .array_file import is_array_file
from .path import Path
from .path_columns import (
    MAX_TITLE_LINES,
    Column,
    Line,
    columns_of,
    find_header,
    is_units,
    split,
    without_unit,
)
from .ray_file import read_rays
from .text_file import Numbers, read_lines
from .totals import drop_summaries, drop_totals

MAX_MEGABYTES = 10
MAX_DB = 300
# A spreadsheet's #VALUE! or ##### stands where a path was, and is no comment.
COMMENT = re.compile(r"\s*#(?![^\sa-z,;|]*[A-Z#!?]\s*[\t,;|])")
DECORATION = re.compile(r"\s*(```|~~~|[-=+:| ]*[-=]{3}[-=+:| ]*$)")  # a code fence, or a rule
MAX_EXTRA_ROWS = 100  # of units, totals and repeated headers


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
    lines = (
        line
        for line in enumerate(text, 1)
        if line[1] and content.search(line[1]) and not DECORATION.match(line[1][:200])
    )
    top = list(itertools.islice(lines, MAX_TITLE_LINES + 1))
    place, separator, headings = find_header(top)
    header = top[place]
    columns = columns_of(header[0], headings)
    scales = _scales(columns, samp_rate, n)

    below = itertools.chain(top[place + 1 :], lines)
    data = (line for line in below if not COMMENT.match(line[1]) and line[1] != header[1])
    body = list(itertools.islice(data, _native.MAX_PATHS + MAX_EXTRA_ROWS))
    rows = {line[0]: _row(line, separator, headings) for line in body}
    rows = {at: row for at, row in rows.items() if not is_units(at, row, columns)}
    drop_totals(rows)
    if "phase" in columns and not any(row[columns["phase"].place] for row in rows.values()):
        del columns["phase"]
    for at, row in rows.items():
        for quantity, column in columns.items():
            row[column.place] = without_unit(at, row[column.place], quantity, column.unit)
    number = Numbers(
        (row[column.place] for row in rows.values() for column in columns.values()),
        None if separator == ";" else ".",
    )
    drop_summaries(rows, [column.place for column in columns.values()], number)
    if len(rows) > _native.MAX_PATHS or next(data, None):
        raise ValueError(f"there are more than {_native.MAX_PATHS} paths; keep the strongest")
    if not rows:
        raise ValueError(f"there are no paths below the header on line {header[0]}")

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
    cells = split(line, separator)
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
