# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw files, SigMF recordings and SigMF archives as sinks."""

from __future__ import annotations

import contextlib
import os
import shutil
import tarfile
import tempfile
import zipfile
from typing import Any

from .._files import replacing
from .._signals import unless_signalled
from .band import Band
from .endpoint import Endpoint
from .metadata import Notes
from .monitor import Monitor
from .names import ARCHIVES, DATA, files_of, suffix_of
from .pipes import open_output
from .samples import RAW, Datatype, Writer

PACKING = 2  # seconds, after which a signal leaves an archive's recording in its folder
LARGE = 1 << 23  # bytes, which xz takes about that long to pack


def open_recording(
    name: str,
    samp_rate: float | None,
    freq: float | None,
    link: dict[str, Any],
    band: Band,
    format: str | None,
    monitor: Monitor,
    channels: int = 1,
) -> Endpoint:
    """Return a sink that writes the file. `close` completes it, and raises what went wrong."""
    suffix, datatype = suffix_of(name), RAW.get(f".{format}")
    if suffix in RAW and datatype not in (None, RAW[suffix]):
        raise ValueError(f"a {suffix} file holds {RAW[suffix]}; leave out --format, or use SigMF")
    if suffix in RAW and channels > 1:
        raise ValueError(
            f"a {suffix} file cannot say that it has {channels} channels; record to .sigmf-meta"
        )
    datatype = RAW.get(suffix, datatype or "cf32_le")
    folder = os.path.dirname(os.path.abspath(name))
    notes = (
        None if suffix in RAW else Notes(datatype, link, samp_rate, freq, band, folder, channels)
    )
    archive = _Archive(name, suffix) if suffix in ARCHIVES else None
    paths = archive.paths if archive else files_of(name)
    try:
        if notes:
            notes.write(paths[1], 0)  # so that even a killed run leaves a recording
        file = open_output(paths[0], monitor.stopping)
    except BaseException:
        if notes:
            notes.close()
        if archive:
            archive.discard()
        raise
    writer = Writer(file, Datatype(datatype), notes, channels)

    def close() -> None:
        try:
            file.close()
        except OSError as error:
            writer.error = writer.error or error
        fault = writer.error
        count = _keep_whole_samples(paths[0], datatype, channels) if fault else writer.written
        kept = f"the {f'first {count or 0:,} ' * bool(fault)}samples are kept in {paths[0]}"
        beside = ", with metadata that lacks the annotations" * bool(notes)
        try:
            if notes:
                with contextlib.closing(notes):
                    notes.write(paths[1], writer.written if count is None else count)
                beside = ", with their metadata beside them"
            if archive and not fault:
                archive.pack(monitor)
        except KeyboardInterrupt:
            monitor.warn(f"stopped before {name} was complete; {kept}{beside}")
            raise
        except Exception as error:
            fault = fault or error
        if fault:
            what = "cannot write all of" if writer.error else "cannot complete"
            reason = getattr(fault, "strerror", None) or str(fault) or repr(fault)
            where = "" if count is None else f"; {kept}{beside}"
            raise ValueError(f"{what} {name}: {reason}{where}") from fault
        if archive:
            archive.discard()

    return Endpoint(
        "file",
        writer,
        samp_rate,
        freq,
        band=band,
        close=close,
        release=writer.cut,
        ports=tuple(range(channels)),
    )


def _keep_whole_samples(path: str, datatype: str, channels: int) -> int | None:
    """Cut off the part of a sample that a failed write left. Return a file's samples."""
    if not os.path.isfile(path):
        return None
    size = Datatype(datatype).size * channels
    count = os.path.getsize(path) // size
    with contextlib.suppress(OSError):
        os.truncate(path, count * size)
    return count


class _Archive:
    """The folder in which a recording grows until it is packed.

    It lies in plain sight beside the archive, since a run that is killed cannot say where it is.
    """

    def __init__(self, name: str, suffix: str) -> None:
        self._name, self._packing = name, ARCHIVES[suffix]
        folder, base = os.path.split(os.path.abspath(name))
        self._stem = base[: -len(suffix)] or "recording"
        self._folder = tempfile.mkdtemp(prefix=f"{base[:50]}.unpacked-", dir=folder)
        os.mkdir(os.path.join(self._folder, self._stem))
        self.paths = files_of(os.path.join(self._folder, self._stem, self._stem + DATA))

    def pack(self, monitor: Monitor) -> None:
        if os.path.getsize(self.paths[0]) > LARGE:
            monitor.note(f"packing {self._name}; Ctrl-C leaves the recording in {self._folder}")
        if not unless_signalled(self._pack, PACKING):
            raise KeyboardInterrupt

    def _pack(self) -> None:
        inner = os.path.dirname(self.paths[0])
        with replacing(self._name, "wb") as file:
            if self._packing == "zip":
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
                    for path in (inner, *self.paths):
                        zipped.write(path, os.path.relpath(path, self._folder))
            else:
                with tarfile.TarFile.open(fileobj=file, mode=f"w|{self._packing}") as tar:  # type: ignore[call-overload]
                    tar.add(inner, self._stem)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
