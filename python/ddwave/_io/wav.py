# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files whose two channels are I and Q.

The `wave` module reads neither floats nor RF64, and it and SciPy trust the stated length.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator

from .byte_stream import ByteStream
from .samples import Datatype, Samples

CHUNK = struct.Struct("<4sI")  # its name and its size
FORMAT = struct.Struct("<HHIIHH")
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
DATATYPES = {
    **{(PCM, 1): "cu8", (PCM, 2): "ci16_le", (PCM, 3): "ci24_le", (PCM, 4): "ci32_le"},
    **{(FLOAT, 4): "cf32_le", (FLOAT, 8): "cf64_le"},
}
LARGEST_NOTE = 1 << 24  # bytes in a chunk after the samples; a larger "size" is itself samples


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav(stream: ByteStream, name: str) -> Samples:
    stream.skip(12)
    layout = long_size = None
    while len(head := stream.peek(CHUNK.size)) == CHUNK.size:
        kind, size = CHUNK.unpack(head)
        stream.skip(CHUNK.size)
        if kind == b"data" and layout:
            datatype, rate = layout
            size = long_size if size == 0xFFFFFFFF and long_size is not None else size
            return Samples(_data(stream, size), datatype, rate or None)
        body = stream.peek(min(size, 40))
        if kind == b"fmt " and len(body) >= FORMAT.size:
            layout = _layout(body, name)
        elif kind == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
        stream.skip(size)
        if size % 2 and stream.peek(1) == b"\0":  # not every program pads its chunks
            stream.skip(1)
    raise ValueError(f"{name} is a damaged WAV file: it ends before its samples begin")


def _layout(body: bytes, name: str) -> tuple[Datatype, float]:
    code, channels, rate, _, _, bits = FORMAT.unpack_from(body)
    if code == EXTENSIBLE:
        code = int.from_bytes(body[24:26], "little")
    if channels != 2:
        raise ValueError(
            f"{name} has {channels} channel{'s' * (channels != 1)}, and I and Q need two; "
            "record the baseband, not the audio"
        )
    if (datatype := DATATYPES.get((code, (bits + 7) // 8))) is None:
        raise ValueError(
            f"{name} is compressed, or has an unknown kind of sample (WAV format {code}, "
            f"{bits} bits); save it as PCM or as floats"
        )
    return Datatype(datatype), float(rate)


def _data(stream: ByteStream, size: int) -> Iterator[bytes]:
    """The size holds only if a chunk follows. A recorder that was killed leaves 0 or an old
    size, and one that passed 4 GiB a size that has wrapped round."""
    yield from stream.pieces(size)
    yield from stream.fill(CHUNK.size)
    if len(stream.ahead) >= CHUNK.size:
        kind, size = CHUNK.unpack_from(stream.ahead)
        if re.fullmatch(rb"[\w ]{4}", kind) and size < LARGEST_NOTE:
            return
    yield from stream.pieces()
