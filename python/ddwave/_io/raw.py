# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that are not SigMF. Their first bytes say whether they have a header."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from .._messages import Warn
from . import file_meta, sdriq, wav
from .byte_stream import PIECE, ByteStream
from .names import datatype_of, tuning_of, with_ending
from .samples import RAW, Datatype, Samples, odd_share

STDIN = "-"
MOST_ODD = 0.1  # of the floats; integers that are read as floats make nearly all of them odd
FIRST_FLOATS = 2048
OTHER_FLOATS = {"<f8": ("64-bit floats", "cf64_le"), ">f4": ("big-endian floats", "cf32_be")}
TEXT_LENGTH = 200  # bytes of plain ASCII, which no samples round 0 or 128 would give
PACKED = {
    **{b"PK\x03\x04": "zip", b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ": "xz"},
    **{b"\x28\xb5\x2f\xfd": "zstd"},
}


def files_beside(name: str) -> list[str]:
    """Return the file of samples, and its detached headers if there are any."""
    stem, ending = os.path.splitext(name)
    if ending.lower() == file_meta.DETACHED:
        return [stem, name]
    return [name, *filter(None, [with_ending(name, file_meta.DETACHED)])]


def read_raw(
    name: str,
    format: str | None,
    has_rate: bool,
    giving_up: Callable[[], bool],
    warn: Warn,
    stack: ExitStack,
) -> Samples:
    """`format` is for samples whose type neither a header nor the name's ending gives.

    `has_rate` tells that the user gave a sample rate.
    """

    def opened(path: str) -> tuple[ByteStream, bool]:
        file = stack.enter_context(open(os.dup(0) if path == STDIN else path, "rb", 0))  # noqa: SIM115
        return ByteStream(file, giving_up), stat.S_ISREG(os.fstat(file.fileno()).st_mode)

    if name == STDIN and os.isatty(0):
        raise ValueError("standard input is a terminal; pipe samples into it, or name a file")
    path, *detached = [name] if name == STDIN else files_beside(name)
    shown = "standard input" if name == STDIN else path
    stream, is_file = opened(path)
    named, given = datatype_of(path), RAW.get(f".{format}")
    start = stream.peek(file_meta.HEADER_SIZE) if is_file or not named else b""
    headers = opened(detached[0])[0] if detached else stream

    if wav.is_wav(start):
        samples = wav.read_wav(stream, shown)
    elif file_meta.is_header(start):
        samples = file_meta.read_file_meta(stream, stream, shown, named or given, warn)
    elif detached and (name != path or file_meta.is_header(headers.peek(file_meta.HEADER_SIZE))):
        samples = file_meta.read_file_meta(stream, headers, shown, named or given, warn)
    elif sdriq.is_header(start) or (path.lower().endswith(sdriq.ENDING) and not given):
        samples = sdriq.read_sdriq(stream, shown, warn)
    else:
        if not named:
            _check_untyped(stream.peek(PIECE) if is_file else stream.ahead, shown, given)
        samples = Samples(stream.pieces(), Datatype(named or given or RAW[".cf32"]))
    rate, freq = tuning_of(path, None if samples.rate or has_rate else warn)
    return samples._replace(rate=samples.rate or rate, freq=samples.freq or freq)


def _check_untyped(start: bytes, name: str, datatype: str | None) -> None:
    """Refuse what is plainly not samples of this type, or by default of floats."""
    if wav.is_other_sound(start, name) and not datatype:
        raise ValueError(f"{name} is compressed sound, or not WAV; {wav.conversion(name)}")
    for magic, packing in PACKED.items():
        if start.startswith(magic) and not datatype:
            raise ValueError(f"{name} is a {packing} file; unpack it, or pipe it in unpacked")
    if name.lower().endswith(".wav") and not datatype:
        raise ValueError(f"{name} has no WAV header; if it is raw samples, give their --format")
    floats = np.frombuffer(start, "<f4", len(start) // 4)
    first = floats[floats.view("<u4") != 0][:FIRST_FLOATS]  # a lost byte spoils all after it
    if datatype in (None, RAW[".cf32"]) and min(odd_share(floats), odd_share(first)) > MOST_ODD:
        raise ValueError(f"{name} does not hold 32-bit floats (cf32); {_way_out(start)}")


def _way_out(data: bytes) -> str:
    if re.fullmatch(rb"[\t\n\r -~]*", data[:TEXT_LENGTH]):
        return "it is text, and samples must be binary"
    for layout, (words, datatype) in OTHER_FLOATS.items():
        kind = np.dtype(layout)
        if odd_share(np.frombuffer(data, kind, len(data) // kind.itemsize)) < MOST_ODD:
            return (
                f"it seems to hold {words}, so convert it, or describe it with SigMF as {datatype}"
            )
    return f"give the type of its samples, which looks like --format {_likely_integers(data)}"


def likely_format(data: bytes) -> str:
    """Return the `--format` that these bytes look like."""
    floats = np.frombuffer(data, "<f4", len(data) // 4)
    return "cf32" if odd_share(floats) < MOST_ODD else _likely_integers(data)


def _likely_integers(data: bytes) -> str:
    """Samples gather round zero, all but the low bytes of 16-bit ones."""
    pairs = np.frombuffer(data, np.int8, len(data) // 2 * 2).reshape(-1, 2)
    low, high = np.abs(pairs.astype(int)).mean(axis=0)
    if high > 64:  # of 128, the mean size of bytes that are all equally likely
        return "cu8"
    return "cs16" if low > 1.5 * high else "cs8"
