# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave rx`: receive a file, or count a test's errors, over the packet link."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack
from typing import Any

from .._counting.receive import receive_test
from .._io.opening import SOURCES
from .._session.map_view import MapView
from .._session.settings import ReceiveSettings
from .._transfer.receive import receive
from .._transfer.settings import ReceiveFileSettings
from ._arguments import add_plot, picture, quantity
from ._console import Console
from ._endpoint_flags import (
    add_band_arguments,
    add_decoding_arguments,
    add_format_argument,
    add_radio_arguments,
    seconds,
    tuning,
)
from ._link_flags import add_link_arguments, partial_link


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--from",
        dest="source",
        required=True,
        metavar="SOURCE",
        help=f"where the samples come from: {SOURCES}",
    )
    add("-o", "--out", metavar="FILE", help="the file to write; - or no name for standard output")
    add("--o", dest="out", help=argparse.SUPPRESS)  # it stood for --out before --offset came
    add("--log", metavar="FILE", help="write each burst's metadata as JSON Lines")
    add("--record", metavar="FILE", help="keep the samples too, as SigMF or in a raw file")
    add_format_argument(parser, "a raw source whose name does not give it, and in a SigMF --record")
    add_plot(parser, "draw the measured channel over delay and Doppler", "map.png")
    # These stood for --plot before its axes had flags.
    short: dict[str, Any] = {
        "type": picture,
        "nargs": "?",
        "const": "map.png",
        "help": argparse.SUPPRESS,
    }
    add("--p", "--pl", "--plo", dest="plot", **short)
    add("--trace", metavar="FILE", help="save the measured channel as a trace, in .npz or .mat")
    add(
        "--timeout",
        type=seconds,
        metavar="SECONDS",
        help="give up on a radio, a socket or a pipe after this long with nothing new",
    )
    add("-q", "--quiet", action="store_true", help="show only what went wrong")
    add_link_arguments(parser, transmit=False)
    add_decoding_arguments(parser)
    add_radio_arguments(parser, channels=True)
    add_band_arguments(parser)
    add = parser.add_argument_group(
        "the axes of --plot (default: fitted to the paths)"
    ).add_argument
    ends = "LOW:HIGH, or one number for both sides"
    add("--plot-delay", type=_span, metavar="SECONDS", help=f"{ends}, as in -2u:10u")
    add("--plot-doppler", type=_span, metavar="HZ", help=f"{ends}, as in 2k")
    add("--plot-range", type=quantity, metavar="DB", help="how far below the peak the colours end")
    add = parser.add_argument_group("counting errors").add_argument
    add("--test", action="store_true", help="count each waveform's errors in what tx --test sends")
    add("--csv", metavar="FILE", help="keep that table in a file too")


def _span(text: str) -> float | list[float]:
    ends = [quantity(end) for end in text.split(":")]
    if len(ends) > 2:
        raise argparse.ArgumentTypeError(f"{text!r} must be LOW:HIGH, or one number")
    return ends if len(ends) == 2 else ends[0]


def run(args: argparse.Namespace) -> int:
    if args.test and args.out is not None:
        raise ValueError("--test receives no file; write its table with --csv FILE, not --out")
    if args.csv is not None and not args.test:
        raise ValueError("--csv is for --test; --log FILE describes the bursts of a transfer")
    if args.csv in ("-", "/dev/stdout") or (args.test and args.log in ("-", "/dev/stdout")):
        raise ValueError("with --test the table goes to standard output; name a file for the rest")
    settings = ReceiveFileSettings(
        source=args.source,
        out="-" if args.out in (None, "/dev/stdout") else args.out,
        link=partial_link(args),
        tuning=tuning(args),
        iterations=args.iterations,
        threads=args.threads,
        timeout=args.timeout,
        log="-" if args.log == "/dev/stdout" else args.log,
        record=args.record,
        format=args.format,
        symbol_rate=args.symbol_rate,
        offset=args.offset,
        plot=args.plot,
        trace=args.trace,
        map_view=MapView.of(args.plot_delay, args.plot_doppler, args.plot_range),
    )
    if args.test:
        return _count_errors(settings, args)
    if args.out is None and os.isatty(1):
        raise ValueError("name the file to write with --out FILE, or use --out - for the terminal")
    with ExitStack() as stack:
        received = receive(settings, Console(stack, args.quiet, [settings.kind]))
    return 0 if received.whole else 130 if received.stopped else 1


def _count_errors(settings: ReceiveSettings, args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        console = Console(stack, args.quiet, [settings.kind])
        rows = receive_test(settings, args.csv, console)
    return 130 if console.stopping() else 0 if rows else 1
