# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp's OFDM frames, uncoded QPSK with a CRC-32, through its C interface."""

from __future__ import annotations

import ctypes
import ctypes.util
from typing import Any

import numpy as np

POINTER, UINT = ctypes.c_void_p, ctypes.c_uint
HEADER = bytes(8)


class _FrameStats(ctypes.Structure):
    _fields_ = (("levels", ctypes.c_float * 3), ("symbols", POINTER), ("modes", UINT * 6))


class _Counts(ctypes.Structure):
    _fields_ = (("detected", UINT), ("headers", UINT), ("payloads", UINT), ("size", ctypes.c_ulong))


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, UINT, POINTER, UINT, UINT, _FrameStats, POINTER)


def available() -> bool:
    return ctypes.util.find_library("liquid") is not None


class Modem:
    """`ofdmflexframegen` and `ofdmflexframesync` for one size of block."""

    def __init__(self, n: int, cp_len: int) -> None:
        self._c = c = ctypes.CDLL(ctypes.util.find_library("liquid"))
        c.ofdmflexframegen_create.restype = c.ofdmflexframesync_create.restype = POINTER
        c.ofdmflexframesync_get_framedatastats.restype = _Counts
        none = c.liquid_getopt_str2fec(b"none")
        modes = c.liquid_getopt_str2crc(b"crc32"), none, none, c.liquid_getopt_str2mod(b"qpsk")
        self._shape = n, cp_len, 0, None
        self._sender = POINTER(c.ofdmflexframegen_create(*self._shape, (UINT * 4)(*modes)))
        self._frames = np.zeros(0, np.complex64)

    def send(self, payloads: list[bytes]) -> np.ndarray:
        """Return the frames, for payloads of one length. The next call reuses the array."""
        c, sender = self._c, self._sender
        c.ofdmflexframegen_assemble(sender, HEADER, payloads[0], len(payloads[0]))
        length = (c.ofdmflexframegen_getframelen(sender) + 1) * sum(self._shape[:2])
        if self._frames.size != length * len(payloads):
            self._frames = np.zeros(length * len(payloads), np.complex64)
        address = self._frames.ctypes.data
        for k, payload in enumerate(payloads):
            c.ofdmflexframegen_assemble(sender, HEADER, payload, len(payload))
            c.ofdmflexframegen_write(sender, POINTER(address + 8 * length * k), length)
        return self._frames

    def count(self, samples: np.ndarray, callback: Any = None) -> int:
        """Return how many payloads pass their CRC. Without a callback, no Python runs."""
        listener = POINTER(self._c.ofdmflexframesync_create(*self._shape, callback, None))
        self._c.ofdmflexframesync_execute(listener, POINTER(samples.ctypes.data), samples.size)
        counts = self._c.ofdmflexframesync_get_framedatastats(listener)
        self._c.ofdmflexframesync_destroy(listener)
        return counts.payloads

    def receive(self, samples: np.ndarray) -> list[bytes]:
        found = []

        def keep(_: int, __: int, payload: int, length: int, valid: int, *___: Any) -> int:
            if valid:
                found.append(ctypes.string_at(payload, length))
            return 0

        self.count(samples, _Callback(keep))
        return found
