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
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._io.endpoint import Endpoint
from .._link.link import Link
from .branch import Branch, branches
from .settings import ReceiveSettings
from .witness import Witness

BACKLOG = 512  # messages
BUFFER = 1 << 19  # samples
LAG = 256  # samples that a branch's filter and receiver may hold back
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
        self._source, self._recording = end.block, recording
        self._ratio = end.band.ratio(end.samp_rate)
        self._top = gr.top_block()
        end.block.set_min_output_buffer(0, BUFFER)
        if recording:
            self._top.connect(end.block, recording.block)
        ports = ["reports", "pdus"] + ["symbols"] * bool(on_symbols) + ["maps"] * bool(on_map)
        self._inboxes = {}
        for branch in branches(self._top, end, link, settings.iterations):
            self._inboxes[branch] = inbox = _Inbox()
            self._top.connect(end.block, inbox)
            for port in ports:
                self._top.msg_connect(branch.receiver, port, inbox, "in")
        self.branch = self._asked = next(iter(self._inboxes))  # whose bursts count
        self._guessed_at: float | None = None
        self._witness, self._valve = Witness(end.kind != "file"), blocks.copy(gr.sizeof_gr_complex)
        self._top.connect(end.block, self._valve, self._witness)
        self._restarts = None
        if end.kind == "soapy":  # gr-soapy tags the rate at the start, and after each overflow
            self._restarts = blocks.tag_debug(gr.sizeof_gr_complex, "restarts", "rx_rate")
            self._restarts.set_display(False)
            self._restarts.set_save_all(True)
            self._top.connect(end.block, self._restarts)
        self._top.start()
        self._waiter = threading.Thread(target=self._top.wait, daemon=True)
        self._waiter.start()

    @property
    def running(self) -> bool:
        return self._waiter.is_alive()

    @property
    def samples(self) -> int:
        return self._source.nitems_written(0)

    @property
    def receiver(self) -> Any:
        return self.branch.receiver

    def overflows(self) -> int:
        """The receiver sees only those of a radio that has a clock."""
        restarts = {tag.offset for tag in self._restarts.current_tags()} if self._restarts else ()
        return max(self._asked.receiver.overflows(), len(restarts) - 1)

    def loudest(self) -> NDArray[np.complex64]:
        """Return the loudest stretch of the samples that came before the first packet."""
        return self._witness.loudest()

    def bursts(self) -> Iterator[tuple[Any, bytes]]:
        """Yield the metadata and the payload, empty if it failed, of each burst that waits."""
        ended = not self.running
        self._choose(ended)
        inbox = self._inboxes[self.branch]
        while ended and not inbox.empty_p(PORT):  # the inbox can end first
            inbox.messages.append(inbox.delete_head_nowait(PORT))
        for _ in range(len(inbox.messages)):
            message = inbox.messages.popleft()
            if pmt.is_u8vector(pmt.cdr(message)):
                self._valve.set_enabled(False)
                payload = bytes(pmt.u8vector_elements(pmt.cdr(message)))
                yield self.branch.in_source(pmt.car(message)), payload
            elif self._on_symbols and pmt.is_c32vector(pmt.cdr(message)):
                self._on_symbols(message)
            elif self._on_map and pmt.is_f32vector(pmt.cdr(message)):
                self._on_map(message)
            elif field(message, "status") != "ok":
                yield self.branch.in_source(message), b""

    def _choose(self, ended: bool) -> None:
        """Take a guess that has read a header, once the branch that was asked for has had the
        same samples and read none. A radio's image of the signal is mirrored too."""
        reading = [branch for branch in self._inboxes if _has_read(branch)]
        if reading and reading[0] is not self._asked:
            if self._guessed_at is None:
                self._guessed_at = float(self.samples / self._ratio) - LAG
            if not ended and self._asked.receiver.nitems_read(0) < self._guessed_at:
                return
        if reading:
            self.branch = self._asked if _has_read(self._asked) else reading[0]
        for branch, inbox in self._inboxes.items():
            if branch is not self.branch and reading:
                branch.shut()
            if branch is not self.branch and (reading or len(inbox.messages) >= BACKLOG // 2):
                self._forget(branch)

    def _forget(self, branch: Branch) -> None:
        """Drop the messages that wait, unless the branch has just begun to count."""
        messages = self._inboxes[branch].messages
        count = len(messages)
        if not _has_read(branch) or (_has_read(self.branch) and branch is not self._asked):
            for _ in range(count):
                messages.popleft()

    def stop(self) -> None:
        heard = self.samples
        while self._recording and self.running and self._recording.block.written < heard:
            time.sleep(0.002)
        self._top.stop()
        self._waiter.join()


def _has_read(branch: Branch) -> bool:
    return branch.receiver.packets() + branch.receiver.crc_failures() > 0


def field(meta: Any, key: str) -> Any:
    """Return a number or a word from a burst's metadata, or None. Quicker than converting all."""
    value = pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else None
