# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

GNU Radio's own source for these files cannot read a pipe, and stops at a header whose length was
never filled in.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import pmt

from .byte_stream import ByteStream
from .radio_time import read_time
from .samples import Datatype, Samples

DETACHED = ".hdr"  # added to the name of the samples' file
HEADER_SIZE = 149  # bytes, before the user's own entries
PARTS = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 3: "ci32_le", 5: "cf32_le", 6: "cf64_le"}
JITTER = 2  # samples by which a time may be off, as in the receiver


class Header(NamedTuple):
    length: int  # of the header itself, in bytes
    data: int  # bytes in its segment
    item: int  # bytes in one item of the stream
    part: int  # a key of PARTS
    is_complex: bool
    rate: float
    time: Fraction


def is_header(start: bytes) -> bool:
    return all(key in start[:HEADER_SIZE] for key in (b"\x04strt", b"\x07rx_rate", b"\x04cplx"))


def read_file_meta(
    data: ByteStream, headers: ByteStream, name: str, datatype: str | None
) -> Samples:
    """`headers` is `data` itself unless they are detached. `datatype` is the user's, if any."""
    first = _parse(headers.peek(HEADER_SIZE), name)
    stated = PARTS.get(first.part)
    if stated and (first.is_complex or (not datatype and first.item == Datatype(stated).size)):
        datatype = stated
    if not datatype:
        raise ValueError(
            f"the header of {name} says that its samples are not complex; "
            "if they are I and Q in turn, give their --format"
        )
    rate = first.rate if 1 < first.rate < math.inf else None  # 1 is the sink's default
    kind = Datatype(datatype)
    times: deque[tuple[int, Fraction]] = deque()
    return Samples(_segments(data, headers, name, kind.size, rate, times), kind, rate, times=times)


def _parse(start: bytes, name: str) -> Header:
    try:
        if not is_header(start):
            raise ValueError
        entries = pmt.deserialize_str(start[:HEADER_SIZE])

        def entry(key: str) -> Any:  # pmt.to_python is far too slow for a file of many headers
            return pmt.dict_ref(entries, pmt.intern(key), pmt.PMT_NIL)

        length, data = pmt.to_uint64(entry("strt")), pmt.to_uint64(entry("bytes"))
        time = read_time(entry("rx_time"))
        if length < HEADER_SIZE or not 0 <= time < 2**63:
            raise ValueError
        item, part = pmt.to_long(entry("size")), pmt.to_long(entry("type"))
        rate = pmt.to_double(entry("rx_rate"))
        return Header(length, data, item, part, pmt.to_bool(entry("cplx")), rate, time)
    except (ValueError, RuntimeError, LookupError, TypeError, MemoryError, OverflowError):
        raise ValueError(f"a File Meta Sink header of {name} is damaged") from None


def _segments(
    data: ByteStream,
    headers: ByteStream,
    name: str,
    size: int,
    rate: float | None,
    times: deque[tuple[int, Fraction]],
) -> Iterator[bytes]:
    """Yield the samples, and add to `times` the first time and each one after lost samples.

    A segment that another tag began repeats an old time, so only a step forward counts.
    """
    done = 0  # bytes
    latest: tuple[int, Fraction] | None = None  # the last of `times`
    while True:
        yield from headers.fill(HEADER_SIZE)
        if not is_header(headers.ahead) or len(headers.ahead) < HEADER_SIZE:
            break
        header = _parse(headers.ahead, name)
        yield from (piece for piece in headers.pieces(header.length) if not piece)
        sample = done // size
        if rate and (not latest or (header.time - latest[1]) * rate > sample - latest[0] + JITTER):
            times.append(latest := (sample, header.time))
        yield from data.pieces(header.data)
        done += header.data
    yield from data.pieces()  # a sink that was killed never counted its last segment
