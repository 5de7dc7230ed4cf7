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

from .._messages import Warn, si
from .byte_stream import ByteStream
from .radio_time import read_time
from .samples import Datatype, Samples, Times

DETACHED = ".hdr"  # added to the name of the samples' file
HEADER_SIZE = 149  # bytes, before the user's own entries
PARTS = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 3: "ci32_le", 5: "cf32_le", 6: "cf64_le"}
JITTER = 2  # samples by which a time may be off, as in the receiver
HEADERS_COMPARED = 16  # for the rate at which their times advance
SAME_RATE = 1e-7  # the sink adds up its times in double precision
SIMPLE = 256  # the largest interpolation or decimation that one segment alone can prove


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
    data: ByteStream, headers: ByteStream, name: str, datatype: str | None, warn: Warn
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
    kind = Datatype(datatype)
    rate = first.rate if 1 < first.rate < math.inf else None  # 1 is the sink's default
    if rate:
        rate = _true_rate(list(_first_headers(headers, headers is data, name)), kind.size)
        if rate != first.rate:
            warn(
                f"the header of {name} says {si(first.rate, 'S/s')}, but its times advance at "
                f"{si(rate, 'S/s')}, as with a Relative Rate Change; going by the times"
            )
    times: Times = deque()
    return Samples(_segments(data, headers, name, kind.size, rate, times), kind, rate, times=times)


def _first_headers(headers: ByteStream, inline: bool, name: str) -> Iterator[Header]:
    distance = 0
    for _ in range(HEADERS_COMPARED):
        try:
            header = _parse(headers.look_ahead(distance, HEADER_SIZE), name)
        except ValueError:  # the end, or damage that is reported when reading gets there
            return
        yield header
        distance += header.length + header.data * inline


def _true_rate(headers: list[Header], size: int) -> float:
    """Unless a tag gives the rate, the sink applies its Relative Rate Change to the times alone.

    A step in time may also be an overflow. So another rate must show in two steps, or else be a
    simple ratio in a segment that was as long as any.
    """
    stated, longest = headers[0].rate, max(header.data for header in headers)
    steps = [
        (header.data, float(header.data // size / (later.time - header.time)))
        for header, later in zip(headers, headers[1:])
        if header.data >= size and later.time - header.time > 1e-15
    ]

    def shows(rate: float) -> int:
        return sum(math.isclose(rate, other, rel_tol=SAME_RATE) for _, other in steps)

    for length, rate in () if shows(stated) else steps:
        ratio = Fraction(rate / stated).limit_denominator(SIMPLE)
        if 0 < ratio.numerator <= SIMPLE and length == longest and shows(stated * ratio):
            return stated * ratio.numerator / ratio.denominator
        if shows(rate) > 1 and rate > 1:
            return float(f"{rate:.10g}")
    return stated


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
    times: Times,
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
