# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls the single stages of the receiver that `stages/door.cc` lays open."""

import contextlib
import ctypes
import functools
from pathlib import Path

import numpy as np
from gnuradio import ddwave

PATH = np.dtype([("delay", float), ("doppler", float), ("gain", complex)])


@functools.cache
def _library():
    file = Path(ddwave.__file__).parents[3] / "tests/stages/libddwave-stages.so"
    assert file.exists(), f"{file} is missing; ./run test builds it"
    return ctypes.CDLL(str(file))


def _argument(value):
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return ctypes.c_void_p(value.ctypes.data)
    return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int(value)


def call(name, *arguments):
    """Arrays go as pointers, so they must have the types that the function declares."""
    return getattr(_library(), name)(*map(_argument, arguments))


def singles(values):
    kind = {"c": np.complex64, "f": np.float32, "i": np.int32}[np.asarray(values).dtype.kind]
    return np.ascontiguousarray(values, kind)


@contextlib.contextmanager
def clock(step):
    """Each look that a live receiver takes at the time finds it `step` seconds later."""
    call("set_clock_step", float(step))
    try:
        yield
    finally:
        call("set_clock_step", -1.0)
