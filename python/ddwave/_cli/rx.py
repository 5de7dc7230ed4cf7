# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave rx`: receive a file over the packet link."""

from __future__ import annotations

import argparse
import itertools
import os
import time
from contextlib import ExitStack
from typing import IO

from .._io.assembly import Assembly, Incoming
from .._io.endpoint import Endpoint, Tuning, say, si
from .._io.recording import open_recording, suffix_of
from .._io.samples import RAW
from .._io.transfer import unpack
from .._link import Link
from ._arguments import check_outputs, whole
from ._console import Console, counted
from ._endpoints import (
    FORMS,
    add_format_argument,
    add_radio_arguments,
    files,
    open_source,
    seconds,
    split,
)
from ._link_flags import FRAME, add_link_arguments, link_from
from ._listener import Listener, field
from ._tally import Tally, facts

AFTER_END = 5  # seconds of silence, once a sender has ended, that mean it will not repeat
MOST_RANGES = 100
OVERFLOW = (
    "overflow: this machine fell behind the radio and samples were lost; "
    "lower --samp-rate or --iterations, or use tx --repeat"
)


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
    kind, out = split(args.source)[0], args.out or "-"
    _check(args, out)
    with ExitStack() as stack:
        console = Console(stack, args.quiet, soapy=kind == "soapy")
        end = open_source(args.source, args)
        stack.callback(end.close)
        link = link_from(args, end.link)
        outputs = [name for name in (out, args.log) if name != "-"]
        check_outputs(outputs + (files(args.record) if args.record else []), end.files)

        def stream(name: str, mode: str) -> IO:
            real = os.dup(console.stdout) if name in ("-", "/dev/stdout") else name
            return stack.enter_context(open(real, mode))

        piped = out in ("-", "/dev/stdout") or (os.path.exists(out) and not os.path.isfile(out))
        pipe = stream(out, "wb") if piped else None
        assembly = Assembly("standard output" if out == "-" else out, pipe)
        stack.callback(assembly.close)
        recording = _recording(args, end, link) if args.record else None
        if recording:
            stack.callback(recording.close)
        log = stream(args.log, "w") if args.log else None

        console.catch_signals()
        if kind != "file":
            tuned = f" at {si(end.freq or 0, 'Hz')}, {si(end.samp_rate or 0, 'S/s')}"
            console.summary(f"listening on {args.source}{tuned * (kind != 'zmq')}")
        session = _Session(args, console, end, link, recording, assembly, log, pipe)
        try:
            session.listen()
        finally:
            session.listener.stop()
            saved = session.finish()
        return session.report(saved)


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


class _Session:
    def __init__(
        self,
        args: argparse.Namespace,
        console: Console,
        end: Endpoint,
        link: Link,
        recording: Endpoint | None,
        assembly: Assembly,
        log: IO[str] | None,
        pipe: IO[bytes] | None,
    ) -> None:
        self._timeout, self._kind, self._link = args.timeout, end.kind, link
        self._console, self._assembly, self._log, self._pipe = console, assembly, log, pipe
        self._notes = recording.block.notes if recording else None
        self._tally = Tally(end, link.sps)
        self._heard = self._news = time.monotonic()
        self.listener = Listener(link, args.iterations, end, recording)

    def listen(self) -> None:
        live = self._kind != "file"
        while self.listener.running and not self._console.interrupted:
            busy = self._take()
            self._console.status(self._status)
            if live and self._assembly.whole:
                if self._kind == "zmq":
                    self.listener.linger()
                return
            if not busy and self._given_up(live):
                return
            if not busy:
                time.sleep(0.005)

    def finish(self) -> str | None:
        try:
            self._take()
        finally:
            saved = self._assembly.save()
        return saved

    def report(self, saved: str | None) -> int:
        overflows = self._overflows()
        self._console.summary(
            self._tally.line() + f", {counted(overflows, 'overflow')}" * (overflows > 0)
        )
        one = self._assembly.best
        if self._assembly.several:
            say("more than one transfer was heard, and only one is kept")
        if one and self._assembly.whole:
            self._console.summary(
                f"wrote {counted(one.held.count, 'byte')} to {saved}; all is there"
            )
            return 0
        if one is None:
            say(f"{self._why_nothing()}; nothing was written")
        else:
            say(_damage(one))
            say(f"what arrived is in {saved}" if saved else "no more was written")
        return 130 if self._console.interrupted else 1

    def _take(self) -> bool:
        busy = False
        for meta, payload in self.listener.bursts():
            busy, piece = True, None
            if payload:
                try:
                    piece = unpack(payload)
                except ValueError as what:
                    self._console.once(f"leaving out packets {what}")
                else:
                    self._heard = time.monotonic()
                    if self._assembly.take(piece):
                        self._news = time.monotonic()
            self._tally.count(meta, payload, piece)
            if self._log:
                print(self._tally.log_line(meta, payload, piece), file=self._log)
            if self._notes and (count := field(meta, "samples")):
                self._notes.burst(field(meta, "position"), count, **facts(meta))
        for file in (self._log, self._pipe):
            if busy and file:
                file.flush()
        if self._overflows() and self._kind != "file":
            self._console.once(OVERFLOW)
        return busy

    def _overflows(self) -> int:
        return max(self.listener.receiver.overflows(), self._console.letters[b"sO"])

    def _given_up(self, live: bool) -> bool:
        one, now = self._assembly.best, time.monotonic()
        if self._timeout and live and now - self._news > self._timeout:
            say(f"nothing new came for {self._timeout:g} s")
            return True
        ended = live and not self._timeout and one is not None and one.ended
        return ended and now - self._heard > AFTER_END

    def _status(self) -> str:
        one = self._assembly.best
        if one is None:
            return self._tally.line()
        done = f"{100 * one.held.count // one.size}%" if one.size else si(one.held.count, "B", 3)
        return f"{done}: {self._tally.line()}"

    def _why_nothing(self) -> str:
        if self._tally.packets:
            return "no packet was part of a file"
        link = self._link
        heard = f"{counted(self._tally.failures, 'burst')} could not be read"
        return (
            f"{heard if self._tally.failures else 'no burst was found'} "
            f"(does the sender use --n {link.waveform.n} --cp-len {link.cp_len} --sps {link.sps}"
            + ", this frequency and this rate" * (self._kind in ("uhd", "soapy"))
            + "?)"
        )


def _damage(one: Incoming) -> str:
    if one.full:
        return "the file is not whole: every byte came, but its SHA-256 is not the sender's"
    gaps = one.held.gaps(one.held.stop if one.size is None else one.size)
    ranges = [f"{low}-{high - 1}" for low, high in itertools.islice(gaps, MOST_RANGES)]
    if more := sum(1 for _ in gaps):
        ranges.append(f"{counted(more, 'more range')}")
    if one.size is None:
        ranges.append(f"{one.held.stop} to the end, which was not heard")
    of = "" if one.size is None else f" of {one.size:,}"
    return f"the file is not whole: {one.held.count:,}{of} bytes came; missing {', '.join(ranges)}"
