# SPDX-License-Identifier: GPL-3.0-or-later
"""Pieces, in any order and of any number of transfers, put together into one file."""

from __future__ import annotations

import errno
import hashlib
import itertools
import math
import os
import shutil
import tempfile
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import IO

from .. import _signals
from .._files import copy_permissions, naming
from .._messages import si
from .pieces import DATA, UNKNOWN, Piece

MOST_TRANSFERS = 8
MOST_ZEROS = 1 << 30  # that may stand in for missing bytes in a pipe
LARGEST_FILE = 10**12  # bytes; more than nine days at 10 Mbit/s
BLOCK = 1 << 20


class TooLargeError(ValueError):
    """A piece belongs to a file that cannot be kept."""


class Ranges:
    """A set of whole numbers, as the sorted edges of its half-open runs."""

    def __init__(self) -> None:
        self._edges = array("q")
        self.count = 0

    def add(self, start: int, stop: int) -> int:
        """Return how many of these numbers are new."""
        low, high = bisect_left(self._edges, start), bisect_right(self._edges, stop)
        inside = [start] * (low % 2) + list(self._edges[low:high]) + [stop] * (high % 2)
        new = stop - start - (sum(inside[1::2]) - sum(inside[::2]))
        self._edges[low:high] = array("q", [start] * (1 - low % 2) + [stop] * (1 - high % 2))
        self.count += new
        return new

    @property
    def prefix(self) -> int:
        """The first number that is missing."""
        return self._edges[1] if self._edges and self._edges[0] == 0 else 0

    @property
    def stop(self) -> int:
        return self._edges[-1] if self._edges else 0

    def gaps(self, stop: int) -> Iterator[tuple[int, int]]:
        edges = itertools.chain([0], self._edges, [stop])
        return ((low, high) for low, high in zip(edges, edges) if low < high)


class Incoming:
    """One transfer. Its bytes wait in a file in `folder`, or go to `pipe` once in order."""

    def __init__(self, folder: str | None, pipe: IO[bytes] | None) -> None:
        self.held = Ranges()
        self.size: int | None = None
        self.ended = False  # an END piece came
        self.is_kept = False  # the spool is the only copy, and its name has been told
        self.spool = (
            tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            if pipe
            else tempfile.NamedTemporaryFile(  # noqa: SIM115
                buffering=0, prefix=".ddwave-", suffix=".part", dir=folder, delete=False
            )
        )
        self._pipe = pipe
        self._check, self._checked, self._expected = hashlib.sha256(), 0, b""

    @property
    def full(self) -> bool:
        return self.held.count == self.size

    @property
    def whole(self) -> bool:
        return self.full and self._check.digest().startswith(self._expected)

    def gaps(self) -> Iterator[tuple[int, int]]:
        """Yield what is missing, up to the file's size or else to the last byte that came."""
        return self.held.gaps(self.held.stop if self.size is None else self.size)

    def take(self, piece: Piece) -> bool:
        """Return whether the piece brought anything new."""
        if piece.size != UNKNOWN:
            if self.size not in (None, piece.size) or piece.size < self.held.stop:
                return False
            self.size = piece.size
        if piece.kind != DATA:
            new, self.ended, self._expected = not self.ended, True, piece.body
            return new
        if piece.size != UNKNOWN and not self.ended:
            self._expected = piece.transfer
        stop = piece.offset + len(piece.body)
        if stop <= self._checked or (self.size is not None and stop > self.size):
            return False
        start = max(piece.offset, self._checked)
        body = piece.body[start - piece.offset :]
        if not (self._pipe and start == self._checked) and not self._store(start, body):
            return False
        new = self.held.add(start, stop) > 0
        if start == self._checked:
            self._advance(body)
            self.pass_on(self.held.prefix)
        return new

    def pass_on(self, stop: int) -> None:
        """Check, and write to the pipe, what waits below `stop`."""
        while self._checked < stop:
            count = min(BLOCK, stop - self._checked)
            self._advance(os.pread(self.spool.fileno(), count, self._checked).ljust(count, b"\0"))

    def _advance(self, data: bytes) -> None:
        self._check.update(data)
        self._checked += len(data)
        if self._pipe:
            self._pipe.write(data)

    def _store(self, start: int, body: bytes) -> bool:
        try:
            while body:
                count = os.pwrite(self.spool.fileno(), body, start)
                start, body = start + count, body[count:]
        except OSError as error:
            if error.errno != errno.EFBIG:  # an offset that no file here can have
                raise
        return not body

    def discard(self) -> None:
        self.spool.close()
        if not self._pipe and not self.is_kept and os.path.exists(self.spool.name):
            os.remove(self.spool.name)


