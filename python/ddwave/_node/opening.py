# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening all that a node needs, and running it to its end."""

from __future__ import annotations

import math
import time

from .._cleanup import Cleanup
from .._io.endpoint import Endpoint
from .._io.monitor import Monitor
from .._io.outputs import check_outputs
from .._messages import si
from .._session.listening.opening import open_tuned_source
from .._session.sending.opening import open_tuned_sink
from .hosts import Host, Udp, open_tun
from .key import read_key
from .loop import Loop, OnStatus, Test
from .protocol.interface import Setup
from .settings import HostSettings, NodeSettings
from .simulation import Simulation
from .station import Station
from .status import NodeStatus, summary


def run(
    settings: NodeSettings, monitor: Monitor, on_status: OnStatus | None, test: Test | None = None
) -> NodeStatus:
    """Return once the monitor asks for an end, or the `test` is over."""
    who, link = settings.identity, settings.sending.link
    with monitor.job() as stack:
        key = read_key(who.key) if who.key else None
        host = _open_host(settings.host, stack) if settings.host else None
        sink = open_tuned_sink(settings.sending, monitor, stack)
        source, _ = open_tuned_source(settings.listening, [], monitor, stack)
        _check_rates(sink, source)
        simulation = Simulation(settings.channel, link, sink, who.id) if settings.channel else None
        inputs = filter(None, [who.key, simulation.file if simulation else None])
        outputs = [settings.listening.log, *(test.outputs if test else ())]
        check_outputs([name for name in outputs if name != "-"], inputs)

        rate, takes_turns = sink.link_rate or 1, _share_a_band(sink, source)
        extra = test.longest / rate if test else 0
        setup = Setup(
            who.id, who.peer, link, rate, key, who.fixed, takes_turns, who.lifetime, extra
        )
        station = Station(setup, time.monotonic(), monitor.warn_once)
        loop = Loop(station, host, test, simulation, monitor, on_status)
        loop.start(settings, sink, source, stack)
        carried = f"carries {host.name}" if host else "tests the link"
        monitor.note(f"node {who.id} {carried}{', taking turns on one frequency' * takes_turns}")
        loop.run()
        status = station.status(time.monotonic())
        if test:
            stack.attempt(test.finish)
        loop.summarize("" if test else summary(status))
    return status


def _open_host(settings: HostSettings, stack: Cleanup) -> Host:
    if settings.tun:
        return open_tun(settings.tun, settings.interface(), stack)
    return Udp(settings.udp_in or 0, settings.udp_out or 0, stack)


def _check_rates(sink: Endpoint, source: Endpoint) -> None:
    if not math.isclose(sink.link_rate or 0, source.link_rate or 0, rel_tol=1e-4):
        rates = " and ".join(si(end.samp_rate or 0, "S/s") for end in (sink, source))
        raise ValueError(
            f"the sink and the source run at {rates}; "
            "choose a --samp-rate that both have, or set --symbol-rate"
        )


def _share_a_band(sink: Endpoint, source: Endpoint) -> bool:
    if sink.freq is None or source.freq is None:
        return False
    return abs(sink.freq - source.freq) < 2 * sink.band.half_width(sink.samp_rate or 0)
