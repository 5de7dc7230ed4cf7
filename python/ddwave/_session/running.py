# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that cannot leave its owner waiting for ever, whatever its blocks do."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .._io.endpoint import Endpoint
from .._io.monitor import Monitor
from .._messages import printable
from .._native import thread_failures

RELEASE = 0.3  # seconds until a block that hangs in its work is freed
PATIENCE = 5  # seconds for which blocks may take to stop; `docker stop` kills after 10
FAILURE = re.compile(r"<(?:block )?(.*?) ?\((\d+)\)>\]: (.*)")

abandoned: list[Flowgraph] = []  # those that never stopped, and so cannot be freed


def wait_for(is_over: Callable[[], bool], is_urgent: Callable[[], bool]) -> bool:
    """Ask `is_over`, which takes a moment, until it says so or PATIENCE has passed in urgency."""
    calm = time.monotonic()
    while not is_over():
        if not is_urgent():
            calm = time.monotonic()
        elif time.monotonic() > calm + PATIENCE:
            return False
    return True


class Flowgraph:
    """A top block that runs once. `ends` are its endpoints, by their names in messages."""

    def __init__(self, ends: dict[str, Endpoint], monitor: Monitor) -> None:
        self._top, self._ends, self._monitor = gr.top_block(), ends, monitor
        self._blocks: dict[int, Any] = {}  # by id; this also keeps those of Python alive
        self._started, self._refusal = threading.Event(), ""
        self._thread = threading.Thread(target=self._run, daemon=True)

    def connect(self, *chain: Any) -> None:
        self._top.connect(*chain)
        self._keep(*chain)

    def msg_connect(self, source: Any, port: str, sink: Any, sink_port: str) -> None:
        self._top.msg_connect(source, port, sink, sink_port)
        self._keep(source, sink)

    def _keep(self, *points: Any) -> None:
        blocks = (point[0] if isinstance(point, tuple) else point for point in points)
        self._blocks.update({block.unique_id(): block for block in blocks})

    @property
    def running(self) -> bool:
        return self._thread.is_alive() and self not in abandoned

    def start(self) -> None:
        """GNU Radio's own `start` never returns if a block throws in its start."""
        thread_failures()  # they are noted from the first call on
        self._thread.start()

        def is_over() -> bool:
            self.check()
            return self._started.wait(0.01)

        try:
            if not wait_for(is_over, self._monitor.stopping):
                raise InterruptedError("stopped before the flowgraph had started")
        except OSError:
            if not self._started.wait(RELEASE):
                abandoned.append(self)
            self.stop(lambda: True)
            raise
        if self._refusal:
            raise OSError(f"GNU Radio cannot start a flowgraph: {self._refusal}")

    def check(self) -> None:
        """Raise if an exception has ended one of the blocks."""
        for line in thread_failures():
            found = FAILURE.search(line.decode(errors="replace"))
            if found and (block := self._blocks.get(int(found[2]))):
                named = (name for name, end in self._ends.items() if end.block is block)
                whose = next(named, f"the block {found[1]}")
                raise OSError(f"{whose} failed: {printable(found[3])}")

    def stop(self, is_urgent: Callable[[], bool]) -> None:
        """Wait for the blocks to stop, but once that `is_urgent`, for no more than PATIENCE."""
        if not self.running:
            return
        self._top.stop()
        if self._has_ended(RELEASE):
            return
        for end in self._ends.values():
            end.release()
        if not wait_for(lambda: self._has_ended(0.01), is_urgent):
            self._monitor.warn(f"a block has not stopped in {PATIENCE:g} s; going on without it")
            abandoned.append(self)

    def _run(self) -> None:
        try:
            self._top.start()
        except RuntimeError as error:
            self._refusal = str(error)
            return
        finally:
            self._started.set()
        self._top.wait()

    def _has_ended(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()
