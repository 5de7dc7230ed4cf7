# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave report` as a Python function, and the work that both do."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterable
from dataclasses import dataclass

from ..._checks import FileName, check_type, hertz, name_of
from ..._io.csv_rows import save_rows
from ..._io.outputs import PICTURES, check_outputs
from ..._messages import Warn, log_warning, python_call
from ..score import Figures
from .log_file import read_log
from .picture import draw_report
from .points import points
from .series import Logs

QUICK = (
    "{} is from a release that did not measure its packets: the losses hold, but it has no bit "
    "errors, and its SNR, EVM and spreads are quick figures, which in fading can be far off"
)


@dataclass
class ReportSettings:
    """`report` explains each field."""

    logs: list[str]
    plot: str | None
    csv: str | None
    points: str | None
    title: str | None
    samp_rate: float | None

    def __post_init__(self) -> None:
        check_type("title", self.title, str)
        self.samp_rate = None if self.samp_rate is None else hertz("samp_rate", self.samp_rate)
        if not self.logs:
            raise ValueError("logs is empty; give at least one")
        paths = [os.path.realpath(log) for log in self.logs]
        for log, path in zip(self.logs, paths):
            if paths.count(path) > 1:
                raise ValueError(f"{log} is given twice, and would count twice")
        if self.plot and not self.plot.lower().endswith(PICTURES):
            raise ValueError(f"plot={self.plot!r} must end in one of {', '.join(PICTURES)}")


def read_logs(settings: ReportSettings, warn: Warn) -> Logs:
    """See that the results can be written, and read the logs."""
    if settings.plot:
        importlib.import_module("matplotlib")  # if it is missing, fail before the work
    check_outputs([settings.plot, settings.csv, settings.points], settings.logs)
    parts = []
    for log in settings.logs:
        parts += (own := read_log(log, warn))
        if any(all("measured" not in entry for entry in entries) for entries in own):
            warn(QUICK.format(log))
    return Logs(parts, settings.samp_rate)


def write_results(settings: ReportSettings, logs: Logs, rows: list[Figures], warn: Warn) -> None:
    if not any(row["packets"] for row in rows):
        warn("there is no packet in the logs, so nothing is written")
        return
    if settings.csv:
        save_rows(settings.csv, rows)
    binned = points(logs) if settings.points or settings.plot else []
    if binned and not logs.in_seconds:
        warn("time is counted in packets; for seconds, give the logs' --samp-rate")
    if settings.points:
        save_rows(settings.points, binned)
    if settings.plot:
        draw_report(settings.plot, settings.title, logs, binned)


def report(
    logs: FileName | Iterable[FileName],
    *,
    plot: FileName | None = None,
    csv: FileName | None = None,
    points: FileName | None = None,
    title: str | None = None,
    samp_rate: float | None = None,
) -> list[Figures]:
    """Return the table of one or more logs of `ddwave rx`, as `ddwave report` prints it.

    The result has a dict for each waveform, whose keys are the columns of the CSV file.

    plot: a .png, .pdf or .svg file for the picture.
    csv: a file for the table.
    points: a CSV file for the same figures in bins of time, of SNR and of Doppler spread.
    title: of the picture.
    samp_rate: hertz, to give times to a log that has none.

    Bad arguments raise TypeError or ValueError, and a file that cannot be opened raises OSError,
    all before anything is written. Warnings go to the logger "gnuradio.ddwave".
    """
    with python_call():
        names = logs if isinstance(logs, Iterable) and not isinstance(logs, str) else [logs]
        settings = ReportSettings(
            logs=[name_of("logs", name) for name in names],
            plot=None if plot is None else name_of("plot", plot),
            csv=None if csv is None else name_of("csv", csv),
            points=None if points is None else name_of("points", points),
            title=title,
            samp_rate=samp_rate,
        )
        found = read_logs(settings, log_warning)
        write_results(settings, found, rows := found.rows(), log_warning)
        return rows
