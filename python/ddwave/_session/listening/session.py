# SPDX-License-Identifier: GPL-3.0-or-later
"""What any reception does, whatever its packets hold: the log, notes and the radio's health."""

from __future__ import annotations

import time
from typing import IO, Any

from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor
from ..._link.link import Link
from ..._messages import counted
from ..metadata import field
from ..reporting.log import Entries, Entry, as_line, facts
from ..reporting.packet_stats import Contents, PacketStats
from .flowgraph import ReceiveFlowgraph

SILENT = 3  # seconds without a sample, which no working radio leaves
OVERFLOW = (
    "overflow: this machine fell behind the radio and samples were lost; "
    "lower --samp-rate or --iterations, or use tx --repeat"
)
INVERTED = "the spectrum is inverted, as when I and Q are swapped; decoding it the other way round"


class ReceiveSession:
    def __init__(
        self,
        flowgraph: ReceiveFlowgraph,
        monitor: Monitor,
        end: Endpoint,
        link: Link,
        recording: Endpoint | None,
        log: IO[bytes] | None,
    ) -> None:
        self.flowgraph, self.stats, self.end = flowgraph, PacketStats(end), end
        self.logs, self._entries = log is not None, Entries(end, link, with_paths=log is not None)
        self._monitor, self._link, self._log = monitor, link, log
        self._notes = recording.block.notes if recording else None
        self._samples, self._moved = 0, time.monotonic()

    def note(self, meta: Any, payload: bytes, contents: Contents | None) -> None:
        self.log(self.hear(meta, payload, contents))

    def hear(self, meta: Any, payload: bytes, contents: Contents | None) -> Entry:
        """Take note of a burst, and return its entry, for a job that logs it later."""
        entry = self._entries.entry(meta, payload) | (contents.logged if contents else {})
        self.stats.count(entry, contents)
        if self.flowgraph.branch.mirrored:
            self._monitor.warn_once(INVERTED)
        if self._notes and (count := field(meta, "samples")):
            self._notes.burst(field(meta, "position"), count, **facts(meta))
        return entry

    def log(self, entry: Entry) -> None:
        if self._log:
            self._log.write(as_line(entry))

    def settle(self, busy: bool) -> None:
        """All the bursts that waited have been noted; `busy` if there were any."""
        if busy and self._log:
            self._log.flush()
        if self.overflows() and self.end.kind != "file":
            self._monitor.warn_once(OVERFLOW)

    def idle(self) -> None:
        """Wait a moment, and see that a radio still delivers."""
        samples, now = self.flowgraph.samples, time.monotonic()
        if samples != self._samples:
            self._samples, self._moved = samples, now
        elif self.end.is_radio and now - self._moved > SILENT:
            self._monitor.warn_once("the radio delivers no samples; check its cable")
        time.sleep(0.005)

    def overflows(self) -> int:
        return max(self.flowgraph.overflows(), self._monitor.letters[b"sO"])

    def summarize(self, line: str = "") -> None:
        """Say `line`, and what was lost through this machine's fault."""
        overflows = self.overflows()
        parts = [line] * bool(line) + [counted(overflows, "overflow")] * (overflows > 0)
        if parts:
            self._monitor.note(", ".join(parts))
        if abandoned := self.flowgraph.receiver.abandoned():
            self._monitor.warn(
                f"gave up on {counted(abandoned, 'burst')} to keep up with the radio; "
                "lower the sample rate, or keep the samples with --record and read them later"
            )

    def why_nothing(self, if_foreign: str) -> str:
        return if_foreign if self.stats.packets or self.stats.foreign else self.what_was_seen()

    def what_was_seen(self) -> str:
        """Call it once the flowgraph has stopped."""
        from ..diagnosis.explanation import what_was_seen  # SciPy is slow to load

        samples, failures = self.flowgraph.loudest(), self.stats.failures
        heard = (
            f"{counted(failures, 'burst')} could not be read" if failures else "no burst was found"
        )
        return f"{heard}: {what_was_seen(samples, self.end, self._link)}"
