# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings as sources: a pair of files, or an archive."""

from __future__ import annotations

import lzma
import os
import posixpath
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from .._messages import Warn, counted, printable
from .._native import MAX_ANTENNAS
from . import metadata
from .band import Band
from .byte_stream import PIECE
from .endpoint import Endpoint
from .names import ARCHIVES, COLLECTION, DATA, META, files_of, is_metadata, suffix_of, with_ending
from .samples import Datatype, Reader, Samples
from .tuning import MAX_CHANNEL, Tuning

DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)


def is_sigmf(name: str) -> bool:
    is_collection = name.lower().endswith(COLLECTION)
    return suffix_of(name) in (DATA, *ARCHIVES) or is_metadata(name) or is_collection


def open_sigmf(name: str, tuning: Tuning, warn: Warn, stack: ExitStack) -> Endpoint:
    """The user's sample rate in `tuning` comes before the recording's."""
    suffix = suffix_of(name)
    metadata.package()
    try:
        opened = _archive(name, stack) if suffix in ARCHIVES else _pair(name, stack)
    except DAMAGE:
        raise ValueError(f"{name} is damaged, or is not a SigMF archive") from None
    except (RuntimeError, NotImplementedError):  # as zipfile raises them
        raise ValueError(f"{name} has a password or an unusual packing; unpack it") from None
    end = _describe(name, *opened, tuning, warn)
    end.files = files_of(name) + ([] if suffix in ARCHIVES else [opened[1].name])
    return end


def _recording(file: Any, name: str) -> dict[str, Any]:
    """Return the metadata of one recording."""
    meta = metadata.read(file, name)
    if "collection" in meta:
        streams = meta["collection"].get("core:streams")
        names = [
            f"{stream.get('name') if isinstance(stream, dict) else stream[0]}{META}"
            for stream in (streams if isinstance(streams, list) else [])
            if stream and isinstance(stream, (dict, list))
        ]
        raise ValueError(
            f"{name} is a SigMF collection, which only lists recordings; name one{_some(names)}"
        )
    return meta


def _some(names: list[str]) -> str:
    return printable(f": {', '.join(names[:3])}{', ...' * (len(names) > 3)}") if names else ""


def _check_has_samples(meta: dict[str, Any], name: str) -> None:
    """Call it when the dataset is missing."""
    if meta["global"].get("core:metadata_only"):
        raise ValueError(
            f"{name} has core:metadata_only, so it came without samples; "
            "get its dataset and put it beside the metadata"
        )


def _dataset(meta: dict[str, Any]) -> str:
    return os.path.basename(str(meta["global"].get("core:dataset", "")).replace("\\", "/"))


def _pair(name: str, stack: ExitStack) -> tuple[dict[str, Any], Any, int]:
    files = files_of(name)  # only one, if it is a collection
    data_name, meta_name = files[0], files[-1]
    with open(meta_name, "rb") as file:
        meta = _recording(file, meta_name)
    if _dataset(meta):
        folder = os.path.join(os.path.dirname(meta_name), "")
        stem, ending = os.path.splitext(folder + _dataset(meta))
        data_name = with_ending(stem, ending, ending.lower()) or ""
        if not data_name:
            _check_has_samples(meta, meta_name)
            raise ValueError(f"{meta_name} describes {printable(stem + ending)}, which is missing")
    if not os.path.exists(data_name):
        _check_has_samples(meta, meta_name)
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
        of = "a SigMF collection of " * any(m.lower().endswith(COLLECTION) for m in sizes)
        raise ValueError(
            f"{name} holds {of}{len(metas)} recordings, not one; "
            f"unpack it and name one{_some(metas)}"
        )
    meta = _recording(extract(metas[0]), f"{printable(metas[0])} in {name}")
    wanted = [metas[0][: metas[0].lower().rindex(META)] + DATA]
    if _dataset(meta):
        wanted.append(posixpath.join(posixpath.dirname(metas[0]), _dataset(meta)))
    members = {member.lower(): member for member in sizes}
    found = [one if one in sizes else members.get(one.lower()) for one in wanted]
    if not (data_name := next(filter(None, found), None)):
        _check_has_samples(meta, name)
        raise ValueError(f"{name} holds metadata but no {printable(wanted[-1])}")
    return meta, extract(data_name), sizes[data_name]


