# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave report`: the table and the picture of a test, from its logs."""

from __future__ import annotations

import argparse
import sys

from .._counting.report.calls import ReportSettings, read_logs, write_results
from .._counting.table import as_text
from .._messages import printable
from ._arguments import add_plot, rate


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="LOG", help="what rx --test --log wrote; several add up")
    add_plot(parser, "draw the errors against time, SNR and Doppler spread", "report.png")
    add("--csv", metavar="FILE", help="keep the table in a file too")
    add("--points", metavar="FILE", help="write the picture's points as CSV")
    add("--title", metavar="TEXT", help="the picture's title (default: none)")
    add(
        "-s",
        "--samp-rate",
        type=rate,
        metavar="HZ",
        help="the source's sample rate, for a log that has no times",
    )


def run(args: argparse.Namespace) -> int:
    if {args.csv, args.points} & {"-", "/dev/stdout"}:
        raise ValueError("the table goes to standard output; name a file for the rest")
    files = ["/dev/stdin" if log == "-" else log for log in args.logs]
    settings = ReportSettings(files, args.plot, args.csv, args.points, args.title, args.samp_rate)
    logs = read_logs(settings, _warn)
    if rows := logs.rows():
        print(as_text(rows), flush=True)
    write_results(settings, logs, rows, _warn)
    return 0 if rows else 1


def _warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)
