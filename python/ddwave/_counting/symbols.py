# SPDX-License-Identifier: GPL-3.0-or-later
"""Known vectors of symbols and their bit errors, as blocks for the two ends of a chain."""

from __future__ import annotations

import collections
import hashlib
import math
import threading
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _native
from .._checks import whole_in
from .._lifetime import keep_alive
from .._messages import counted

PERIOD = 61  # vectors; a prime, so that a lost burst of a usual length shows
LEAST_BITS = 64  # in a vector, to tell it from the others
SIGMAS = 5  # by which a vector's errors must fall below chance for it to be recognised


def _known_bits(length: int, modulation: str) -> NDArray[np.uint8]:
    """Return bits[vector, bit], from SHAKE128 so that any two machines agree."""
    bits = whole_in("length", length, 1, _native.MAX_N) * _native.bits_per_symbol(modulation)
    if bits < LEAST_BITS:
        raise ValueError(
            f"length={length} holds {bits} bits of {modulation}; a vector needs {LEAST_BITS} "
            "or more to be told from the others"
        )
    stream = hashlib.shake_128(b"known symbols").digest(PERIOD * bits)
    return (np.frombuffer(stream, np.uint8) % 2).astype(np.uint8).reshape(PERIOD, bits)


class known_symbols(gr.sync_block):
    """Vectors of `length` symbols that a `bit_error_counter` knows. They repeat without end."""

    def __init__(self, length: int, modulation: str = "qpsk") -> None:
        modulation = str(modulation).lower()
        bits = _known_bits(length, modulation)
        self._symbols = _native.map_bits(bits, modulation).reshape(PERIOD, -1)
        super().__init__("known_symbols", None, [(np.complex64, int(length))])
        step = 512 // math.gcd(int(length), 512)  # whole pages, or GNU Radio rounds up and warns
        self.set_min_output_buffer(0, step * math.ceil(max(8192 / length, 4) / step))
        self._sent = 0
        keep_alive(self)

    def work(self, _: Any, outputs: Any) -> int:
        count = len(outputs[0])
        outputs[0][:] = self._symbols[(self._sent + np.arange(count)) % PERIOD]
        self._sent += count
        return count


class bit_error_counter(gr.sync_block):
    """Counts the wrong bits in equalized vectors of `known_symbols`, sliced as they are.

    It tells by a vector's content which one it is, so lost bursts do not upset it. One that it
    cannot recognise counts as the next in turn. `window` limits all counts to so many of the
    latest vectors; with 0 they are over all.
    """

    def __init__(self, length: int, modulation: str = "qpsk", window: int = 0) -> None:
        self._modulation = str(modulation).lower()
        self._known = _known_bits(length, self._modulation)
        self._window = whole_in("window", window, 0)
        super().__init__("bit_error_counter", [(np.complex64, int(length))], None)
        size = self._known.shape[1]
        self._recognised = (size - SIGMAS * math.sqrt(size)) / 2  # errors, at most
        self._next, self._aligned = 0, False
        self._lock = threading.Lock()
        self._latest: collections.deque[tuple[int, int]] = collections.deque()
        self._vectors = self._errors = self._lost = 0
        keep_alive(self)

    def errors(self) -> int:
        return self._errors

    def bits(self) -> int:
        return self._vectors * self._known.shape[1]

    def lost(self) -> int:
        """Return how many vectors never came. A gap counts modulo 61, and adds no errors."""
        return self._lost

    def ber(self) -> float:
        """Return the bit error rate, which is NaN until a vector has come."""
        with self._lock:
            return self._errors / self.bits() if self._vectors else math.nan

    def summary(self) -> str:
        """Return the rate and its counts as one line, for a label."""
        with self._lock:
            errors, bits, lost = self._errors, self.bits(), self._lost
        if not bits:
            return "nothing received"
        rate = f"{errors / bits:.1e}" if errors else "0"
        return f"{rate} ({errors:,} of {bits:,} bits wrong, {counted(lost, 'block')} lost)"

    def work(self, inputs: Any, _: Any) -> int:
        count = len(inputs[0])
        for bits in _native.demap_symbols(inputs[0], self._modulation).reshape(count, -1):
            self._add(*self._compare(bits))
        return count

    def _compare(self, bits: NDArray[np.uint8]) -> tuple[int, int]:
        """Return a vector's errors, and how many vectors were lost before it."""
        errors, skipped = int(np.count_nonzero(bits != self._known[self._next])), 0
        if errors > self._recognised:
            each = np.count_nonzero(bits != self._known, axis=1)
            if each.min() <= self._recognised:
                errors, skipped = int(each.min()), int(each.argmin() - self._next) % PERIOD
        lost = skipped * self._aligned  # a receiver may start late
        self._aligned |= errors <= self._recognised
        self._next = (self._next + skipped + 1) % PERIOD
        return errors, lost

    def _add(self, errors: int, lost: int) -> None:
        with self._lock:
            self._vectors += 1
            if self._window:
                self._latest.append((errors, lost))
            if len(self._latest) > self._window:
                old_errors, old_lost = self._latest.popleft()
                errors, lost = errors - old_errors, lost - old_lost
                self._vectors -= 1
            self._errors += errors
            self._lost += lost
