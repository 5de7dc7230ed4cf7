# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a file so that a failure leaves the one that was there."""

from __future__ import annotations

import contextlib
import os
import secrets
from collections.abc import Iterator
from typing import IO, Any

from ._signals import held, unless_signalled

DESCRIPTORS = ("/dev/std", "/dev/fd/", "/proc/")  # names of files that are open already


def is_replaceable(name: str) -> bool:
    """Return False for a pipe or a device, and for a file in a folder that takes no new ones."""
    if os.path.abspath(name).startswith(DESCRIPTORS):
        return False
    if not os.path.exists(name):
        return True
    folder = os.path.dirname(os.path.realpath(name))
    return os.path.isfile(name) and os.access(name, os.W_OK) and os.access(folder, os.W_OK)


def copy_permissions(old: str, new: str) -> None:
    with contextlib.suppress(PermissionError):  # FAT has no permissions
        os.chmod(new, os.stat(old).st_mode & 0o777)


@contextlib.contextmanager
def replacing(name: str, mode: str = "w", **options: Any) -> Iterator[IO[Any]]:
    """Open a new file that takes the place of `name` once it is whole and on the disk.

    It keeps the old one's permissions, and a symbolic link stays a link. Ctrl-C waits for it.
    """
    with held(), (_draft if is_replaceable(name) else _in_place)(name, mode, options) as file:
        yield file


@contextlib.contextmanager
def naming(name: str, *in_place_of: str) -> Iterator[None]:
    """Give this name to the error of a write, which knows none."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, *in_place_of):
            raise OSError(error.errno, error.strerror, name) from None
        raise


@contextlib.contextmanager
def _in_place(name: str, mode: str, options: dict[str, Any]) -> Iterator[IO[Any]]:
    opened = []
    if not unless_signalled(lambda: opened.append(open(name, mode, **options)), grace=1):  # noqa: SIM115
        raise InterruptedError(f"stopped while the pipe {name} had no reader")
    with naming(name), opened[0] as file:
        yield file


@contextlib.contextmanager
def _draft(name: str, mode: str, options: dict[str, Any]) -> Iterator[IO[Any]]:
    path = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(path), f".ddwave-{secrets.token_hex(8)}.part")
    try:
        with naming(name, draft):
            with open(draft, mode.replace("w", "x"), **options) as file:
                if os.path.exists(path):
                    copy_permissions(path, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
