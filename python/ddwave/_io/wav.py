# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files, of sound or with I and Q as their two channels.

The `wave` module reads neither floats nor RF64, and it and SciPy trust the stated length.
"""

from __future__ import annotations

import os
import re
import shlex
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

# How the files of phones and recorders begin: MP4 and 3GP, MP3, Ogg, FLAC, WebM, AMR, CAF and AIFF.
OTHER_SOUND = re.compile(
    rb"....ftyp|ID3[\2-\4]|OggS|fLaC|\x1aE\xdf\xa3|#!AMR|caff|FORM....AIF", re.S
)
BARE_FRAMES = (".mp3", ".aac", ".wma")  # which may have no such mark

Layout = tuple[Datatype, float, int]  # with the rate and the channels


def is_other_sound(start: bytes, name: str) -> bool:
    return bool(OTHER_SOUND.match(start)) or name.lower().endswith(BARE_FRAMES)


def conversion(name: str) -> str:
    """Return the advice that turns a file into a WAV file that can be read."""
    name = os.path.join(".", name) if name.startswith("-") or ":" in name else name
    stem, ending = os.path.splitext(name)
    new = stem + "-pcm" * (ending.lower() == ".wav") + ".wav"
    return f"convert it with: {shlex.join(['ffmpeg', '-i', name, new])}"


def mono_header(rate: int, count: int | None) -> bytes:
    """Return what comes before so many samples of 16 bits. The largest size stands for any."""
    size = 0xFFFFFFFF if count is None else min(2 * count, 0xFFFFFFFF)
    layout = CHUNK.pack(b"fmt ", FORMAT.size) + FORMAT.pack(PCM, 1, rate, 2 * rate, 2, 16)
    whole = min(size + len(layout) + 12, 0xFFFFFFFF)
    return CHUNK.pack(b"RIFF", whole) + b"WAVE" + layout + CHUNK.pack(b"data", size)


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav(stream: ByteStream, name: str) -> Samples:
    stream.skip(12)
    layout = long_size = None
    while len(head := stream.peek(CHUNK.size)) == CHUNK.size:
        kind, size = CHUNK.unpack(head)
        stream.skip(CHUNK.size)
        if kind == b"data" and layout:
            datatype, rate, tracks = layout
            size = long_size if size == 0xFFFFFFFF and long_size is not None else size
            return Samples(_data(stream, size, layout), datatype, rate or None, tracks=tracks)
        body = stream.peek(min(size, 40))
        if kind == b"fmt " and len(body) >= FORMAT.size:
            layout = _layout(body, name)
        elif kind == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
        stream.skip(size)
        if size % 2 and stream.peek(1) == b"\0":  # not every program pads its chunks
            stream.skip(1)
    raise ValueError(f"{name} is a damaged WAV file: it ends before its samples begin")


def _layout(body: bytes, name: str) -> Layout:
    code, channels, rate, _, _, bits = FORMAT.unpack_from(body)
    if code == EXTENSIBLE:
        code = int.from_bytes(body[24:26], "little")
    if not channels:
        raise ValueError(f"{name} is a damaged WAV file: it has no channels")
    if (datatype := DATATYPES.get((code, (bits + 7) // 8))) is None:
        raise ValueError(
            f"{name} is compressed, or has an unknown kind of sample (WAV format {code}, "
            f"{bits} bits); {conversion(name)}"
        )
    return Datatype(datatype), float(rate), channels


def _data(stream: ByteStream, size: int, layout: Layout) -> Iterator[bytes]:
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
            datatype, *rest = _layout(stream.ahead[:size].ljust(FORMAT.size), "a later part")
            if (datatype.name, *rest) != (layout[0].name, *layout[1:]):
                raise ValueError("a later part has another rate or type of sample")
    if kind == b"data":
        yield from stream.pieces()


def _is_chunk(head: bytes) -> bool:
    if len(head) < CHUNK.size:
        return False
    kind, size = CHUNK.unpack(head)
    return kind in (b"data", b"RIFF") or (size < LARGEST_NOTE and bool(NAME.fullmatch(kind)))
