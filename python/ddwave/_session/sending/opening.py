# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a sink, and starting to send."""

from __future__ import annotations

from collections.abc import Callable

from ..._cleanup import Cleanup
from ..._io.band import Band
from ..._io.drivers.uhd import restart_clock
from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor, Progress
from ..._io.opening import open_sink
from ..partial_link import PartialLink
from ..settings import SendSettings
from .sender import Sender


def open_sender(
    settings: SendSettings, monitor: Monitor, stack: Cleanup, status: Callable[[], Progress]
) -> Sender:
    """Return a running sender, which closes with `stack`."""
    end = open_tuned_sink(settings, monitor, stack)
    if (start := settings.start_time) and restart_clock(end.block, settings.tuning, start):
        monitor.remark("the radio's clock was past --start-time, so it now counts from 0")
    monitor.opened()
    sender = Sender(settings.link, end, monitor, status, settings.interval, settings.start_time)
    stack.callback(sender.close)
    return sender


def open_tuned_sink(settings: SendSettings, monitor: Monitor, stack: Cleanup) -> Endpoint:
    stored = PartialLink.of(settings.link).given()
    band = Band(settings.link.sps, settings.symbol_rate, settings.offset)
    end = open_sink(settings.to, settings.tuning, monitor, stored, settings.format, band)
    stack.callback(end.close)
    return end
