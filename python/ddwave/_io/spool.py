# SPDX-License-Identifier: GPL-3.0-or-later
"""A list that may grow for days, and so waits on the disk."""

from __future__ import annotations

import contextlib
import json
import tempfile
from collections.abc import Iterator
from typing import Any


class Spool:
    """Holds JSON values in a nameless file in `folder`. If the disk fills, reading them raises."""

    def __init__(self, folder: str) -> None:
        self._file = tempfile.TemporaryFile("w+", dir=folder)  # noqa: SIM115
        self._failure: tuple[Any, ...] | None = None

    def append(self, value: Any) -> None:
        try:
            if not self._failure:
                self._file.write(f"{json.dumps(value)}\n")
        except OSError as error:
            self._failure = error.args

    def __iter__(self) -> Iterator[Any]:
        if self._failure:
            raise OSError(*self._failure)
        self._file.seek(0)
        return map(json.loads, self._file)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # on a full disk, which reading has reported
            self._file.close()