def _describe(
    name: str, meta: dict[str, Any], data: Any, size: int, tuning: Tuning, warn: Warn
) -> Endpoint:
    fields, captures = meta["global"], meta["captures"]

    def number(where: dict[str, Any], key: str, default: Any = 0) -> Any:
        value = where.get(key)
        if value is not None and not (type(value) in (int, float) and 0 <= value < 2**62):
            raise ValueError(f"{name}: {key} is {value!r}; it must be a number, 0 or more")
        return default if value is None else value

    datatype = Datatype(fields.get("core:datatype"))
    channels = number(fields, "core:num_channels", 1)
    if not 1 <= channels <= MAX_CHANNEL + 1 or channels % 1:
        raise ValueError(
            f"{name}: core:num_channels is {channels}; it must be from 1 to {MAX_CHANNEL + 1}"
        )
    channels = int(channels)
    picked, stride = _picked(name, channels, tuning.channels), datatype.size * channels
    link = fields.get("ddwave:link", {})
    if not isinstance(link, dict):
        raise ValueError(f"{name}: ddwave:link is {link!r}; it must be an object")
    link = {key: int(v) if type(v) is float and v.is_integer() else v for key, v in link.items()}
    rate = number(fields, "core:sample_rate") or None
    freq = captures[0].get("core:frequency") if captures else None

    spans, times, indices, begin, skipped = [], [], [], 0, 0
    for capture in captures:
        start = max(int(number(capture, "core:sample_start") - number(fields, "core:offset")), 0)
        if header := int(number(capture, "core:header_bytes")):
            spans.append((begin, start * stride + skipped))
            skipped += header
            begin = start * stride + skipped
        if "ddwave:rx_time" in capture:
            times.append((start, _exact(number(capture, "ddwave:rx_time"), capture)))
        if capture.get("core:global_index") is not None:
            indices.append((start, int(number(capture, "core:global_index"))))
        elif not indices:
            indices.append((start, int(number(capture, "core:sample_start"))))
    times = times or _times_of_gaps(name, sorted(indices), tuning.samp_rate or rate, warn)
    spans.append((begin, size - int(number(fields, "core:trailing_bytes"))))
    if reason := metadata.objection(meta):
        warn(f"{name} is not valid SigMF ({reason}); reading it all the same")
    samples = Samples(_pieces(data, spans), datatype, times=deque(sorted(times)), channels=channels)
    reader, ports = Reader(samples, picked), tuple(range(len(picked)))
    offset = fields.get("ddwave:offset", 0)
    if type(offset) not in (int, float) or not abs(offset) < 2**62:
        raise ValueError(f"{name}: ddwave:offset is {offset!r}; it must be a number")
    band = Band(symbol_rate=number(fields, "ddwave:symbol_rate") or None, offset=offset)
    is_known = type(freq) in (int, float) and abs(freq or 0) < 2**62
    return Endpoint("file", reader, rate, freq if is_known else None, link, band, ports=ports)


def _picked(name: str, channels: int, asked: Sequence[int] | None) -> Sequence[int]:
    if asked is None and channels > MAX_ANTENNAS:
        raise ValueError(
            f"{name} has {channels} channels; pick up to {MAX_ANTENNAS}, as in --channels 0,1"
        )
    if asked and max(asked) >= channels:
        raise ValueError(
            f"{name} has {counted(channels, 'channel')}, counted from 0; "
            f"leave {max(asked)} out of --channels"
        )
    return asked or range(channels)


def _exact(seconds: float, capture: dict[str, Any]) -> Fraction:
    """Return a capture's time in full, unless someone has changed only the rounded one."""
    try:
        whole, rest = map(Fraction, capture["ddwave:rx_time_exact"])
        return whole + rest if float(whole + rest) == seconds else Fraction(seconds)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return Fraction(seconds)


def _times_of_gaps(
    name: str, indices: list[tuple[int, int]], rate: float | None, warn: Warn
) -> list[tuple[int, Fraction]]:
    """Return times that jump where samples were lost, from (sample, core:global_index)."""
    gaps = [
        (sample, index)
        for (earlier, then), (sample, index) in zip(indices, indices[1:])
        if index - then != sample - earlier and sample > earlier
    ]
    if gaps and not (rate and rate >= 1):
        warn(
            f"{name} lost samples in {counted(len(gaps), 'overflow')}, by its core:global_index; "
            "give --samp-rate, so that the receiver starts afresh after each"
        )
    elif gaps and rate:
        return [(sample, index / Fraction(rate)) for sample, index in indices[:1] + gaps]
    return []


def _pieces(data: Any, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    for begin, end in spans:
        data.seek(begin)
        while begin < end and (piece := data.read(min(PIECE, end - begin))):
            begin += len(piece)
            yield piece