class Assembly:
    """Keeps the first transfer to become whole, or else the one of which most arrived.

    The result goes to the file `name`, or to `pipe`. A pipe cannot take bytes back, so it keeps
    to the first transfer whose beginning is heard.
    """

    def __init__(self, name: str, pipe: IO[bytes] | None = None) -> None:
        self._name, self._path, self._pipe = name, os.path.realpath(name), pipe
        self._folder = None if pipe else os.path.dirname(self._path)
        self._transfers: dict[bytes, Incoming] = {}
        self._chosen: Incoming | None = None
        self.several = False  # more than one transfer was heard
        with _signals.held():
            Incoming(self._folder, pipe).discard()  # fail now if there is nowhere to write

    @property
    def best(self) -> Incoming | None:
        return self._chosen or max(
            self._transfers.values(), key=lambda one: one.held.count, default=None
        )

    @property
    def whole(self) -> bool:
        return self._chosen is not None and self._chosen.whole

    def take(self, piece: Piece) -> bool:
        """Return whether the piece brought anything new. Raise TooLargeError to leave it out."""
        one = self._transfers.get(piece.transfer)
        self._check_room(piece, one)
        self.several |= one is None and bool(self._transfers)
        if self._chosen and (one is not self._chosen or self.whole):
            return False
        if one is None:
            if len(self._transfers) == MOST_TRANSFERS:
                least = min(self._transfers, key=lambda key: self._transfers[key].held.count)
                self._transfers.pop(least).discard()
            one = self._transfers[piece.transfer] = Incoming(self._folder, self._pipe)
        with naming(self._name if self._folder else f"a file in {tempfile.gettempdir()}"):
            new = one.take(piece)
        if one.whole or (self._pipe and one.held.prefix):
            self._chosen = one
        return new

    def _check_room(self, piece: Piece, one: Incoming | None) -> None:
        """A pipe needs room only for what waits behind a gap."""
        stop = piece.offset + len(piece.body) if piece.kind == DATA else piece.size
        held = one.held if one else Ranges()
        if self._pipe:
            size = needed = stop - held.prefix if piece.offset > held.prefix else 0
            needed *= piece.kind == DATA
        else:
            if one and one.size == piece.size:
                return  # it had room when its first piece came
            size = stop if piece.size == UNKNOWN else piece.size
            needed = size - held.count
        if size > LARGEST_FILE:
            why = f"the limit is {LARGEST_FILE // 10**12} TB"
        elif needed > BLOCK and needed > (free := self._free()):
            why = f"the disk has {si(free, 'B', 3)} free"
        else:
            return
        raise TooLargeError(
            f"a file of {size + held.prefix * bool(self._pipe):,} bytes or more, since {why}"
        )

    def _free(self) -> float:
        usage = shutil.disk_usage(self._folder or tempfile.gettempdir())
        return usage.free if usage.total else math.inf  # some network drives report nothing

    def save(self) -> str | None:
        """Write out what there is, and return where it went."""
        one = self.best
        if one is None or not (one.whole or one.held.count):
            return None
        if self._pipe:
            if one.held.stop - one.held.count > MOST_ZEROS:
                return None
            one.pass_on(one.held.stop)
            self._pipe.flush()
            return self._name
        name, path = self._name, self._path
        if not one.whole and os.path.exists(path) and os.path.getsize(path):
            names = (f"{name}.partial{f'.{k}' * (k > 1)}" for k in itertools.count(1))
            name = path = next(free for free in names if not os.path.lexists(free))
        with naming(name):
            one.spool.truncate(one.held.stop)  # a write that failed may have left a part
            os.fsync(one.spool.fileno())
        try:
            open(path, "ab").close()  # for the mode that the file has, or that a new one gets
            copy_permissions(path, one.spool.name)
            os.replace(one.spool.name, path)
        except OSError as error:
            one.is_kept = os.path.exists(one.spool.name)
            where = f"; what arrived is in {one.spool.name}" * one.is_kept
            raise OSError(error.errno, f"{error.strerror}{where}", name) from None
        return name

    def close(self) -> None:
        for one in self._transfers.values():
            one.discard()
