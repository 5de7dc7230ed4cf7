# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that carry a file. docs/recordings.md specifies the format."""

from __future__ import annotations

import struct
from dataclasses import dataclass

MAGIC, VERSION = b"DF", 1
DATA, END = 0, 1
HEADER = struct.Struct(">2sBB8s6s6s")
UNKNOWN = 2**48 - 1  # the size of a stream, until it ends


@dataclass(frozen=True)
class Piece:
    """Bytes of a file from `offset` on or, in an END piece, the SHA-256 of them all."""

    kind: int
    transfer: bytes
    offset: int
    size: int
    body: bytes

    def pack(self) -> bytes:
        places = (number.to_bytes(6, "big") for number in (self.offset, self.size))
        return HEADER.pack(MAGIC, VERSION, self.kind, self.transfer, *places) + self.body


def unpack(payload: bytes) -> Piece:
    """Raise ValueError, with what the packet is instead, unless it is a piece of a file."""
    if payload[:2] == MAGIC and len(payload) > HEADER.size:
        _, version, kind, transfer, *places = HEADER.unpack_from(payload)
        if version != VERSION:
            raise ValueError("in another version of the transfer format; update both ends")
        offset, size = (int.from_bytes(place, "big") for place in places)
        body = payload[HEADER.size :]
        if (kind == DATA and offset + len(body) <= size) or (
            kind == END and offset == size != UNKNOWN and len(body) == 32
        ):
            return Piece(kind, transfer, offset, size, body)
    raise ValueError("not sent by ddwave tx as part of a file")
