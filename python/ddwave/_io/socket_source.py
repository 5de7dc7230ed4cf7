# SPDX-License-Identifier: GPL-3.0-or-later
"""A ZeroMQ PULL source that takes samples with or without tags. GNU Radio's must be told which."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._messages import Warn, si
from .byte_stream import POLL_MS
from .samples import RETRY_MS
from .tag_header import Tag, read_header


class SocketSource(gr.sync_block):
    """Plays the messages of a connected `socket`. A fault ends the stream and is kept in `error`.

    Of the sender's tags it passes on `rx_rate`, and `rx_time` once the rate is known: at a rate
    that is only assumed, each time would look like an overflow.
    """

    def __init__(self, socket: Any, samp_rate: float, is_assumed: bool, warn: Warn) -> None:
        super().__init__("socket_source", None, [np.complex64])
        self.error: Exception | None = None
        self.set_blkd_input_timer_value(RETRY_MS)
        self._socket, self._rate, self._is_assumed, self._warn = socket, samp_rate, is_assumed, warn
        self._ready = np.zeros(0, np.complex64)
        self._tags: deque[tuple[int, str, Any]] = deque()

    def work(self, _: Any, outputs: Any) -> int:
        out, done, first = outputs[0], 0, self.nitems_written(0)
        while done < len(out) and not self.error:
            if not len(self._ready):
                if not self._socket.poll(0 if done else POLL_MS):
                    break
                try:
                    self._load(self._socket.recv(), first + done)
                except ValueError as error:
                    self.error = error.with_traceback(None)
                if not len(self._ready):
                    break
            count = min(len(out) - done, len(self._ready))
            out[done : done + count], self._ready = self._ready[:count], self._ready[count:]
            done += count
        while self._tags and self._tags[0][0] < first + done:
            sample, key, value = self._tags.popleft()
            self.add_item_tag(0, sample, pmt.intern(key), value)
        return -1 if self.error and not done else done

    def _load(self, message: bytes, first: int) -> None:
        start, tags = read_header(message)
        if (size := len(message) - start) % gr.sizeof_gr_complex:
            raise ValueError(
                f"a message has {size:,} bytes, and a sample takes 8; "
                "the sender must be a ZMQ PUSH Sink whose type is complex"
            )
        self._ready = np.frombuffer(message, np.complex64, offset=start)
        for tag in sorted(tags):  # at one sample, that puts the rate before the time
            if 0 <= tag.sample < len(self._ready) and (value := self._value(tag)) is not None:
                self._tags.append((first + tag.sample, tag.key.decode(), value))

    def _value(self, tag: Tag) -> Any:
        if not all(0 <= number < 2**63 for number in tag.numbers):
            return None
        if tag.key == b"rx_rate" and len(tag.numbers) == 1 and (rate := tag.numbers[0]) >= 1:
            self._is_assumed = False
            if not math.isclose(rate, self._rate, rel_tol=1e-6):
                self._warn(
                    f"the sender's tags say {si(rate, 'S/s')}, not {si(self._rate, 'S/s')}; "
                    "for true figures in hertz and seconds, give that as --samp-rate"
                )
            return pmt.from_double(rate)
        if tag.key == b"rx_time" and len(tag.numbers) == 2 and not self._is_assumed:
            whole, fraction = tag.numbers
            return pmt.make_tuple(
                pmt.from_uint64(int(whole)), pmt.from_double(fraction + whole % 1)
            )
        return None
