# SPDX-License-Identifier: GPL-3.0-or-later
"""What every source and sink of samples has in common."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

DEFAULT_RATE = 1e6
LENGTH_TAG = "packet_len"


@dataclass(frozen=True)
class Tuning:
    """The radio flags, in hertz and decibels. None leaves a choice to the endpoint."""

    freq: float | None = None
    samp_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    bandwidth: float | None = None
    subdev: str | None = None
    clock_source: str | None = None
    time_source: str | None = None


@dataclass
class Endpoint:
    """An open source or sink of complex samples. Keep it for as long as its block runs."""

    kind: str  # uhd, soapy, zmq or file
    block: Any
    samp_rate: float | None = None  # as granted or recorded
    freq: float | None = None
    link: dict[str, Any] = field(default_factory=dict)  # what a recording says of its link
    files: list[str] = field(default_factory=list)  # that a source reads
    close: Callable[[], None] = lambda: None  # once the flowgraph has stopped
    release: Callable[[], None] = lambda: None  # frees a block that hangs in its work

    def stop(self, top: Any) -> None:
        """Stop the flowgraph that holds the block, and wait for it."""
        overdue = threading.Timer(1, self.release)
        top.stop()
        overdue.start()
        try:
            top.wait()
        finally:
            overdue.cancel()


def say(text: str) -> None:
    erase = "\x1b[K" * sys.stderr.isatty()  # a status line may stand here
    print(f"{erase}ddwave: {text}", file=sys.stderr, flush=True)


def si(value: float, unit: str, digits: int = 7) -> str:
    """Return a text like `2.45 GHz`."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale * (1 - 0.5 * 10.0**-digits):
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"
