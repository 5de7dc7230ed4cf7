# SPDX-License-Identifier: GPL-3.0-or-later
"""A source and a receiver, held back to the pace at which their packets are taken."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..._io.endpoint import Endpoint
from ..._link.link import Link
from ..diagnosis.loudest_stretch import LoudestStretch
from ..metadata import field
from ..settings import ReceiveSettings
from .branch import Branch, branches
from .branch_choice import BranchChoice
from .inbox import Inbox

BUFFER = 1 << 19  # samples


class ReceiveFlowgraph:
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
        for branch in branches(self._top, end, link, settings):
            self._inboxes[branch] = inbox = Inbox()
            self._top.connect(end.block, inbox)
            for port in ports:
                self._top.msg_connect(branch.receiver, port, inbox, "in")
        self._choice = BranchChoice(self._inboxes, end.endless)
        self._loudest = LoudestStretch(end.kind != "file")
        self._valve = blocks.copy(gr.sizeof_gr_complex)
        self._top.connect(end.block, self._valve, self._loudest)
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
    def branch(self) -> Branch:
        """The one whose bursts count."""
        return self._choice.branch

    @property
    def receiver(self) -> Any:
        return self.branch.receiver

    def overflows(self) -> int:
        """The receiver sees only those of a radio that has a clock."""
        restarts = {tag.offset for tag in self._restarts.current_tags()} if self._restarts else ()
        return max(self._choice.asked.receiver.overflows(), len(restarts) - 1)

    def loudest(self) -> NDArray[np.complex64]:
        """Return the loudest stretch of the samples that came before the first packet."""
        return self._loudest.loudest()

    def bursts(self) -> Iterator[tuple[Any, bytes]]:
        """Yield the metadata and the payload, empty if it failed, of each burst that waits."""
        ended = not self.running
        for inbox in self._inboxes.values() if ended else ():
            inbox.keep_the_rest()
        self._choice.update(float(self.samples / self._ratio), ended)
        inbox = self._inboxes[self.branch]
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

    def stop(self) -> None:
        heard = self.samples
        while self._recording and self.running and self._recording.block.written < heard:
            time.sleep(0.002)
        self._top.stop()
        self._waiter.join()
