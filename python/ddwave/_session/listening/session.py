# SPDX-License-Identifier: GPL-3.0-or-later
"""What any reception does, whatever its packets hold: the log, notes and the radio's health."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from ..._cleanup import Cleanup
from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor
from ..._io.pipes import Lines
from ..._link.link import Link
from ..._messages import counted
from ..._signals import unless_signalled
from ..metadata import field
from ..reporting.log import Entries, Entry, as_line, facts
from ..reporting.packet_stats import Contents, PacketStats
from .flowgraph import ReceiveFlowgraph
from .sparing import Sparing
from .unstretching import what_was_heard

SILENT = 3  # seconds without a sample, which no working radio leaves
DEAD = 10  # the same, after which it is given up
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
        stack: Cleanup,
        end: Endpoint,
        link: Link,
        recording: Endpoint | None,
        log: Lines | None,
        sparing: Sparing | None,
    ) -> None:
        self.flowgraph, self.stats, self.end = flowgraph, PacketStats(end), end
        self._entries = Entries(end, link, with_paths=log is not None)
        self._monitor, self._link, self._log = monitor, link, log
        self._sparing = sparing
        self._notes = recording.block.notes if recording else None
        self._stack, self._samples, self._silence = stack, 0, 0.0

    def note(self, meta: Any, payload: bytes, contents: Contents | None) -> None:
        self.log(self.hear(meta, payload, contents))

    def hear(self, meta: Any, payload: bytes, contents: Contents | None) -> Entry:
        """Take note of a burst, and return its entry, for a job that logs it later."""
        entry = self._entries.entry(meta, payload) | (contents.logged if contents else {})
        self.stats.count(entry, contents)
        if self._sparing and payload:
            self._sparing.update(self.flowgraph.receiver, entry["measured"])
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

    def idle(self, wait: Callable[[], object] = lambda: time.sleep(0.005)) -> None:
        """Wait a moment, and see that a radio still delivers."""
        self.flowgraph.check()
        began = time.monotonic()
        wait()
        # Counted in steps, since a process that was suspended has not been listening.
        self._silence += min(time.monotonic() - began, 0.1)
        if (samples := self.flowgraph.samples) != self._samples or not self.end.is_radio:
            self._samples, self._silence = samples, 0
        elif self._silence > DEAD:
            raise OSError(f"the radio has delivered no samples for {DEAD:g} s; check its cable")
        elif self._silence > SILENT:
            self._monitor.warn_once("the radio delivers no samples; check its cable")

    def run(self, listen: Callable[[], object], take: Callable[[], object]) -> None:
        """Call `listen`. However that ends, stop the flowgraph, and `take` its last bursts.

        Errors wait in the job's stack, so that the job goes on to save and to report.
        """
        stack, monitor = self._stack, self._monitor
        stack.attempt(listen)
        stack.attempt(lambda: self.flowgraph.stop(lambda: monitor.stopping() or self.has_failed))
        stack.attempt(take)

    @property
    def has_failed(self) -> bool:
        return bool(self._stack.errors or getattr(self.end.block, "error", None))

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
        """Call it once the flowgraph has stopped and the result is saved."""
        failures = self.stats.failures
        said = [
            f"{counted(failures, 'burst')} could not be read" if failures else "no burst was found"
        ]

        if self.end.sound:
            return f"{said[0]}: {what_was_heard(self.end.sound, failures > 0)}"

        def look() -> None:
            from ..diagnosis.explanation import what_was_seen  # SciPy is slow to load

            said.append(what_was_seen(self.flowgraph.loudest(), self.end, self._link))

        # Looking takes seconds. After a stop they are spent only on a radio, which has no end.
        stopped = self._monitor.stopping()
        if stopped and not self.end.is_radio:
            return f"{said[0]} before the stop"
        if stopped:
            self._monitor.note("looking at what the radio heard; another Ctrl-C skips that")
        if not self.has_failed:
            unless_signalled(look)
        return ": ".join(said)
