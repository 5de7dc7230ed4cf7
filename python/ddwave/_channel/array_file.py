# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays of numbers in NumPy's .npz and MATLAB's .mat files. Nothing is unpickled."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

MAX_MEGABYTES = 1000  # of one array, unpacked
NAMES_SHOWN = 12
SAVE = "save named arrays with numpy.savez, or with MATLAB's save -v7"


def is_array_file(file: str) -> bool:
    """Tell a file of arrays from a table by its content, or by its ending if that fails."""
    if not os.path.isfile(file):  # a pipe can be read only once
        return False
    with open(file, "rb") as stream:
        head = stream.read(128)
    first_is_array = head.startswith(b"PK\x03\x04") and b".npy" in head
    endings = ".npz", ".mat", ".npy", ".pkl", ".pickle"
    return first_is_array or _is_matlab(head) or file.lower().endswith(endings)


def _is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def _key(name: str) -> str:
    return name.lower().replace("_", "")


class Arrays:
    """The arrays in a file, each read when it is asked for. Case and underscores do not count."""

    def __init__(self, file: str) -> None:
        with open(file, "rb") as stream:
            head = stream.read(128)
        if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise ValueError(f"this is an HDF5 file, as MATLAB's -v7.3 writes; {SAVE}")
        if not (head.startswith(b"PK") or _is_matlab(head)):
            raise ValueError(f"this is no .npz or .mat file, and pickles are never opened; {SAVE}")
        with _decoding():
            self._readers = dict(_npz(file) if head.startswith(b"PK") else _mat(file))

    def __contains__(self, name: str) -> bool:
        return _key(name) in map(_key, self._readers)

    def __getitem__(self, name: str) -> np.ndarray:
        found, *others = (each for each in self._readers if _key(each) == _key(name))
        if others:
            raise ValueError(f"both {found!r} and {others[0]!r} could be {name}; keep one")
        with _decoding():
            values = np.asarray(self._readers[found]())
        if values.dtype.kind not in "iufc":
            raise ValueError(f"{found} must be an array of numbers, not of {values.dtype}")
        if values.size == 0:
            raise ValueError(f"{found} is empty")
        return values

    def names(self) -> str:
        """Return the names as they are spelt in the file, for a message."""
        shown = [repr(name[:40]) for name in self._readers][:NAMES_SHOWN]
        return ", ".join(shown + ["..."] * (len(self._readers) > NAMES_SHOWN)) or "no arrays"


class _RefusedError(ValueError):
    """Ours, among the errors of the libraries."""


@contextlib.contextmanager
def _decoding() -> Iterator[None]:
    """A damaged file makes zipfile, NumPy and SciPy raise errors of a dozen kinds."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except _RefusedError:
        raise
    except Exception as error:
        raise ValueError(f"the file is damaged or cut short ({error})") from None


def _check_size(name: str, size: int) -> None:
    if size > MAX_MEGABYTES * 10**6:
        raise _RefusedError(f"{name} is larger than the limit of {MAX_MEGABYTES} MB; save a part")


def _npz(file: str) -> Iterator[tuple[str, Callable[[], Any]]]:
    def read(member: str, name: str) -> np.ndarray:
        npy = np.lib.format
        with zipfile.ZipFile(file) as archive, archive.open(member) as stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                stream
            )
            if kind.hasobject:
                raise _RefusedError(
                    f"{name} holds pickled objects, which are never opened; save plain numbers"
                )
            _check_size(name, math.prod(shape) * kind.itemsize)
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    with zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            yield name, functools.partial(read, member, name)


def _mat(file: str) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The fields of a structure count too, since `info(channel)` returns one."""
    from scipy import io

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        _check_size(name, math.prod(shape) * (8 if kind == "single" else 16))
        return io.loadmat(file, appendmat=False, variable_names=[name])[name]

    listed = io.whosmat(file, appendmat=False)
    taken = {_key(name) for name, _, _ in listed}
    for name, shape, kind in listed:
        yield name, functools.partial(read, name, shape, kind)
        if kind == "struct" and shape == (1, 1):
            record = read(name, shape, kind)[0, 0]
            for field in getattr(getattr(record, "dtype", None), "names", None) or ():
                if _key(field) not in taken:
                    yield field, functools.partial(record.__getitem__, field)
