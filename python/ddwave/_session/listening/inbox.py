# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's messages, kept for the thread that deals with them."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..metadata import field

BACKLOG = 512  # messages
STEP = 1 << 15  # samples, so that a source's small transfers do not each wake Python
PORT = pmt.intern("in")


class Inbox(gr.sync_block):
    """Message queues have no limit, so it also reads the source's stream, and stops reading while
    too many messages wait. That holds up the source."""

    def __init__(self, wake: Callable[[], object] | None = None) -> None:
        super().__init__("inbox", [np.complex64], None)
        self.messages: deque[Any] = deque()
        self._wake = wake
        self.has_header = self.has_packet = False
        self.first_offset = 0.0  # the frequency offset of the first burst whose header was read
        self.set_output_multiple(STEP)
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self.keep)

    @property
    def is_full(self) -> bool:
        return len(self.messages) >= BACKLOG

    def keep(self, message: Any) -> None:
        if not self.has_packet and not pmt.is_uniform_vector(pmt.cdr(message)):
            status = field(message, "status")
            if not self.has_header and status != "header_failed":
                self.first_offset, self.has_header = field(message, "frequency_offset"), True
            self.has_packet = status == "ok"
        self.messages.append(message)
        if self._wake:
            self._wake()

    def keep_the_rest(self) -> None:
        """Call it once the flowgraph has ended, since this block can end before the receiver."""
        while not self.empty_p(PORT):
            self.keep(self.delete_head_nowait(PORT))

    def work(self, inputs: Any, _: Any) -> int:
        if not self.is_full:
            return len(inputs[0])
        time.sleep(0.005)
        return 0
