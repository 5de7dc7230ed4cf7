# SPDX-License-Identifier: GPL-3.0-or-later
"""A file or a stream, read as pieces."""

from __future__ import annotations

import hashlib
import os
import select
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from .._files import naming
from .pieces import DATA, END, UNKNOWN, Piece


class Outgoing:
    """The file `name`, or standard input for `-`, to be read once or, if `again`, many times."""

    def __init__(self, name: str, step: int, again: bool, stack: ExitStack) -> None:
        self._name, self._step = name, step
        opened = os.dup(0) if name == "-" else name
        self._file = stack.enter_context(open(opened, "rb", 0))  # noqa: SIM115
        self._copy = None
        self._digest = b""
        self.transfer, self.size = os.urandom(8), UNKNOWN
        self.length = 0  # of the latest pass so far
        self._start = 0
        if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            self._start = self._file.tell()
            check = hashlib.sha256()
            while block := self._file.read(1 << 20):
                check.update(block)
            self._digest = check.digest()
            self.transfer, self.size = self._digest[:8], self._file.tell() - self._start
        elif again:
            self._copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115

    def data(self) -> Iterator[Piece | None]:
        """Yield one pass over the file, and None now and then while a pipe is silent."""
        copying = self._copy if not self._digest else None
        source = self._copy if self._copy and self._digest else self._file
        if self._digest:
            source.seek(self._start)
        check, self.length, block = hashlib.sha256(), 0, b""
        while True:
            silent = not self._digest and not select.select([source], [], [], 0.05)[0]
            more = b"" if silent else source.read(self._step - len(block))
            block += more
            if self.length + len(block) > self.size:
                raise self._changed()
            if block and (len(block) == self._step or not more):
                check.update(block)
                if copying:
                    with naming(f"the copy for --repeat in {tempfile.gettempdir()}"):
                        _write_all(copying, block)
                yield Piece(DATA, self.transfer, self.length, self.size, block)
                self.length, block = self.length + len(block), b""
            if silent:
                yield None
            elif not more:
                break
        if self._digest not in (b"", check.digest()):
            raise self._changed()
        self._digest = check.digest()

    def end(self) -> Piece:
        """Return the piece that follows a pass."""
        return Piece(END, self.transfer, self.length, self.length, self._digest)

    def _changed(self) -> ValueError:
        return ValueError(
            f"{self._name} changed while it was being sent; send a copy, or pipe it in"
        )


def _write_all(file: IO[bytes], data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
