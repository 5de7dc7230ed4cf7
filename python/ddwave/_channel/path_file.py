# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels, as CSV files of paths."""

from __future__ import annotations

import cmath
import contextlib
import math
import os

from .. import _native
from .._checks import block_length, real
from .._messages import Warn, log_warning
from .array_file import is_array_file
from .cells import SPACE
from .path import Path
from .path_columns import Column, without_unit
from .path_table import Table, find_table, turned
from .ray_file import read_rays
from .text_file import Numbers, read_lines
from .totals import Values, drop_totals, summing_rows

MAX_MEGABYTES = 10
MAX_DB = 300
LARGEST = 1e100  # so that sums and squares stay finite
MAX_ROWS = _native.MAX_PATHS + 100  # with those of units, totals and notes
TOO_MANY = f"there are more than {_native.MAX_PATHS} paths; keep the strongest"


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
        text = read_lines(name, MAX_MEGABYTES)
        return _either_way(text, samp_rate, n, lambda words: log_warning(f"{name}: {words}"))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _either_way(text: list[str], samp_rate: float | None, n: int | None, warn: Warn) -> list[Path]:
    try:
        table = find_table(text, MAX_ROWS)
    except ValueError:
        if not (columns := turned(text, MAX_ROWS)):
            raise
    else:
        return _parse(table, samp_rate, n, warn)

    def by_column(words: str) -> str:
        return words.replace("line ", "column ").replace("rows above", "columns before")

    try:
        return _parse(find_table(columns, MAX_ROWS), samp_rate, n, lambda w: warn(by_column(w)))
    except ValueError as error:
        raise ValueError(by_column(str(error))) from None


def _parse(table: Table | None, samp_rate: float | None, n: int | None, warn: Warn) -> list[Path]:
    if table is None:
        raise ValueError(TOO_MANY)
    header, separator, headings, columns, rows = table
    scales = _scales(columns, samp_rate, n)
    drop_totals(rows, separator == SPACE)
    _check_widths(table)
    if "phase" in columns and not any(row[columns["phase"].place] for row in rows.values()):
        del columns["phase"]
    for at, row in rows.items():
        for quantity, column in columns.items():
            row[column.place] = without_unit(at, row[column.place], quantity, column.unit)
    number = Numbers(
        (row[column.place] for row in rows.values() for column in columns.values()),
        None if separator == ";" else ".",
    )
    for at in summing_rows(rows, _values(table, number), warn):
        del rows[at]
    if len(rows) > _native.MAX_PATHS:
        raise ValueError(TOO_MANY)
    if not rows:
        raise ValueError(
            f"there are no paths below the header on line {header}; "
            "a line that begins with # is a comment"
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


def _check_widths(table: Table) -> None:
    hints = {
        ",": "; with decimal commas, separate the columns by semicolons, "
        "and put a label that has a comma in quotes",
        " ": "; put a label of several words in quotes",
    }
    for at, row in table.rows.items():
        if table.overflows(row):
            raise ValueError(
                f"line {at}: there are more values than the {table.width} headings"
                + hints.get(table.separator, "")
            )


def _values(table: Table, number: Numbers) -> Values:
    """Leave out a row that cannot be read. Its cell is named when it is made a path."""
    values = {}
    for at, row in table.rows.items():
        with contextlib.suppress(ValueError):
            found = [math.nan if cell in ("", "-") else number(cell) for cell in table.needed(row)]
            if not any(abs(value) > LARGEST for value in found):
                values[at] = found
    return values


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
