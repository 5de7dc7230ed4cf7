# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter and a receiver in one process, on one radio or two."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from .._messages import si
from .endpoint import RADIOS, Endpoint
from .monitor import Monitor
from .opening import open_sink, open_source
from .tuning import Tuning


@dataclasses.dataclass(frozen=True)
class Radios:
    """`tuning` is the transmitter's, and the receiver's but for its gain and its antenna."""

    to: str
    source: str
    tuning: Tuning
    rx_gain: float | None
    rx_antenna: str | None

    def __post_init__(self) -> None:
        for name in (self.to, self.source):
            if name.partition(":")[0].lower() not in RADIOS:
                raise ValueError(f"{name!r} is not a radio; give uhd:ARGS, soapy:ARGS or pluto:URI")

    def open(self, monitor: Monitor, stack: contextlib.ExitStack) -> tuple[Endpoint, Endpoint]:
        """Return the sink and the source, which close with `stack`."""
        sink = open_sink(self.to, self.tuning, monitor)
        stack.callback(sink.close)
        tuning = dataclasses.replace(
            self.tuning, gain=self.rx_gain, antenna=self.rx_antenna, samp_rate=sink.samp_rate
        )
        source = open_source(self.source, tuning, monitor)
        stack.callback(source.close)
        rates = [sink.samp_rate or 0, source.samp_rate or 0]
        if not math.isclose(*rates, rel_tol=1e-5):
            raise ValueError(
                f"the radios run at {si(rates[0], 'S/s')} and {si(rates[1], 'S/s')}; "
                "choose a --samp-rate that both have"
            )
        return sink, source
