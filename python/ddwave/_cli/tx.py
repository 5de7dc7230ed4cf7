# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx`: send a file, or a test's known packets, over the packet link."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack

from .._counting.plan import COUNT, Plan, make_plan
from .._counting.send import send_test
from .._io.opening import SINKS, takes_sound
from .._link.link import Link
from .._session.settings import PACKET_SIZE, SOUND_PACKET_SIZE, usual_packet_size
from .._transfer.send import send
from .._transfer.settings import MAX_PACKET_SIZE, SendFileSettings
from .._waveform.names import FORMS as WAVEFORMS
from ._arguments import whole
from ._console import Console
from ._endpoint_flags import (
    add_band_arguments,
    add_format_argument,
    add_radio_arguments,
    seconds,
    tuning,
)
from ._link_flags import add_link_arguments, partial_link

FOREVER = 0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="the file to send; - or no name for standard input")
    add("--to", required=True, metavar="SINK", help=f"where the samples go: {SINKS}")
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
        metavar="BYTES",
        help=f"bytes of the file in one packet (default: {PACKET_SIZE}; "
        f"for sound {SOUND_PACKET_SIZE})",
    )
    add(
        "--interval",
        type=seconds,
        metavar="SECONDS",
        help="time from one burst's start to the next",
    )
    add(
        "--start-time",
        type=seconds,
        metavar="SECONDS",
        help="time of the first burst, on a USRP's clock",
    )
    add_format_argument(parser)
    add("-q", "--quiet", action="store_true", help="show only what went wrong")
    link = add_link_arguments(parser, transmit=True)
    link.conflict_handler = "resolve"  # so that this --waveform replaces the single one
    text = (
        f"the payload's waveform by name: {WAVEFORMS} (default: ofdm); "
        f"with --test, repeat it to compare several"
    )
    link.add_argument("--waveform", action="append", metavar="SPEC", help=text)
    add_radio_arguments(parser)
    add_band_arguments(parser)
    add = parser.add_argument_group("counting errors").add_argument
    add("--test", action="store_true", help="send known packets for rx --test, in place of a file")
    add("--count", type=whole(1), metavar="N", help=f"packets of each waveform (default: {COUNT})")


def run(args: argparse.Namespace) -> int:
    if args.test and args.file is not None:
        raise ValueError(f"--test sends packets of its own; leave out {args.file}")
    if args.count is not None and not args.test:
        raise ValueError("--count is for --test; to send a file again, use --repeat")
    args.packet_size = args.packet_size or usual_packet_size(args.to)
    names, sound = args.waveform or [None], takes_sound(args.to)
    links = [
        partial_link(argparse.Namespace(**{**vars(args), "waveform": name}), sound).complete()
        for name in (names if args.test else names[-1:])
    ]
    settings = SendFileSettings(
        file=args.file or "-",
        to=args.to,
        link=links[0],
        tuning=tuning(args),
        repeat=None if args.repeat == FOREVER else args.repeat,
        packet_size=args.packet_size,
        interval=args.interval,
        start_time=args.start_time,
        format=args.format,
        symbol_rate=args.symbol_rate,
        offset=args.offset,
    )
    plan = _plan(args, links) if args.test else None
    if plan is None and args.file is None and os.isatty(0):
        raise ValueError("name a FILE to send, or - to send what you type")
    with ExitStack() as stack:
        console = Console(stack, args.quiet, [settings.kind])
        sent = send_test(settings, plan, console) if plan else send(settings, console)
    return 130 if sent.stopped else 1 if sent.faults else 0


def _plan(args: argparse.Namespace, links: list[Link]) -> Plan:
    count = None if args.repeat == FOREVER else (args.count or COUNT) * args.repeat
    waveforms = [link.waveform for link in links]
    # Beside --d or --beta, a --waveform would be only part of the name.
    names = args.waveform if args.d is None and args.beta is None else None
    return make_plan(links[0], waveforms, count, args.packet_size, names)
