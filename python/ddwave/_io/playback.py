# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as sources, and the reading of SigMF."""

from __future__ import annotations

import dataclasses
import lzma
import math
import os
import posixpath
import tarfile
import time
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from .._messages import Warn, printable
from . import metadata
from .band import Band
from .byte_stream import PIECE
from .endpoint import Endpoint
from .monitor import Monitor
from .names import ARCHIVES, DATA, META, files_of, is_metadata, suffix_of, with_ending
from .raw import STDIN, files_beside, read_raw
from .samples import Datatype, Reader, Samples
from .tuning import Tuning

DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)


def open_playback(
    name: str,
    tuning: Tuning,
    band: Band,
    format: str | None,
    timeout: float | None,
    monitor: Monitor,
) -> Endpoint:
    """Return a source that plays the file once. `close` raises what went wrong on the way.

    `timeout` is the seconds for which a pipe's first bytes are awaited.
    """
    suffix, deadline = suffix_of(name), time.monotonic() + (timeout or math.inf)
    with ExitStack() as stack:
        if suffix in (DATA, *ARCHIVES) or is_metadata(name):
            metadata.package()
            try:
                opened = _archive(name, stack) if suffix in ARCHIVES else _pair(name, stack)
            except DAMAGE:
                raise ValueError(f"{name} is damaged, or is not a SigMF archive") from None
            except (RuntimeError, NotImplementedError):  # as zipfile raises them
                raise ValueError(
                    f"{name} has a password or an unusual packing; unpack it"
                ) from None
            end = _describe(name, *opened, monitor.warn)
            end.files = files_of(name) + ([] if suffix in ARCHIVES else [opened[1].name])
        else:
            samples = read_raw(
                name, format, lambda: monitor.stopping() or time.monotonic() > deadline, stack
            )
            end = Endpoint("file", Reader(samples), samples.rate, samples.freq)
            end.files = ["/dev/stdin"] if name == STDIN else files_beside(name)
        files = stack.pop_all()

    def close() -> None:
        files.close()
        if end.block.error:
            raise ValueError(f"cannot read all of {name}: {printable(str(end.block.error))}")

    # A recording's own band is in hertz at its own rate, so it follows a rate that is given.
    scale = tuning.samp_rate / end.samp_rate if tuning.samp_rate and end.samp_rate else 1
    stored = (end.band.symbol_rate or 0) * scale
    end.band = dataclasses.replace(
        band,
        symbol_rate=band.symbol_rate or stored or None,
        offset=end.band.shift * scale if band.offset is None else band.offset,
    )
    end.samp_rate, end.freq = tuning.samp_rate or end.samp_rate, tuning.freq or end.freq
    end.close, end.endless = close, not all(map(os.path.isfile, filter(os.path.exists, end.files)))
    return end


def _dataset(meta: dict[str, Any]) -> str:
    return os.path.basename(str(meta["global"].get("core:dataset", "")).replace("\\", "/"))


def _pair(name: str, stack: ExitStack) -> tuple[dict[str, Any], Any, int]:
    data_name, meta_name = files_of(name)
    with open(meta_name, "rb") as file:
        meta = metadata.read(file, meta_name)
    if _dataset(meta):
        folder = os.path.join(os.path.dirname(meta_name), "")
        stem, ending = os.path.splitext(folder + _dataset(meta))
        data_name = with_ending(stem, ending, ending.lower()) or ""
        if not data_name:
            raise ValueError(f"{meta_name} describes {printable(stem + ending)}, which is missing")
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
    metas = [m for m in sizes if is_metadata(m) and not os.path.basename(m).startswith("._")]
    if len(metas) != 1:
        raise ValueError(f"{name} holds {len(metas)} recordings, not one; unpack it and name one")
    meta = metadata.read(extract(metas[0]), f"{printable(metas[0])} in {name}")
    wanted = [metas[0][: metas[0].lower().rindex(META)] + DATA]
    if _dataset(meta):
        wanted.append(posixpath.join(posixpath.dirname(metas[0]), _dataset(meta)))
    members = {member.lower(): member for member in sizes}
    found = [one if one in sizes else members.get(one.lower()) for one in wanted]
    if not (data_name := next(filter(None, found), None)):
        raise ValueError(f"{name} holds metadata but no {printable(wanted[-1])}")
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
            times.append((start, _exact(number(capture, "ddwave:rx_time"), capture)))
    spans.append((begin, size - int(number(fields, "core:trailing_bytes"))))
    if reason := metadata.objection(meta):
        warn(f"{name} is not valid SigMF ({reason}); reading it all the same")
    reader = Reader(Samples(_pieces(data, spans), datatype, times=deque(sorted(times))))
    offset = fields.get("ddwave:offset", 0)
    if type(offset) not in (int, float) or not abs(offset) < 2**62:
        raise ValueError(f"{name}: ddwave:offset is {offset!r}; it must be a number")
    band = Band(symbol_rate=number(fields, "ddwave:symbol_rate") or None, offset=offset)
    return Endpoint("file", reader, rate, freq if type(freq) in (int, float) else None, link, band)


def _exact(seconds: float, capture: dict[str, Any]) -> Fraction:
    """Return a capture's time in full, unless someone has changed only the rounded one."""
    try:
        whole, rest = map(Fraction, capture["ddwave:rx_time_exact"])
        return whole + rest if float(whole + rest) == seconds else Fraction(seconds)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return Fraction(seconds)


def _pieces(data: Any, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    for begin, end in spans:
        data.seek(begin)
        while begin < end and (piece := data.read(min(PIECE, end - begin))):
            begin += len(piece)
            yield piece
