# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx`: send a file over the packet link."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack

from .._io.opening import FORMS
from .._transfer.send import send
from .._transfer.settings import MAX_PACKET_SIZE, PACKET_SIZE, SendSettings
from ._arguments import whole
from ._console import Console
from ._endpoint_flags import add_format_argument, add_radio_arguments, seconds, tuning
from ._link_flags import add_link_arguments, partial_link

FOREVER = 0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="what to send; - or nothing for standard input")
    add("--to", required=True, metavar="SINK", help=FORMS)
    add(
        "--repeat",
        nargs="?",
        type=whole(1),
        const=FOREVER,
        default=1,
        metavar="N",
        help="send the file N times in all, or without N until Ctrl-C",
    )
    add(
        "--packet-size",
        type=whole(1, MAX_PACKET_SIZE),
        default=PACKET_SIZE,
        metavar="BYTES",
        help="of the file in one packet (default: %(default)s)",
    )
    add("--interval", type=seconds, metavar="SECONDS", help="from one burst's start to the next")
    add(
        "--start-time",
        type=seconds,
        metavar="SECONDS",
        help="of the first burst, on a USRP's clock",
    )
    add_format_argument(parser)
    add("-q", "--quiet", action="store_true", help="show only what went wrong")
    add_link_arguments(parser, transmit=True)
    add_radio_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = SendSettings(
        file=args.file or "-",
        to=args.to,
        link=partial_link(args).complete(),
        tuning=tuning(args),
        repeat=None if args.repeat == FOREVER else args.repeat,
        packet_size=args.packet_size,
        interval=args.interval,
        start_time=args.start_time,
        format=args.format,
    )
    if args.file is None and os.isatty(0):
        raise ValueError("name a FILE to send, or - to send what you type")
    with ExitStack() as stack:
        sent = send(settings, Console(stack, args.quiet, soapy=settings.kind == "soapy"))
    return 130 if sent.stopped else 1 if sent.faults else 0
