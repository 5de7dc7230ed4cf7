# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR device, through gr-soapy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from gnuradio import blocks, gr

from ..endpoint import Endpoint
from .front_end import AMPLIFIED, AMPLIFIER, Request, Span, choice, nearest
from .soapy_modules import check_driver

PLUTO_NAMES = ("uri", "hostname", "serial")  # the arguments that tell one from another

_plutos: dict[object, list[str | None]] = {}  # those that are open


def open_device(request: Request) -> Endpoint:
    tuning = request.tuning
    if tuning.subdev:
        raise ValueError("--subdev is for uhd: radios; leave it out")
    pairs = (pair.partition("=") for pair in request.address.split(","))
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    driver, names = arguments.get("driver"), [arguments.get(key) for key in PLUTO_NAMES]
    if driver == "plutosdr" and any(other != names for other in _plutos.values()):
        raise ValueError(
            "SoapyPlutoSDR would use the first Pluto for both; name each as pluto:URI instead"
        )
    try:
        end = _tuned(request)
    except RuntimeError:
        check_driver(driver)
        raise
    if driver == "plutosdr":
        _plutos[token := object()] = names

        def close() -> None:
            _plutos.pop(token, None)

        end.close = close
    return end


def _tuned(request: Request) -> Endpoint:
    tuning, radio = request.tuning, _opened(request, "")
    rates = _spans(radio.get_sample_rate_range(0))
    rate = request.granted_rate(radio.get_sample_rate(0), rates)
    request.check_freq(_spans(radio.get_frequency_range(0)))
    filters = _spans(radio.get_bandwidth_range(0))
    shifts = _spans(radio.get_frequency_range(0, "BB")) if "BB" in radio.list_frequencies(0) else []
    offset = request.lo_offset(rate, 2 * max((most for _, most in shifts), default=0), filters)
    if offset:
        del radio  # gr-soapy takes tuning arguments only when it opens a device
        radio = _opened(request, f"OFFSET={offset:f}")
    if tuning.clock_source:
        sources = radio.list_clock_sources()
        radio.set_clock_source(choice("--clock-source", tuning.clock_source, sources))
    if tuning.time_source:
        sources = radio.list_time_sources()
        radio.set_time_source(choice("--time-source", tuning.time_source, sources))
    end = Endpoint("soapy", radio, rate, band=request.band, ports=_ports(request))
    for port in end.ports:
        if tuning.clock_source:  # a new reference can undo the rate
            radio.set_sample_rate(port, nearest(rate, rates))
        if tuning.antenna:
            radio.set_antenna(port, choice("--antenna", tuning.antenna, radio.list_antennas(port)))
        end.freq = _tune(radio, port, request.freq, offset)
        request.set_filter(
            rate,
            offset,
            filters,
            partial(radio.get_bandwidth, port),
            partial(radio.set_bandwidth, port),
        )
        _set_gain(end, request, port)
    if request.transmit:
        end.transfer = _transfer(radio)
    return end


def _ports(request: Request) -> tuple[int, ...]:
    """gr-soapy opens the channels from 0 up, so a port's number is its channel's."""
    return tuple(request.tuning.channels or [0]) if not request.transmit else (0,)


def _opened(request: Request, tune_args: str) -> Any:
    """The sink gets no length tag. Its count of the samples left in a burst is never initialized,
    and if that happens to be negative, it transmits memory until it crashes."""
    from gnuradio import soapy

    make = soapy.sink if request.transmit else soapy.source
    count = max(_ports(request)) + 1
    try:
        radio = make(request.address, "fc32", count, "", "", [tune_args] * count, [""] * count)
    except ValueError as error:
        if "number of channels" not in str(error):
            raise
        verb = "transmit" if request.transmit else "receive"
        verb += f" on the channel {count - 1}; check --channels" * (count > 1)
        raise ValueError(f"soapy:{request.address} cannot {verb}") from None
    # gr-soapy refuses a rate outside the device's ranges, where UHD takes the nearest.
    for port in range(count):
        radio.set_sample_rate(port, nearest(request.rate, _spans(radio.get_sample_rate_range(0))))
    return radio


def _tune(radio: Any, port: int, freq: float, offset: float) -> float:
    """Return the frequency granted. LimeSuite ignores OFFSET, but tunes each stage by name."""
    radio.set_frequency(port, freq)
    lo = freq + offset
    ignored = offset and abs(radio.get_frequency(port, "RF") - freq) < abs(offset) / 2
    if not ignored or nearest(lo, _spans(radio.get_frequency_range(port, "RF"))) != lo:
        return radio.get_frequency(port)
    radio.set_frequency(port, "RF", lo)
    radio.set_frequency(port, "BB", freq - radio.get_frequency(port, "RF"))
    return radio.get_frequency(port, "RF") + radio.get_frequency(port, "BB")


def _set_gain(end: Endpoint, request: Request, port: int) -> None:
    radio = end.block
    if not request.transmit and radio.has_gain_mode(port):
        radio.set_gain_mode(port, False)  # a bladeRF 2.0 starts with AGC, and so may a Pluto
    (span,), has_amplifier = (
        _spans([radio.get_gain_range(port)]),
        AMPLIFIER in radio.list_gains(port),
    )
    amplifier = radio.get_gain_range(port, AMPLIFIER).maximum() if has_amplifier else 0
    radio.set_gain(port, request.gain(span, amplifier))
    if has_amplifier and request.tuning.gain is None:
        radio.set_gain(port, AMPLIFIER, 0)
    elif has_amplifier and radio.get_gain(port, AMPLIFIER):
        request.warn(AMPLIFIED)
    end.gain, end.level = radio.get_gain(port), request.level(span, amplifier)


def _spans(ranges: Sequence[Any]) -> list[Span]:
    return [(span.minimum(), span.maximum()) for span in ranges]


def _transfer(sink: Any) -> int:
    """gr-soapy limits its block to the driver's transfer, once it has been started."""
    top = gr.top_block()
    top.connect(blocks.vector_source_c([]), sink)
    top.run()
    top.disconnect_all()
    return sink.max_noutput_items()
