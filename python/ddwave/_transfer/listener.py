# SPDX-License-Identifier: GPL-3.0-or-later
"""A source and a receiver, held back to the pace at which their packets are taken."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._io.endpoint import Endpoint
from .._link.link import Link
from .._native import receiver
from .settings import ReceiveSettings

BACKLOG = 512  # messages
BUFFER = 1 << 19  # samples
PORT = pmt.intern("in")


class _Inbox(gr.sync_block):
    """Keeps the receiver's messages for another thread.

    Message queues have no limit, so it also reads the source's stream, and stops reading while
    too many wait. That holds up the source.
    """

    def __init__(self) -> None:
        super().__init__("inbox", [np.complex64], None)
        self.messages: deque[Any] = deque()
        self.set_output_multiple(BUFFER // 16)
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self.keep)

    def keep(self, message: Any) -> None:
        self.messages.append(message)

    def work(self, inputs: Any, _: Any) -> int:
        if len(self.messages) < BACKLOG:
            return len(inputs[0])
        time.sleep(0.005)
        return 0


class Listener:
    """Runs the flowgraph, with a copy of the samples to `recording` if there is one.

    `on_symbols` is given each message of the receiver's port `symbols`, from within `bursts`.
    So is `on_map` each of its port `maps`.
    """

    def __init__(
        self,
        link: Link,
        settings: ReceiveSettings,
        end: Endpoint,
        recording: Endpoint | None,
        on_symbols: Callable[[Any], None] | None = None,
        on_map: Callable[[Any], None] | None = None,
    ) -> None:
        self._on_symbols, self._on_map = on_symbols, on_map
        self.receiver = receiver(link, settings.iterations, end.samp_rate or 0)
        self._source, self._recording = end.block, recording
        self._top, self._inbox = gr.top_block(), _Inbox()
        end.block.set_min_output_buffer(0, BUFFER)
        self._top.connect(end.block, self.receiver)
        self._top.connect(end.block, self._inbox)
        if recording:
            self._top.connect(end.block, recording.block)
        for port in ["reports", "pdus"] + ["symbols"] * bool(on_symbols) + ["maps"] * bool(on_map):
            self._top.msg_connect(self.receiver, port, self._inbox, "in")
        self._top.start()
        self._waiter = threading.Thread(target=self._top.wait, daemon=True)
        self._waiter.start()

    @property
    def running(self) -> bool:
        return self._waiter.is_alive()

    @property
    def samples(self) -> int:
        return self._source.nitems_written(0)

    def bursts(self) -> Iterator[tuple[Any, bytes]]:
        """Yield the metadata and the payload, empty if it failed, of each burst that waits."""
        messages = self._inbox.messages
        while not self.running and not self._inbox.empty_p(PORT):  # the inbox can end first
            messages.append(self._inbox.delete_head_nowait(PORT))
        for _ in range(len(messages)):
            message = messages.popleft()
            if pmt.is_u8vector(pmt.cdr(message)):
                yield pmt.car(message), bytes(pmt.u8vector_elements(pmt.cdr(message)))
            elif self._on_symbols and pmt.is_c32vector(pmt.cdr(message)):
                self._on_symbols(message)
            elif self._on_map and pmt.is_f32vector(pmt.cdr(message)):
                self._on_map(message)
            elif field(message, "status") != "ok":
                yield message, b""

    def stop(self) -> None:
        heard = self.samples
        while self._recording and self.running and self._recording.block.written < heard:
            time.sleep(0.002)
        self._top.stop()
        self._waiter.join()


def field(meta: Any, key: str) -> Any:
    """Return a number or a word from a burst's metadata, or None. Quicker than converting all."""
    value = pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else None
