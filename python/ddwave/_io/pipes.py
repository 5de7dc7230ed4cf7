# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs that cannot hold up a transfer for ever once it has been told to stop."""

from __future__ import annotations

import contextlib
import io
import os
import select
import stat
from collections.abc import Callable
from typing import IO, Any

from .._files import naming

PATIENCE_MS = 1000


class PipeStalledError(OSError):
    """The transfer is stopping, and a pipe's reader takes nothing."""


class _Output(io.FileIO):
    def __init__(self, target: str | int, stopping: Callable[[], bool]) -> None:
        super().__init__(target, "w")
        self._stopping = stopping
        self._is_file = stat.S_ISREG(os.fstat(self.fileno()).st_mode)
        self._room, self._patience = select.poll(), PATIENCE_MS
        self._room.register(self, select.POLLOUT)

    def write(self, data: Any) -> int:
        with naming(self.name if isinstance(self.name, str) else "standard output"):
            return super().write(data if self._is_file else self._what_fits(data))

    def _what_fits(self, data: Any) -> memoryview:
        while not self._room.poll(self._patience):
            if self._stopping():
                self._patience = 0
                raise PipeStalledError(
                    "stopped while the pipe was full, so its reader lacks the rest"
                )
        return memoryview(data)[: select.PIPE_BUF]  # more could block


def open_output(target: str | int, stopping: Callable[[], bool]) -> IO[bytes]:
    """Open a file's name or a descriptor for writing."""
    return io.BufferedWriter(_Output(target, stopping))


class Lines:
    """A log. Only `flush` and `close` can fail, and then a file keeps only whole lines."""

    def __init__(self, target: str | int, stopping: Callable[[], bool]) -> None:
        self._file, self._waiting = _Output(target, stopping), bytearray()

    def write(self, lines: bytes) -> None:
        if not self._file.closed:
            self._waiting += lines

    def flush(self) -> None:
        data, self._waiting, done = self._waiting, bytearray(), 0
        try:
            while done < len(data):
                done += self._file.write(memoryview(data)[done:])
        except OSError as error:
            with contextlib.suppress(OSError), self._file as file:  # a pipe takes nothing back
                file.truncate(file.tell() - done + data.rfind(b"\n", 0, done) + 1)
            if error.strerror:
                error.strerror += "; the log lacks the later bursts"
            raise

    def close(self) -> None:
        with self._file:
            self.flush()
