# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw files, SigMF recordings and SigMF archives as sinks, and what they are called."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from .endpoint import Endpoint
from .metadata import Notes
from .pipes import open_output
from .samples import RAW, Datatype, Writer

DATA, META = ".sigmf-data", ".sigmf-meta"
ARCHIVES = {".sigmf": "tar", ".sigmf.gz": "gztar", ".sigmf.xz": "xztar", ".sigmf.zip": "zip"}


def suffix_of(name: str) -> str:
    """Return the ending that tells the file's format, or nothing."""
    return next((end for end in (*RAW, DATA, META, *ARCHIVES) if name.lower().endswith(end)), "")


def files_of(name: str) -> list[str]:
    """Return the one file that `name` stands for, or a recording's data and metadata."""
    suffix = suffix_of(name)
    if suffix in RAW or suffix in ARCHIVES:
        return [name]
    stem = name[: len(name) - len(suffix)]
    return [stem + DATA, stem + META]


def open_recording(
    name: str,
    samp_rate: float | None,
    freq: float | None,
    link: dict[str, Any],
    format: str | None,
    stopping: Callable[[], bool],
) -> Endpoint:
    """Return a sink that writes the file. `close` completes it, and raises what went wrong."""
    suffix, datatype = suffix_of(name), RAW.get(f".{format}")
    if suffix in RAW and datatype not in (None, RAW[suffix]):
        raise ValueError(f"a {suffix} file holds {RAW[suffix]}; leave out --format, or use SigMF")
    datatype = RAW.get(suffix, datatype or "cf32_le")
    folder = os.path.dirname(os.path.abspath(name))
    notes = None if suffix in RAW else Notes(datatype, link, samp_rate, freq, folder)
    paths = files_of(name)
    stack = ExitStack()
    if suffix in ARCHIVES:
        stem = os.path.basename(name)[: -len(suffix)] or "recording"
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix=".ddwave-", dir=folder))
        os.mkdir(os.path.join(scratch, stem))
        paths = files_of(os.path.join(scratch, stem, stem + DATA))
    file = open_output(paths[0], stopping)
    writer = Writer(file, Datatype(datatype), notes)
    if notes:
        notes.write(paths[1], 0)  # so that even a killed run leaves a recording

    def close() -> None:
        with stack:
            try:
                file.close()
            except OSError as error:
                writer.error = writer.error or error
            if notes:
                notes.write(paths[1], writer.written)
            if suffix in ARCHIVES:
                base = os.path.join(scratch, stem)
                shutil.move(shutil.make_archive(base, ARCHIVES[suffix], scratch, stem), name)
        if writer.error:
            raise ValueError(f"cannot write all of {name}: {writer.error}") from writer.error

    return Endpoint("file", writer, samp_rate, freq, close=close)
