# SPDX-License-Identifier: GPL-3.0-or-later
"""A source and a receiver, held back to the pace at which their packets are taken."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor
from ..._io.shortfall import Shortfall
from ..._link.link import Link
from ..._messages import si
from ..diagnosis.loudest_stretch import LoudestStretch
from ..metadata import field, replaced
from ..running import Flowgraph, wait_for
from ..settings import ReceiveSettings
from .branch import BUFFER as BRANCH_BUFFER
from .branch import Branch, branches, shut
from .branch_choice import BranchChoice
from .carrier import Carrier
from .inbox import Inbox
from .restarts import Restarts
from .tuner import Tuner
from .unstretching import with_stretch

BUFFER = 1 << 19  # samples


class ReceiveFlowgraph:
    """Runs the flowgraph, with a copy of the samples to `recording` if there is one.

    `on_symbols` is given each message of the receiver's port `symbols`, from within `bursts`.
    So is `on_map` each of its port `maps`. `wake` is called on another thread when `bursts`
    may have something.
    """

    def __init__(
        self,
        link: Link,
        settings: ReceiveSettings,
        end: Endpoint,
        recording: Endpoint | None,
        monitor: Monitor,
        on_symbols: Callable[[Any], None] | None = None,
        on_map: Callable[[Any], None] | None = None,
        wake: Callable[[], object] | None = None,
    ) -> None:
        self._on_symbols, self._on_map = on_symbols, on_map
        self._source, self._recording = end.block, recording
        self._ratio = end.band.ratio(end.samp_rate)
        self._top = Flowgraph({"the source": end}, monitor)
        self._carrier = Carrier(end, link, anchored=settings.offset is not None)
        self._tuner, self._end, self._monitor = Tuner(end, self._carrier), end, monitor
        self._is_own, self._told = False, 0.0
        for output in range(max(end.ports) + 1):
            end.block.set_min_output_buffer(output, max(BUFFER, self._tuner.input_buffer))
            if output not in end.ports:
                self._top.connect((end.block, output), blocks.null_sink(gr.sizeof_gr_complex))
        for antenna, stream in enumerate(end.streams):
            self._tuner.set_min_output_buffer(antenna, BRANCH_BUFFER)
            self._top.connect(stream, (self._tuner, antenna))
            if recording:
                self._top.connect(stream, recording.streams[antenna])
        ports = ["reports", "pdus"] + ["symbols"] * bool(on_symbols) + ["maps"] * bool(on_map)
        self._inboxes = {}
        for branch in branches(self._top, self._tuner, end, link, settings):
            self._inboxes[branch] = inbox = Inbox(wake)
            self._top.connect(end.block, inbox)
            for port in ports:
                self._top.msg_connect(branch.receiver, port, inbox, "in")
        self._choice = BranchChoice(self._inboxes, end.endless)
        self._loudest = LoudestStretch(end.kind != "file")
        self._valve = blocks.copy(gr.sizeof_gr_complex)
        self._top.connect(end.streams[0], self._valve, self._loudest)
        self._restarts = Restarts() if end.kind == "soapy" else None
        if self._restarts:
            self._top.connect(end.block, self._restarts)
        self._shortfall = Shortfall(end.samp_rate or 1)
        self._top.start()

    @property
    def running(self) -> bool:
        return self._top.running

    def check(self) -> None:
        """Raise if a block has died."""
        self._top.check()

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
        """The receiver sees only those of a radio that has a clock, and some show no sign."""
        restarts = self._restarts.count if self._restarts else 0
        return max(self._choice.asked.receiver.overflows(), restarts) or self._shortfall.overflows

    def loudest(self) -> NDArray[np.complex64]:
        """Return the loudest stretch of the samples that came before the first packet."""
        return self._loudest.loudest()

    def bursts(self) -> Iterator[tuple[Any, bytes]]:
        """Yield the metadata and the payload, empty if it failed, of each burst that waits."""
        ended = not self.running
        if self._end.is_radio and self._end.kind != "uhd":
            self._shortfall.update(self.samples, time.monotonic())
        for inbox in self._inboxes.values() if ended else ():
            inbox.keep_the_rest()
        self._choice.update(float(self.samples / self._ratio), ended)
        inbox = self._inboxes[self.branch]
        for _ in range(len(inbox.messages)):
            message = inbox.messages.popleft()
            if pmt.is_u8vector(pmt.cdr(message)):
                shut(self._valve)
                payload = bytes(pmt.u8vector_elements(pmt.cdr(message)))
                meta, self._is_own = self.branch.in_source(pmt.car(message)), False
                yield self._untuned(meta), payload
                self._follow(meta)
            elif self._on_symbols and pmt.is_c32vector(pmt.cdr(message)):
                self._on_symbols(
                    pmt.cons(self._untuned(pmt.car(message), self._ratio), pmt.cdr(message))
                )
            elif self._on_map and pmt.is_f32vector(pmt.cdr(message)):
                self._on_map(message)
            elif field(message, "status") != "ok":
                yield self._untuned(self.branch.in_source(message)), b""

    def disown(self) -> None:
        """The packet that `bursts` has just given came from this station's own transmitter."""
        self._is_own = True

    def _untuned(self, meta: Any, ratio: Fraction | int = 1) -> Any:
        """Return the metadata with the tuner's shift, and any stretch, in its offsets."""
        meta = with_stretch(meta, self._end.sound)
        if len(self._carrier.moves) == 1:
            return meta
        shift = self._carrier.shift_of(round(field(meta, "position") * ratio))
        offset = field(meta, "frequency_offset") + (-shift if self.branch.mirrored else shift)
        return replaced(meta, "frequency_offset", pmt.from_double(offset))

    def _follow(self, meta: Any) -> None:
        position, offset = field(meta, "position"), field(meta, "frequency_offset")
        offset *= -1 if self.branch.mirrored else 1
        shift = self._carrier.shift_of(position)
        self._carrier.heard(offset + shift, self._is_own)
        if self._is_own:
            return
        self._tuner.heard(position, offset)
        if shift and (not self._told or abs(shift - self._told) > 1):
            self._told, rate = shift, self._end.samp_rate
            away = abs(offset + shift) / self._carrier.per_symbol
            far = si(away * rate, "Hz", 4) if rate else f"{away:.1%} of the sample rate"
            side = "above" if shift > 0 else "below"
            self._monitor.remark(f"found the signal {far} {side} its expected place; following it")

    def stop(self, is_urgent: Callable[[], bool]) -> None:
        """Let the recording catch up, and stop. `bursts` then has all that the receiver held."""
        heard, writer = self.samples, self._recording.block if self._recording else None

        def has_caught_up() -> bool:
            time.sleep(0.002)
            return not writer or writer.written >= heard or bool(writer.error) or not self.running

        wait_for(has_caught_up, is_urgent)
        self._top.stop(is_urgent)
