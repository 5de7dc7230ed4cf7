# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave rx`: receive a file over the packet link."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack
from typing import IO

from .._io.endpoint import Endpoint, Tuning, si
from .._io.pipes import open_output
from .._io.recording import open_recording, suffix_of
from .._io.samples import RAW
from .._link.link import Link
from .._transfer.assembly import Assembly
from .._transfer.reception import Reception
from ._arguments import check_outputs, whole
from ._console import Console
from ._endpoint_flags import (
    FORMS,
    add_format_argument,
    add_radio_arguments,
    files,
    open_source,
    seconds,
    split,
)
from ._link_flags import FRAME, add_link_arguments, link_from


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
        type=whole(0, 1000),
        default=16,
        metavar="N",
        help="the most for one block; 0 keeps to one tap (default: %(default)s)",
    )
    add_radio_arguments(parser)


def run(args: argparse.Namespace) -> int:
    kind = split(args.source)[0]
    out = "-" if args.out in (None, "/dev/stdout") else args.out
    args.log = "-" if args.log == "/dev/stdout" else args.log
    _check(args, out)
    with ExitStack() as stack:
        console = Console(stack, args.quiet, soapy=kind == "soapy")
        end = open_source(args.source, args)
        stack.callback(end.close)
        link = link_from(args, end.link)
        shell = os.fstat(console.stdout)
        if any(
            os.path.samestat(shell, os.stat(name)) for name in end.files if os.path.exists(name)
        ):
            raise ValueError("standard output is the source itself; send it to another file")
        outputs = [name for name in (out, args.log) if name != "-"]
        check_outputs(outputs + (files(args.record) if args.record else []), end.files)

        def stream(name: str) -> IO[bytes]:
            return stack.enter_context(open_output(os.dup(console.stdout) if name == "-" else name))

        piped = out == "-" or (os.path.exists(out) and not os.path.isfile(out))
        pipe = stream(out) if piped else None
        assembly = Assembly("standard output" if out == "-" else out, pipe)
        stack.callback(assembly.close)
        recording = _recording(args, end, link) if args.record else None
        if recording:
            stack.callback(recording.close)
        log = stream(args.log) if args.log else None

        console.catch_signals()
        if kind != "file":
            tuned = f" at {si(end.freq or 0, 'Hz')}, {si(end.samp_rate or 0, 'S/s')}"
            console.summary(f"listening on {args.source}{tuned * (kind != 'zmq')}")
        reception = Reception(args, console, end, link, recording, assembly, log, pipe)
        try:
            reception.listen()
        finally:
            reception.listener.stop()
            saved = reception.finish()
        return reception.report(saved)


def _check(args: argparse.Namespace, out: str) -> None:
    if args.out is None and os.isatty(1):
        raise ValueError("name the file to write with --out FILE, or use --out - for the terminal")
    if out == args.log == "-":
        raise ValueError("--out and --log cannot both be standard output; name a file for one")
    if args.record and (not suffix_of(args.record) or split(args.record)[0] != "file"):
        raise ValueError(
            f"--record {args.record} must end in .sigmf-meta, .sigmf, .cf32, .cs16 or .cu8"
        )
    if args.format and not args.record:
        raise ValueError("--format is for --record; a source's name or metadata gives its format")
    if args.timeout == 0:
        raise ValueError("--timeout must be more than 0 seconds; leave it out to wait for ever")


def _recording(args: argparse.Namespace, end: Endpoint, link: Link) -> Endpoint:
    frame = dict(zip(FRAME, (link.waveform.n, link.cp_len, link.sps)))
    tuning = Tuning(freq=end.freq, samp_rate=end.samp_rate)
    return open_recording(args.record, tuning, frame, RAW.get(f".{args.format}"))
