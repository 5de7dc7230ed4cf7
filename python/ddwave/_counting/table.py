# SPDX-License-Identifier: GPL-3.0-or-later
"""A test's rows, for a person and for a spreadsheet."""

from __future__ import annotations

import os
import re
from collections.abc import Callable

from .._io.csv_rows import save_rows
from .._statistics import CONFIDENCE
from .score import Figures


def _percent(rate: float) -> str:
    return f"{100 * rate:.3g}"


def _rate(rate: float) -> str:
    return re.sub(r"e([-+])0", r"e\1", f"{rate:.1e}").replace("e+0", "") if rate else "0"


COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "per": ("lost %", _percent),
    "raw_ber": ("raw BER", _rate),
    "ber": ("decoded BER", _rate),
    "evm_db": ("EVM dB", "{:.1f}".format),
    "snr_db": ("SNR dB", "{:.1f}".format),
}


def as_text(rows: list[Figures]) -> str:
    """Return two lines for each waveform: its figures, and their intervals."""
    if not rows:
        return "no packet of a test has come"
    lines = [["waveform", "lost/sent", *(title for title, _ in COLUMNS.values())]]
    for name, row in zip(labels(rows), rows):
        values = [name, f"{row['lost']}/{row['packets']}"]
        intervals = [f"  {CONFIDENCE:.0%} within", ""]
        for key, (_, show) in COLUMNS.items():
            quick = row.get(f"quick_{key}")
            missing = "-" if quick is None else f"~{show(quick)}"
            values.append(missing if row[key] is None else show(row[key]))
            ends = [row[f"{key}_low"], row[f"{key}_high"]]
            known = ends != [None, None]
            intervals.append("..".join("" if end is None else show(end) for end in ends) * known)
        lines += [values, intervals]
    widths = [max(map(len, column)) for column in zip(*lines)]
    text = "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return text + "\n~ marks a quick figure, which is no measurement" * ("quick_snr_db" in rows[0])


def labels(rows: list[Figures]) -> list[str]:
    """Return the rows' names, with their modulations and codes if those differ."""
    mixed = len({(row["modulation"], row["code"]) for row in rows if row["d"]}) > 1
    return [
        row["waveform"] + f" {row['modulation']} {row['code']}" * (mixed and bool(row["d"]))
        for row in rows
    ]


def save(rows: list[Figures], file: str, last: bool) -> None:
    """Write the rows as CSV. A file is written anew each time, and a pipe only the `last`."""
    if rows and (last or os.path.isfile(file) or not os.path.exists(file)):
        save_rows(file, rows)
