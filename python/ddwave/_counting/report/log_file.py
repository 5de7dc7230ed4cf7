# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a log as it was left: cut short, joined to another, or saved again by an editor."""

from __future__ import annotations

import gzip
import io
import itertools
import json
import math
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ..._messages import Warn, counted
from ..._session.reporting.log import Entry
from ..plan import Mode
from ..run import PACKET

WHOLE = ("position", "n", "d", "sequence", "samples", "iteration_limit")
COUNTS = ("raw_errors", "raw_bits", "errors", "bits")
REAL = ("beta", "time", "rx_time", "snr_db", "evm_db", "delay_spread", "doppler_spread")
RATES = ("frequency_offset", "frequency_offset_hz", "symbol_rate")
TEXT = ("status", "role", "waveform", "modulation", "code", "transfer")
KEPT = (*WHOLE, *COUNTS, *REAL, *RATES, *TEXT, "measured", "modes", "names")
LONGEST_LINE = 1 << 24  # characters
ECHO = 4096  # samples by which a burst may be logged after a later one


def read_log(file: str, warn: Warn) -> list[list[Entry]]:
    """Return the entries of each reception in a file, which has several if logs were joined."""
    parts: list[list[Entry]] = []
    damaged, number = [], 0
    with open(file, "rb") as stream:
        for number, text in enumerate(_lines(stream), 1):
            if not (text := text.strip("\0\x1a\ufeff \t\r\n")):
                continue
            if (entry := _entry(text)) is None:
                damaged.append(number)
                if not parts and len(damaged) > 100:
                    break
                continue
            if not parts or entry["position"] < parts[-1][-1]["position"] - ECHO:
                parts.append([])
            parts[-1].append(entry)
    if damaged and not parts:
        raise ValueError(
            f"{file} is no log: line {damaged[0]} is not a burst's line of JSON; "
            "give a file that rx --log wrote"
        )
    if damaged == [number]:
        warn(f"{file} was cut short in line {number}; reading the lines before it")
    elif damaged:
        warn(f"{file}: leaving out {counted(len(damaged), 'damaged line')}, from line {damaged[0]}")
    elif not parts:
        warn(f"{file} is empty")
    return parts


def _lines(stream: Any) -> Iterator[str]:
    try:
        if stream.peek(2).startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=stream)
        encoding = json.detect_encoding(stream.peek(4)[:4])
        text: IO[str] = io.TextIOWrapper(stream, encoding, errors="replace")
        yield from itertools.takewhile(
            bool, (text.readline(LONGEST_LINE) for _ in itertools.count())
        )
    except (EOFError, zlib.error, gzip.BadGzipFile):
        yield "{"  # a compressed file that was cut short


def _entry(text: str) -> Entry | None:
    try:
        given = json.loads(text)
        entry = {key: given[key] for key in KEPT if given.get(key) is not None}
        for key in (*WHOLE, *COUNTS, *REAL, *RATES):
            if key in entry and not math.isfinite(entry[key]):
                del entry[key]
        entry |= {key: int(entry[key]) for key in (*WHOLE, *COUNTS) if key in entry}
        needed = ["status", "position", "n", *(*Mode._fields, "sequence") * ("d" in entry)]
        needed += ["waveform"] * (entry.get("role") == PACKET)
        for (d, beta, *words), name in zip(
            entry.get("modes", ()), entry["names"] if "modes" in entry else ()
        ):
            hash(Mode(int(d), float(beta), *words)), name.strip()
        sound = (
            all(key in entry for key in needed)
            and all(isinstance(entry.get(key, ""), str) for key in TEXT)
            and 0 <= entry.get("raw_errors", 0) <= entry.get("raw_bits", 0)
            and 0 <= entry.get("errors", 0) <= entry.get("bits", 0)
        )
    except (ValueError, TypeError, AttributeError, KeyError, OverflowError, RecursionError):
        return None
    return entry if sound else None
