# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs that cannot hold up a transfer for ever once it has been told to stop."""

from __future__ import annotations

import io
import os
import select
import stat
from collections.abc import Callable
from typing import IO, Any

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
        if self._is_file:
            try:
                return super().write(data)
            except OSError as error:
                error.filename = self.name if isinstance(self.name, str) else None
                raise
        while not self._room.poll(self._patience):
            if self._stopping():
                self._patience = 0
                raise PipeStalledError(
                    "stopped while the pipe was full, so its reader lacks the rest"
                )
        return super().write(memoryview(data)[: select.PIPE_BUF])  # more could block


def open_output(target: str | int, stopping: Callable[[], bool]) -> IO[bytes]:
    """Open a file's name or a descriptor for writing."""
    return io.BufferedWriter(_Output(target, stopping))
