# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's recordings: one header, and then integers of 16 bits, or of 24 bits kept in 32."""

from __future__ import annotations

import struct
import zlib

from .._messages import Warn
from .byte_stream import ByteStream
from .samples import Datatype, Samples

ENDING = ".sdriq"
HEADER = struct.Struct("<IQ8xI4xI")  # rate, frequency, bits, and the CRC-32 of all before it
DATATYPES = {16: "ci16_le", 24: "ci32_le"}


def is_header(start: bytes) -> bool:
    if len(start) < HEADER.size:
        return False
    return HEADER.unpack_from(start)[-1] == zlib.crc32(start[: HEADER.size - 4])


def read_sdriq(stream: ByteStream, name: str, warn: Warn) -> Samples:
    """Early versions wrote the same fields without the CRC."""
    start = stream.peek(HEADER.size)
    rate, freq, bits, _ = HEADER.unpack(start.ljust(HEADER.size, b"\0"))
    if bits not in DATATYPES:
        raise ValueError(
            f"{name} has no SDRangel header that gives 16 or 24 bits; if it is raw samples, "
            "give their --format and --samp-rate"
        )
    if not is_header(start):
        warn(f"the header of {name} is old or fails its CRC, so its rate of {rate} may be wrong")
    stream.skip(HEADER.size)
    known = float(freq) if 0 < freq < 1e12 else None
    return Samples(stream.pieces(), Datatype(DATATYPES[bits], bits), float(rate) or None, known)
