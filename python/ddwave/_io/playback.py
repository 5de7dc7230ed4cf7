# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw files, SigMF recordings and SigMF archives as sources."""

from __future__ import annotations

import lzma
import os
import select
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from .._messages import Warn
from . import metadata
from .endpoint import Endpoint
from .recording import ARCHIVES, DATA, META, files_of, suffix_of
from .samples import RAW, Datatype, Reader
from .tuning import Tuning

PIECE = 1 << 19  # bytes
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)


def open_playback(name: str, tuning: Tuning, warn: Warn) -> Endpoint:
    """Return a source that plays the file once. `close` raises what went wrong on the way."""
    suffix = suffix_of(name)
    with ExitStack() as stack:
        if suffix in RAW:
            file = stack.enter_context(open(name, "rb", buffering=0))
            end = Endpoint("file", Reader(_as_it_comes(file), Datatype(RAW[suffix])))
        else:
            metadata.package()
            try:
                opened = _archive(name, stack) if suffix in ARCHIVES else _pair(name, stack)
            except DAMAGE:
                raise ValueError(f"{name} is damaged, or is not a SigMF archive") from None
            end = _describe(name, *opened, warn)
            if suffix not in ARCHIVES:
                end.files.append(opened[1].name)
        files = stack.pop_all()

    def close() -> None:
        files.close()
        if end.block.error:
            raise ValueError(f"cannot read all of {name}: {end.block.error}")

    end.samp_rate, end.freq = tuning.samp_rate or end.samp_rate, tuning.freq or end.freq
    end.files += files_of(name)
    end.close = close
    return end


def _as_it_comes(file: Any) -> Iterator[bytes]:
    """Pieces of a file, and empty ones while a pipe is silent, so that its reader can stop."""
    while True:
        if not select.select([file], [], [], 0.1)[0]:
            yield b""
        elif piece := file.read(PIECE):
            yield piece
        else:
            return


def _dataset(meta: dict[str, Any]) -> str:
    return os.path.basename(str(meta["global"].get("core:dataset", "")))


def _pair(name: str, stack: ExitStack) -> tuple[dict[str, Any], Any, int]:
    data_name, meta_name = files_of(name)
    with open(meta_name, "rb") as file:
        meta = metadata.read(file, meta_name)
    if _dataset(meta):
        data_name = os.path.join(os.path.dirname(meta_name), _dataset(meta))
    data = stack.enter_context(open(data_name, "rb"))  # noqa: SIM115
    return meta, data, os.path.getsize(data_name)


def _archive(name: str, stack: ExitStack) -> tuple[dict[str, Any], Any, int]:
    """The sigmf package would unpack a compressed archive into memory; this reads it in place."""
    extract: Any
    if suffix_of(name) == ".sigmf.zip":
        zipped = stack.enter_context(zipfile.ZipFile(name))
        sizes, extract = {m.filename: m.file_size for m in zipped.infolist()}, zipped.open
    else:
        tar = stack.enter_context(tarfile.open(name))  # noqa: SIM115
        sizes, extract = {m.name: m.size for m in tar if m.isfile()}, tar.extractfile
    metas = [m for m in sizes if m.endswith(META) and not os.path.basename(m).startswith("._")]
    if len(metas) != 1:
        raise ValueError(f"{name} holds {len(metas)} recordings, not one; unpack it and name one")
    meta = metadata.read(extract(metas[0]), f"{metas[0]} in {name}")
    data_name = metas[0].removesuffix(META) + DATA
    if data_name not in sizes and _dataset(meta):
        data_name = os.path.join(os.path.dirname(metas[0]), _dataset(meta))
    if data_name not in sizes:
        raise ValueError(f"{name} holds metadata but no {data_name}")
    return meta, extract(data_name), sizes[data_name]


def _describe(name: str, meta: dict[str, Any], data: Any, size: int, warn: Warn) -> Endpoint:
    fields, captures = meta["global"], meta["captures"]

    def number(where: dict[str, Any], key: str, default: Any = 0) -> Any:
        value = where.get(key)
        if value is not None and not (type(value) in (int, float) and 0 <= value < 2**62):
            raise ValueError(f"{name}: {key} is {value!r}; it must be a number, 0 or more")
        return default if value is None else value

    datatype = Datatype(fields.get("core:datatype"))
    if number(fields, "core:num_channels", 1) != 1:
        raise ValueError(f"{name} has {fields['core:num_channels']} channels; extract one of them")
    link = fields.get("ddwave:link", {})
    if not isinstance(link, dict):
        raise ValueError(f"{name}: ddwave:link is {link!r}; it must be an object")
    rate = number(fields, "core:sample_rate") or None
    freq = captures[0].get("core:frequency") if captures else None

    spans, times, begin, skipped = [], [], 0, 0
    for capture in captures:
        start = max(int(number(capture, "core:sample_start") - number(fields, "core:offset")), 0)
        if header := int(number(capture, "core:header_bytes")):
            spans.append((begin, start * datatype.size + skipped))
            skipped += header
            begin = start * datatype.size + skipped
        if "ddwave:rx_time" in capture:
            times.append((start, number(capture, "ddwave:rx_time")))
    spans.append((begin, size - int(number(fields, "core:trailing_bytes"))))
    if reason := metadata.objection(meta):
        warn(f"{name} is not valid SigMF ({reason}); reading it all the same")
    reader = Reader(_pieces(data, spans), datatype, sorted(times))
    return Endpoint("file", reader, rate, freq if type(freq) in (int, float) else None, link)


def _pieces(data: Any, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    for begin, end in spans:
        data.seek(begin)
        while begin < end and (piece := data.read(min(PIECE, end - begin))):
            begin += len(piece)
            yield piece
