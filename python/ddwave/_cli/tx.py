# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx`: send a file over the packet link."""

from __future__ import annotations

import argparse
import itertools
import os
from contextlib import ExitStack

from .._io.endpoint import say, si
from .._io.samples import RAW
from .._native import MAX_PAYLOAD
from .._transfer.pieces import HEADER, UNKNOWN, Outgoing
from .._transfer.sender import Sender, SinkStalled
from ._arguments import check_outputs, whole
from ._console import Console, counted
from ._endpoint_flags import (
    FORMS,
    ZMQ_END_COPIES,
    add_format_argument,
    add_radio_arguments,
    files,
    open_sink,
    seconds,
    split,
)
from ._link_flags import add_link_arguments, link_from

FOREVER = 0
END_COPIES = 3
FAULT_NAMES = {"underflow": "underflow", "time_error": "late burst", "seq_error": "sequence error"}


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
        type=whole(1, MAX_PAYLOAD - HEADER.size),
        default=1000,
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
    kind, name, link = split(args.to)[0], args.file or "-", link_from(args)
    _check(args, kind)
    check_outputs(files(args.to), ["/dev/stdin" if name == "-" else name])
    with ExitStack() as stack:
        source = Outgoing(name, args.packet_size, args.repeat != 1, stack)
        console = Console(stack, args.quiet, soapy=kind == "soapy")
        end = open_sink(args.to, args, link, RAW.get(f".{args.format}"))
        console.catch_signals()
        current = passes = size = 0

        def status() -> str:
            of = "" if source.size == UNKNOWN else f" of {source.size:,}"
            return f"pass {current}: {source.length:,}{of} bytes"

        sender = Sender(link, end, console, status, args.interval, args.start_time)
        try:
            for _ in range(args.repeat) if args.repeat else itertools.count():
                current += 1
                _send_pass(source, sender, kind)
                passes, size = passes + 1, source.length
                if kind == "zmq" and args.repeat:
                    sender.patience = 3  # a receiver leaves once its file is whole
            sender.finish()
        except SinkStalled:
            if kind in ("uhd", "soapy"):
                raise ValueError("the radio stopped taking samples; check its cable") from None
            if kind == "zmq" and not args.quiet:
                say(f"the receiver stopped taking samples in pass {current}")
        except KeyboardInterrupt:
            say(f"stopped in pass {current}, after {counted(source.length, 'byte')}")
            return 130
        finally:
            sender.close()
        faults = sender.faults()
        where = f" and {si(end.freq, 'Hz')}" if end.freq else ""
        console.summary(
            f"sent {counted(size, 'byte')}"
            + f" {passes} times" * (passes > 1)
            + f" in {counted(sender.packets, 'packet')}: "
            f"{sender.samples / (end.samp_rate or 1):.3g} s of signal "
            f"at {si(end.samp_rate or 0, 'S/s')}{where}"
        )
        if faults:
            listed = ", ".join(counted(count, FAULT_NAMES[key]) for key, count in faults.items())
            say(f"the radio reported {listed}")
        return 1 if faults else 0


def _check(args: argparse.Namespace, kind: str) -> None:
    if args.file is None and os.isatty(0):
        raise ValueError("name a FILE to send, or - to send what you type")
    if kind == "file" and args.repeat == FOREVER:
        raise ValueError(
            "--repeat without a number would fill the disk; give one, as in --repeat 3"
        )
    if kind != "uhd" and args.start_time is not None:
        raise ValueError("--start-time needs a uhd: radio, since no other sink takes timed bursts")
    if kind != "file" and args.format:
        raise ValueError("--format is for SigMF recordings; leave it out")


def _send_pass(source: Outgoing, sender: Sender, kind: str) -> None:
    for piece in source.data():
        if piece:
            sender.send(piece.pack())
        else:
            sender.idle()
    for _ in range(ZMQ_END_COPIES if kind == "zmq" else END_COPIES):
        sender.send(source.end().pack())
        if kind == "zmq":
            sender.drain()
