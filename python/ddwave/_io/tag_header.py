# SPDX-License-Identifier: GPL-3.0-or-later
"""The header that GNU Radio's ZeroMQ sinks put before the samples when Pass Tags is on.

It is a magic number, a version, the index of the first sample and a count of tags, in the sender's
byte order. Each tag is its sample's index and three PMTs: the key, the value and the source.
`pmt.deserialize` does not say where a PMT ends, and it trusts the sizes and keeps the symbols that
it reads, so they are stepped over here.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

HEAD = struct.Struct("<3sQQ")
MAGIC = b"\xf0\x5f\x01"  # 0x5FF0, and version 1

# The first byte of a PMT, as in pmt_serial_tags.h. What follows it is big-endian.
SYMBOL, INT32, DOUBLE, PAIR, VECTOR, DICT, UNIFORM, UINT64, TUPLE, INT64 = 2, 3, 4, *range(7, 14)
FIXED_SIZES = {0: 0, 1: 0, INT32: 4, DOUBLE: 8, 5: 16, 6: 0, UINT64: 8, INT64: 8}
ELEMENT_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # of a uniform vector, by its type
NUMBERS = {INT32: ">i", DOUBLE: ">d", UINT64: ">Q", INT64: ">q"}


class Tag(NamedTuple):
    sample: int  # counted from the message's first
    key: bytes
    numbers: tuple[float, ...]  # of a value that is a real number or a tuple of them


def read_header(message: bytes) -> tuple[int, list[Tag]]:
    """Return the header's size and its tags, or 0 and none if the message has no header."""
    if not message.startswith(MAGIC):
        return 0, []
    try:
        _, first, count = HEAD.unpack_from(message)
        at, tags = HEAD.size, []
        for _ in range(count):
            (sample,) = struct.unpack_from("<Q", message, at)
            value = _skip(message, at + 8)
            key = message[at + 11 : value] if message[at + 8] == SYMBOL else b""
            at = _skip(message, _skip(message, value))
            tags.append(Tag(sample - first, key, _numbers(message, value)))
    except (struct.error, LookupError):  # one message of samples in 2**24 begins like a header
        return 0, []
    return (at, tags) if at <= len(message) else (0, [])


def _skip(data: bytes, at: int) -> int:
    """Return where the PMT that starts `at` ends."""
    left = 1
    while left:
        kind, at, left = data[at], at + 1, left - 1
        if kind == SYMBOL:
            at += 2 + struct.unpack_from(">H", data, at)[0]
        elif kind in (PAIR, DICT):
            left += 2
        elif kind in (VECTOR, TUPLE):
            at, left = at + 4, left + struct.unpack_from(">I", data, at)[0]
        elif kind == UNIFORM:
            element, count, padding = struct.unpack_from(">BIB", data, at)
            at += 6 + padding + count * ELEMENT_SIZES[element]
        else:
            at += FIXED_SIZES[kind]
    return at


def _numbers(data: bytes, at: int) -> tuple[float, ...]:
    count = 1
    found: list[float] = []
    if data[at] == TUPLE:
        count, at = struct.unpack_from(">I", data, at + 1)[0], at + 5
    for _ in range(count):
        if data[at] not in NUMBERS:
            return ()
        found += struct.unpack_from(NUMBERS[data[at]], data, at + 1)
        at = _skip(data, at)
    return tuple(found)
