# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that read and write files of samples, in any of SigMF's complex datatypes."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import IO, Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .endpoint import LENGTH_TAG
from .radio_time import read_time, time_tag

RAW = {".cf32": "cf32_le", ".cs16": "ci16_le", ".cu8": "cu8", ".cs8": "ci8"}
FORMATS = [suffix[1:] for suffix in RAW]
SILENCE = np.zeros(1 << 16, np.complex64)
RETRY_MS = 1  # after a source has had nothing; GNU Radio would wait 250
USUAL = (1e-20, 1e12)  # the sizes of samples, from the tail of a pulse to unscaled 32-bit counts

# (sample, seconds). A float cannot hold a time since 1970 to within a sample.
Times = deque[tuple[int, Fraction]]


def odd_share(floats: NDArray[np.float32]) -> float:
    """Return the share of the values other than 0 whose size no sample would have."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(floats[floats != 0])
        return float(np.mean(~((sizes > USUAL[0]) & (sizes < USUAL[1])))) if sizes.size else 0


def without_odd(samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Return the samples with 0 for each part that is no number, or far too large."""
    parts = samples.view(np.float32)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(parts) < USUAL[1], parts, np.float32(0)).view(np.complex64)


class Datatype:
    """Full scale is 1: an integer of b bits counts in steps of 2**(1 - b) from its middle.

    `used_bits` is for integers that have fewer bits than the words that hold them.
    """

    def __init__(self, name: Any, used_bits: int | None = None) -> None:
        match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|24|32))(_le|_be)?", str(name))
        if not match:
            raise ValueError(
                f"cannot read samples of datatype {name!r}; they must be complex, "
                "as cf32_le, ci16_le and cu8 are"
            )
        kind, bits = match[1][0], int(match[1][1:])
        self.name = name
        self.size = bits // 4  # bytes in one sample
        self.step = 0.0 if kind == "f" else 2.0 ** (1 - (used_bits or bits))
        self._order = ">" if match[2] == "_be" else "<"
        bits = 32 if bits == 24 else bits  # WAV's 24 bits are read as the top of 32
        self._part = np.dtype(f"{self._order}{kind}{bits // 8}")
        self._scale = 1.0 if kind == "f" else 2.0 ** ((used_bits or bits) - 1)
        self._zero = self._scale if kind == "u" else 0.0

    def decode(self, data: bytes) -> NDArray[np.complex64]:
        """Return the whole samples in `data`."""
        count = len(data) // self.size * 2
        if self.size == 6:
            triples = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
            data = np.pad(triples, [(0, 0), (1, 0) if self._order == "<" else (0, 1)]).tobytes()
        parts = np.frombuffer(data, self._part, count)
        with np.errstate(all="ignore"):  # doubles may be too large, or no numbers
            values = parts.astype(np.float32, copy=False)
        if self._scale != 1:
            values = (values - np.float32(self._zero)) / np.float32(self._scale)
        return values.view(np.complex64)

    def encode(self, samples: NDArray[np.complex64]) -> bytes:
        parts: Any = samples.view(np.float32)
        if self._scale != 1:
            with np.errstate(all="ignore"):
                steps = np.clip(np.rint(parts * self._scale), -self._scale, self._scale - 1)
            parts = np.where(np.isnan(steps), 0, steps) + self._zero
        return parts.astype(self._part, copy=False).tobytes()


class Samples(NamedTuple):
    """A recording that has been opened."""

    pieces: Iterable[bytes]
    datatype: Datatype
    rate: float | None = None
    freq: float | None = None
    times: Times | None = None  # reading may add to them
    channels: int = 1  # whose samples take turns
    tracks: int = 0  # a WAV file's channels, which may be sound


class Reader(gr.sync_block):
    """Plays the samples, with their times as `rx_time` tags.

    A fault ends the stream and is kept in `error`. `pieces` may be wrapped before the start.
    Each of the `picked` channels has an output.
    """

    def __init__(self, samples: Samples, picked: Sequence[int] = (0,)) -> None:
        super().__init__("sample_reader", None, [np.complex64] * len(picked))
        self.channels, self._picked = samples.channels, picked
        self.error: Exception | None = None
        self.has_ended = False
        self.set_blkd_input_timer_value(RETRY_MS)
        self.datatype, self.pieces = samples.datatype, iter(samples.pieces)
        self._times = deque() if samples.times is None else samples.times
        self._ready, self._rest = SILENCE[:0, None], b""

    def work(self, _: Any, outputs: Any) -> int:
        if not len(self._ready):
            try:
                data = self._rest + next(self.pieces)
            except StopIteration:
                self.has_ended = True
                return -1
            except Exception as error:  # one that escaped would hang the flowgraph
                self.error, self.has_ended = error, True
                return -1
            whole = len(data) - len(data) % (self.datatype.size * self.channels)
            self._ready = self.datatype.decode(data[:whole]).reshape(-1, self.channels)
            self._rest = data[whole:]
        count = min(len(outputs[0]), len(self._ready))
        for output, channel in zip(outputs, self._picked):
            output[:count] = self._ready[:count, channel]
        self._ready = self._ready[count:]
        while self._times and self._times[0][0] < self.nitems_written(0) + count:
            sample, seconds = self._times.popleft()
            self.add_item_tag(0, sample, pmt.intern("rx_time"), time_tag(seconds))
        return count


class Writer(gr.sync_block):
    """Writes samples to `file`, and tells `notes` of each burst and each `rx_time`.

    Bursts start at least `spacing` samples apart. A fault is kept in `error`. The samples of
    several `channels` take turns.
    """

    def __init__(
        self, file: IO[bytes], datatype: Datatype, notes: Any = None, channels: int = 1
    ) -> None:
        super().__init__("sample_writer", [np.complex64] * channels, None)
        self.error: Exception | None = None
        self.notes = notes
        self.spacing = 0
        self._is_cut = False
        self.written = 0
        self._file, self._datatype, self._next_burst = file, datatype, 0

    def work(self, inputs: Any, _: Any) -> int:
        samples, done = inputs[0] if len(inputs) == 1 else np.stack(inputs, 1), 0
        try:
            for tag in self.get_tags_in_window(0, 0, len(samples)):
                at = tag.offset - self.nitems_read(0)
                self._write(samples[done:at])
                done = at
                self._note(pmt.symbol_to_string(tag.key), tag.value)
            self._write(samples[done:])
        except EOFError:
            return -1
        except Exception as error:  # one that escaped would hang the flowgraph
            self.error = error
            return -1
        return len(samples)

    def cut(self) -> None:
        """End the file in the next silence between bursts, which could take minutes to write."""
        self._is_cut = True

    def _write(self, samples: NDArray[np.complex64]) -> None:
        self._file.write(self._datatype.encode(samples))
        self.written += len(samples)

    def _note(self, key: str, value: Any) -> None:
        if key == LENGTH_TAG:
            while self.written < self._next_burst:
                if self._is_cut:
                    raise EOFError
                self._write(SILENCE[: self._next_burst - self.written])
            self._next_burst = self.written + self.spacing
            if self.notes:
                self.notes.burst(self.written, pmt.to_long(value))
        elif key == "rx_time" and self.notes:
            self.notes.time(self.written, read_time(value))
