# SPDX-License-Identifier: GPL-3.0-or-later
"""A file or a pipe, read from front to back by someone who must be able to stop."""

from __future__ import annotations

import math
import os
import select
from collections.abc import Callable, Iterator
from typing import Any

PIECE = 1 << 19  # bytes
FURTHEST = 1 << 25  # bytes of a pipe; four of File Meta Sink's usual segments
POLL_MS = 100  # for which a silent pipe holds up its reader


class ByteStream:
    """The generators yield empty pieces while a pipe is silent, and the other methods wait.

    If a wait lasts until `giving_up` is true, the file counts as ended.
    """

    def __init__(self, file: Any, giving_up: Callable[[], bool]) -> None:
        self._file, self._giving_up = file, giving_up
        self._ready = select.poll()
        self._ready.register(file, select.POLLIN)
        self._ended = False
        self.ahead = b""  # read, and not yet taken

    def fill(self, count: int) -> Iterator[bytes]:
        """Read until `ahead` has `count` bytes or the file ends."""
        while len(self.ahead) < count and not self._ended:
            if not self._ready.poll(POLL_MS) or (piece := self._file.read(PIECE)) is None:
                yield b""
            else:
                self.ahead, self._ended = self.ahead + piece, not piece

    def pieces(self, count: float = math.inf) -> Iterator[bytes]:
        """Take `count` bytes, or all that are left."""
        while count > 0:
            yield from self.fill(1)
            if not self.ahead:
                return
            size = int(min(count, len(self.ahead)))
            piece, self.ahead, count = self.ahead[:size], self.ahead[size:], count - size
            yield piece

    def peek(self, count: int) -> bytes:
        """Wait for the next bytes. There are fewer if the file ends."""
        for _ in self.fill(count):
            self._ended = self._giving_up()
        return self.ahead[:count]

    def look_ahead(self, distance: int, count: int) -> bytes:
        """Return the bytes that lie so far ahead, or none if a pipe would have to hold too many."""
        if not self._file.seekable():
            return self.peek(distance + count)[distance:] if distance <= FURTHEST else b""
        place = self._file.tell() - len(self.ahead) + distance
        return os.pread(self._file.fileno(), count, place) if place < 2**62 else b""

    def skip(self, count: int) -> None:
        for piece in self.pieces(count):
            if not piece:
                self._ended = self._giving_up()
