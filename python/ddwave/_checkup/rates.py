# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest rate at which `rx` can listen to a radio without overflows. Nothing is sent."""

from __future__ import annotations

import dataclasses
import gc
import time
from typing import NamedTuple

from .._io.monitor import Monitor
from .._io.shortfall import WINDOW
from .._io.tuning import Tuning
from .._link.link import ITERATIONS
from .._session.listening.opening import open_tuned_source, start_listening
from .._session.map_view import MapView
from .._session.partial_link import PartialLink
from .._session.settings import ReceiveSettings

SECONDS = 3.5 * WINDOW  # at each rate
FASTEST = 256e6  # no radio's link to a host carries more
FASTER = 1.05  # than the last, for a rate to be worth a trial


class Rates(NamedTuple):
    held: float | None  # the highest without overflows
    failed: float | None  # the next, or None if the radio has none
    why: str = ""


def try_rates(source: str, tuning: Tuning, first: float) -> Rates:
    """Double the rate from `first` on."""
    held, rate = None, first
    while rate <= FASTEST:
        gc.collect()  # a radio is free again only when its block is
        try:
            granted, overflows = _listen(source, dataclasses.replace(tuning, samp_rate=rate), held)
        except (ValueError, OSError) as error:
            return Rates(held, rate, str(error))
        if overflows is None:
            break
        if overflows:
            return Rates(held, granted, "it overflows")
        held, rate = granted, 2 * max(rate, granted)
    return Rates(held, None)


def _listen(source: str, tuning: Tuning, held: float | None) -> tuple[float, int | None]:
    """Return the rate that was granted, and its overflows: None if it is no more than `held`."""
    settings = ReceiveSettings(
        source=source,
        link=PartialLink(),
        tuning=tuning,
        iterations=ITERATIONS,
        map_view=MapView(),
        threads=None,
        timeout=None,
        log=None,
        record=None,
        format=None,
        symbol_rate=None,
        offset=None,
        plot=None,
        trace=None,
    )
    monitor = Monitor(warn=lambda _: None)
    with monitor.job() as stack:
        end, link = open_tuned_source(settings, [], monitor, stack)
        rate = end.samp_rate or 0
        if rate < FASTER * (held or 0):
            return rate, None
        session = start_listening(settings, end, link, monitor, stack)

        def listen() -> None:
            deadline = time.monotonic() + SECONDS
            while time.monotonic() < deadline and not (monitor.stopping() or session.overflows()):
                session.settle(bool(list(session.flowgraph.bursts())))
                session.idle()
            if not (session.flowgraph.samples and session.flowgraph.running):
                raise OSError("it delivers no samples")

        session.run(listen, lambda: None)
    return rate, session.overflows()
