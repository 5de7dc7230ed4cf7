# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave rx`: receive a file over the packet link."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack

from .._io.opening import FORMS
from .._link.link import ITERATIONS, MAX_ITERATIONS
from .._transfer.receive import receive
from .._transfer.settings import ReceiveSettings
from ._arguments import whole
from ._console import Console
from ._endpoint_flags import add_format_argument, add_radio_arguments, seconds, tuning
from ._link_flags import add_link_arguments, partial_link


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--from", dest="source", required=True, metavar="SOURCE", help=FORMS)
    add("-o", "--out", metavar="FILE", help="what to write; - or nothing for standard output")
    add("--log", metavar="FILE", help="write each burst's metadata as JSON Lines")
    add("--record", metavar="FILE", help="keep the samples too, as SigMF or in a raw file")
    add_format_argument(parser)
    add("--timeout", type=seconds, metavar="SECONDS", help="give up after this long with no news")
    add("-q", "--quiet", action="store_true", help="show only what went wrong")
    add_link_arguments(parser, transmit=False).add_argument(
        "--iterations",
        type=whole(0, MAX_ITERATIONS),
        default=ITERATIONS,
        metavar="N",
        help="the most for one block; 0 keeps to one tap (default: %(default)s)",
    )
    add_radio_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = ReceiveSettings(
        source=args.source,
        out="-" if args.out in (None, "/dev/stdout") else args.out,
        link=partial_link(args),
        tuning=tuning(args),
        iterations=args.iterations,
        timeout=args.timeout,
        log="-" if args.log == "/dev/stdout" else args.log,
        record=args.record,
        format=args.format,
    )
    if args.out is None and os.isatty(1):
        raise ValueError("name the file to write with --out FILE, or use --out - for the terminal")
    with ExitStack() as stack:
        received = receive(settings, Console(stack, args.quiet, soapy=settings.kind == "soapy"))
    return 0 if received.whole else 130 if received.stopped else 1
