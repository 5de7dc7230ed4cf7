# SPDX-License-Identifier: GPL-3.0-or-later
"""What a .npz, a .mat and an HDF5 file hold, listed without reading their arrays.

A field of a structure is listed as `structure.field`.
"""

from __future__ import annotations

import contextlib
import functools
import io
import math
import os
import struct
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, Optional

import numpy as np

from .._doctor.system import package_names

MAX_MEGABYTES = 1000  # of one array, unpacked
MAT_HEADER = 128  # bytes, of which the last two tell the byte order
MAT_TAG = 8  # bytes before each variable: its type and its size
VARIABLE_HEAD = 1 << 12  # bytes, which hold a variable's name, class and shape
MAX_DEPTH = 4  # of structures within structures
HDF5 = b"\x89HDF"
MATLAB_HDF5 = b"MATLAB 7.3"
NOT_NUMBERS = (b"char", b"cell", b"logical", b"function_handle")  # MATLAB's classes

Entry = tuple[str, Optional[Callable[[], Any]]]  # a name and its reader; None for a MATLAB object


class RefusedError(ValueError):
    """Ours, among the errors of the libraries."""


def _check_size(name: str, size: int) -> None:
    if size > MAX_MEGABYTES * 10**6:
        raise RefusedError(f"{name} is larger than the limit of {MAX_MEGABYTES} MB; save a part")


def npz_entries(file: str) -> Iterator[Entry]:
    def read(member: str, name: str) -> np.ndarray:
        npy = np.lib.format
        with zipfile.ZipFile(file) as archive, archive.open(member) as stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                stream
            )
            if kind.hasobject:
                raise RefusedError(
                    f"{name} holds pickled objects, which are never opened; save plain numbers"
                )
            _check_size(name, math.prod(shape) * kind.itemsize)
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    with zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            yield name, functools.partial(read, member, name)


def mat_entries(file: str) -> Iterator[Entry]:
    """SciPy cannot list a file that has an object in it, so it is shown one variable at a time."""
    from scipy.io import loadmat, whosmat

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        _check_size(name, math.prod(shape) * (8 if kind == "single" else 16))
        return loadmat(file, appendmat=False, variable_names=[name])[name]

    for head in _variable_heads(file):
        try:
            name, shape, kind = whosmat(io.BytesIO(head))[0]
        except TypeError:  # an object has no shape
            name, shape, kind = "", (), "opaque"
        if kind == "opaque":
            yield name, None
        elif not name.startswith("__"):  # the objects' own data
            yield name, functools.partial(read, name, shape, kind)
            if kind == "struct" and shape == (1, 1):
                with contextlib.suppress(Exception):  # it may have nothing to do with the channel
                    yield from _fields(name, read(name, shape, kind), MAX_DEPTH)


def _variable_heads(file: str) -> Iterator[bytes]:
    """Yield the file's header with the start of each variable in turn."""
    with open(file, "rb") as stream:
        header, end = stream.read(MAT_HEADER), os.path.getsize(file)
        while (start := stream.tell()) + MAT_TAG <= end:
            tag = stream.read(MAT_TAG)
            _, size = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
            if not 0 < size <= end - start - MAT_TAG:
                raise ValueError(f"the variable at byte {start} is not all there")
            yield header + tag + stream.read(min(size, VARIABLE_HEAD))
            stream.seek(start + MAT_TAG + size)


def _fields(name: str, structure: np.ndarray, depth: int) -> Iterator[Entry]:
    if depth and getattr(structure, "shape", None) == (1, 1):
        for field in structure.dtype.names or ():
            value = structure[0, 0][field]
            is_object = type(value).__name__ == "MatlabOpaque"
            yield f"{name}.{field}", None if is_object else functools.partial(np.asarray, value)
            yield from _fields(f"{name}.{field}", value, depth - 1)


def hdf5_entries(file: str, from_matlab: bool) -> Iterator[Entry]:
    """MATLAB's -v7.3 is HDF5 with the axes in reverse order."""
    try:
        import h5py
    except ImportError:
        raise RefusedError(
            "this is an HDF5 file, as MATLAB's -v7.3 writes, and needs the h5py package; "
            f"install {package_names('python3-h5py')}, or use MATLAB's save -v7"
        ) from None

    def read(path: str, name: str) -> Any:
        with h5py.File(file, "r") as root:
            data = root[path]
            if isinstance(data, h5py.Group) or data.attrs.get("MATLAB_class") in NOT_NUMBERS:
                return np.array(None)
            if data.external or data.is_virtual:
                raise RefusedError(f"{name} is kept in another file; save it in this one")
            if data.attrs.get("MATLAB_empty") or data.shape is None:
                return np.zeros(0)
            _check_size(name, data.size * data.dtype.itemsize)
            return np.transpose(data[()]) if from_matlab else data[()]

    def walk(group: Any, prefix: str, depth: int) -> Iterator[Entry]:
        for key in group:
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            member, name = group[key], prefix + key
            if "MATLAB_object_decode" in member.attrs:
                yield name, None
                continue
            yield name, functools.partial(read, member.name, name)
            if depth and isinstance(member, h5py.Group):
                yield from walk(member, f"{name}.", depth - 1)

    with h5py.File(file, "r") as root:
        yield from walk(root, "", MAX_DEPTH)
