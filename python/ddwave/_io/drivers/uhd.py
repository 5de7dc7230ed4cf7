# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd."""

from __future__ import annotations

import math
import os
import time
from functools import partial
from typing import Any

from ..endpoint import LENGTH_TAG, Endpoint
from ..tuning import Tuning
from .front_end import AMPLIFIED, AMPLIFIER, Request, Span, choice

LOCK_SECONDS = 3
OWN_TIME = (None, "internal", "none")  # the time sources that tie a clock to no other


def open_device(request: Request) -> Endpoint:
    os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")  # the letters O, U and L
    from gnuradio import uhd

    address, tuning = request.address, request.tuning
    channels = list(tuning.channels or [0])
    stream = uhd.stream_args(cpu_format="fc32", channels=channels)
    if request.transmit:
        usrp = uhd.usrp_sink(address, stream, LENGTH_TAG)
    else:
        usrp = uhd.usrp_source(address, stream)
    if tuning.subdev:
        usrp.set_subdev_spec(tuning.subdev, 0)
    _set_references(usrp, tuning)
    usrp.set_samp_rate(request.rate)
    if tuning.time_source not in (*OWN_TIME, "mimo"):  # that cable brings the time, and no pulse
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))
    if tuning.antenna:  # the ranges can depend on it
        usrp.set_antenna(choice("--antenna", tuning.antenna, usrp.get_antennas(0)), 0)
    rate = request.granted_rate(usrp.get_samp_rate(), _spans(usrp.get_samp_rates()))
    request.check_freq(_spans(usrp.get_freq_range(0)))
    filters = _spans(usrp.get_bandwidth_range(0))
    offset = request.lo_offset(rate, usrp.get_clock_rate(0) or math.inf, filters)
    end = Endpoint("uhd", usrp, rate, band=request.band, ports=tuple(range(len(channels))))
    for port in reversed(end.ports):  # so that the first has the last word
        if tuning.antenna and port:
            usrp.set_antenna(choice("--antenna", tuning.antenna, usrp.get_antennas(port)), port)
        usrp.set_center_freq(uhd.tune_request(request.freq, offset), port)
        request.set_filter(
            rate,
            offset,
            filters,
            partial(usrp.get_bandwidth, port),
            partial(usrp.set_bandwidth, chan=port),
        )
        _set_gain(end, request, port)
    end.freq = usrp.get_center_freq(0)
    return end


def _set_gain(end: Endpoint, request: Request, port: int) -> None:
    usrp = end.block
    gains, has_amplifier = usrp.get_gain_range(port), AMPLIFIER in usrp.get_gain_names(port)
    span = gains.start(), gains.stop()
    if request.transmit and port:
        usrp.set_gain(span[0], port)
        return
    amplifier = usrp.get_gain_range(AMPLIFIER, port).stop() if has_amplifier else 0
    usrp.set_gain(request.gain(span, amplifier), port)
    if has_amplifier and request.tuning.gain is None:
        usrp.set_gain(0, AMPLIFIER, port)
    elif has_amplifier and usrp.get_gain(AMPLIFIER, port):
        request.warn(AMPLIFIED)
    end.gain, end.level = usrp.get_gain(port), request.level(span, amplifier)


def restart_clock(usrp: Any, tuning: Tuning, start: float) -> bool:
    """Set the clock to 0 if it is past `start`, and is no other radio's too. Return if it was.

    A B2xx or an X3xx counts from when it is opened, but an N210 from when it was switched on.
    """
    from gnuradio import uhd

    if tuning.time_source not in OWN_TIME or usrp.get_time_now().get_real_secs() < start:
        return False
    usrp.set_time_now(uhd.time_spec(0.0))
    return usrp.get_time_now().get_real_secs() < start


def _set_references(usrp: Any, tuning: Tuning) -> None:
    if tuning.clock_source:
        sources = usrp.get_clock_sources(0)
        usrp.set_clock_source(choice("--clock-source", tuning.clock_source, sources), 0)
        if tuning.clock_source != "internal" and "ref_locked" in usrp.get_mboard_sensor_names(0):
            _await_lock(usrp, tuning.clock_source)
    if tuning.time_source:
        sources = usrp.get_time_sources(0)
        usrp.set_time_source(choice("--time-source", tuning.time_source, sources), 0)


def _spans(span: Any) -> list[Span]:
    """UHD raises for the ends of a range that is empty."""
    try:
        return [(span.start(), span.stop())] if span.stop() > 0 else []
    except RuntimeError:
        return []


def _await_lock(usrp: Any, source: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not usrp.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"the radio did not lock to its {source} clock; check the reference, "
                "or leave out --clock-source"
            )
        time.sleep(0.05)
