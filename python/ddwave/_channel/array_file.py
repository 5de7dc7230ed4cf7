# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays of numbers in NumPy's .npz, MATLAB's .mat and HDF5 files. Nothing is unpickled."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import array_formats
from .array_formats import HDF5, MAT_HEADER, MATLAB_HDF5, Entry, RefusedError

NAMES_SHOWN = 12
SAVE = "save named arrays with numpy.savez, or with MATLAB's save -v7"


def is_array_file(file: str) -> bool:
    """Tell a file of arrays from a table by its content, or by its ending if that fails."""
    if not os.path.isfile(file):  # a pipe can be read only once
        return False
    with open(file, "rb") as stream:
        head = stream.read(MAT_HEADER)
    first_is_array = head.startswith(b"PK\x03\x04") and b".npy" in head
    endings = ".npz", ".mat", ".npy", ".pkl", ".pickle"
    known = first_is_array or _is_matlab(head) or head.startswith(HDF5)
    return known or file.lower().endswith(endings)


def from_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # what is not finite is refused later
        return np.asarray(real + 1j * imag)


def _is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def _key(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _entries(file: str) -> list[Entry]:
    with open(file, "rb") as stream:
        head = stream.read(MAT_HEADER)
    if head.startswith((MATLAB_HDF5, HDF5)):
        entries = array_formats.hdf5_entries(file, head.startswith(MATLAB_HDF5))
    elif head.startswith(b"PK"):
        entries = array_formats.npz_entries(file)
    elif _is_matlab(head):
        entries = array_formats.mat_entries(file)
    else:
        raise ValueError(f"this is no .npz or .mat file, and pickles are never opened; {SAVE}")
    with _decoding():
        return list(entries)


class Arrays:
    """The arrays in a file, each read when it is asked for. Case and underscores do not count.

    The fields of a structure count too, since MATLAB's `info(channel)` returns one.
    """

    def __init__(self, file: str) -> None:
        entries = _entries(file)
        self._readers: dict[str, Callable[[], Any]] = {name: read for name, read in entries if read}
        self._objects = any(read is None for _, read in entries)

    def __contains__(self, name: str) -> bool:
        return _key(name) in map(_key, self._readers)

    def __getitem__(self, name: str) -> np.ndarray:
        """A variable comes before a field of its name, and fields must agree with each other."""
        matches = [each for each in self._readers if _key(each) == _key(name)]
        depth = min(each.count(".") for each in matches)
        found, *others = (each for each in matches if each.count(".") == depth)
        values = self._numbers(found)
        for other in others:
            if not depth or not np.array_equal(values, self._numbers(other)):
                raise ValueError(f"both {found!r} and {other!r} could be {name}; keep one")
        return values

    def _numbers(self, name: str) -> np.ndarray:
        with _decoding():
            values = np.asarray(self._readers[name]())
            if values.dtype.names == ("real", "imag"):  # as MATLAB keeps complex numbers in HDF5
                values = from_parts(values["real"], values["imag"])
        if values.dtype.kind not in "iufc":
            raise ValueError(f"{name} must be an array of numbers, not of {values.dtype}")
        if values.size == 0:
            raise ValueError(f"{name} is empty")
        return values

    def names(self) -> str:
        """Return the names as they are spelt in the file, for a message."""
        names = sorted(self._readers, key=lambda name: name.count("."))
        shown = [repr(name[:40]) for name in names[:NAMES_SHOWN]]
        shown += ["..."] * (len(names) > NAMES_SHOWN)
        shown += ["MATLAB objects, which only MATLAB can look into"] * self._objects
        return ", ".join(shown) or "no arrays"


@contextlib.contextmanager
def _decoding() -> Iterator[None]:
    """A damaged file makes zipfile, NumPy, SciPy and h5py raise errors of a dozen kinds."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except RefusedError:
        raise
    except Exception as error:
        raise ValueError(f"the file is damaged or cut short ({error})") from None
