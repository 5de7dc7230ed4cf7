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
NAME = re.compile(rb"[\w ]{4}")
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
            return Samples(_data(stream, size, layout), datatype, rate or None)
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


def _data(stream: ByteStream, size: int, layout: tuple[Datatype, float]) -> Iterator[bytes]:
    """Yield the samples of every data chunk. KiwiSDR starts a new one for each 512 samples.

    A size holds only if a chunk follows. A recorder that was killed leaves 0 or an old size, and
    one that passed 4 GiB a size that has wrapped round.
    """
    kind = b"data"
    while True:
        pieces = stream.pieces(size)
        yield from pieces if kind == b"data" else (piece for piece in pieces if not piece)
        yield from stream.fill(1 + CHUNK.size)
        padding = size % 2 if kind != b"data" and stream.ahead[:1] == b"\0" else 0
        if not _is_chunk(stream.ahead[padding : padding + CHUNK.size]):
            break
        kind, size = CHUNK.unpack_from(stream.ahead, padding)
        stream.skip(padding + CHUNK.size)
        if kind == b"RIFF":  # files that were joined
            size = len(b"WAVE")
        elif kind == b"fmt " and size >= FORMAT.size:
            yield from stream.fill(size)
            datatype, rate = _layout(stream.ahead[:size].ljust(FORMAT.size), "a later part")
            if (datatype.name, rate) != (layout[0].name, layout[1]):
                raise ValueError("a later part has another rate or type of sample")
    if kind == b"data":
        yield from stream.pieces()


def _is_chunk(head: bytes) -> bool:
    if len(head) < CHUNK.size:
        return False
    kind, size = CHUNK.unpack(head)
    return kind in (b"data", b"RIFF") or (size < LARGEST_NOTE and bool(NAME.fullmatch(kind)))
