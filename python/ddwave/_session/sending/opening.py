# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a sink, and starting to send."""

from __future__ import annotations

from collections.abc import Callable

from ..._io.band import Band
from ..._io.monitor import Monitor, Progress
from ..._io.opening import open_sink
from ..partial_link import PartialLink
from ..settings import SendSettings
from .sender import Sender


def open_sender(settings: SendSettings, monitor: Monitor, status: Callable[[], Progress]) -> Sender:
    stored = PartialLink.of(settings.link).given()
    band = Band(settings.link.sps, settings.symbol_rate, settings.offset)
    end = open_sink(settings.to, settings.tuning, monitor, stored, settings.format, band)
    monitor.opened()
    return Sender(settings.link, end, monitor, status, settings.interval, settings.start_time)
