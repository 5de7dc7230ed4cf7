# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-uhd's and gr-soapy's blocks, opened and tuned."""

from __future__ import annotations

import math
import os
import re
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import blocks, gr

from .._messages import Warn, si
from .endpoint import DEFAULT_RATE, LENGTH_TAG, Endpoint
from .tuning import Tuning

FINDERS = {"uhd": "uhd_find_devices", "soapy": "SoapySDRUtil --find"}
LOCK_SECONDS = 3


class SinkEvents(gr.basic_block):
    """Counts what a USRP sink reports."""

    def __init__(self) -> None:
        super().__init__("usrp_events", None, None)
        self.counts: Counter[str] = Counter()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        for index in range(pmt.length(codes)):
            self.counts[str(pmt.nth(index, codes)).split("_in_")[0]] += 1


def open_radio(kind: str, address: str, tuning: Tuning, transmit: bool, warn: Warn) -> Endpoint:
    """Return a tuned `uhd` or `soapy` source, or a sink that takes tagged bursts."""
    if tuning.freq is None:
        why = "nothing transmits without a frequency" if transmit else "a radio needs a frequency"
        raise ValueError(f"{why}; give one that you may use, as in --freq 2.45G")
    try:
        if kind == "uhd":
            block = _open_uhd(address, tuning, transmit)
        else:
            block = _open_soapy(address, tuning, transmit, warn)
    except ImportError:
        raise ValueError(f"this GNU Radio was built without gr-{kind}") from None
    except (RuntimeError, LookupError) as error:
        reason = " ".join(str(error).split())
        if re.search(r"\bno (match|.*devices? (found|match))", reason, re.IGNORECASE):
            raise ValueError(
                f"no radio found for {kind}:{address}; check its cable and power, "
                f"and that {FINDERS[kind]} lists it"
            ) from None
        raise ValueError(f"cannot set up {kind}:{address}: {reason}") from None

    if kind == "uhd":
        rate, freq = block.get_samp_rate(), block.get_center_freq(0)
    else:
        rate, freq = block.get_sample_rate(0), block.get_frequency(0)
    asked = tuning.samp_rate or DEFAULT_RATE
    if not math.isclose(rate, asked, rel_tol=1e-7):
        warn(
            f"the radio granted {si(rate, 'S/s')}, not {si(asked, 'S/s')}; using that. "
            "The other end must run at the same rate"
        )
    if abs(freq - tuning.freq) > rate / 100:  # UHD takes the nearest it can, and carries on
        raise ValueError(
            f"the radio tuned to {si(freq, 'Hz')}, not {si(tuning.freq, 'Hz')}; "
            "choose a --freq in its range, or a smaller --lo-offset"
        )
    if tuning.gain is not None and abs(block.get_gain(0) - tuning.gain) > 1:
        warn(f"the radio's gain is {block.get_gain(0):g} dB, not {tuning.gain:g} dB")
    return Endpoint(kind, block, rate, freq)


def _lo_offset(tuning: Tuning, rate: float) -> float:
    """Half the sample rate is outside the signal at any samples per symbol."""
    return rate / 2 if tuning.lo_offset is None else tuning.lo_offset


def _gain(tuning: Tuning, least: float, most: float) -> float:
    return (least + most) / 2 if tuning.gain is None else min(max(tuning.gain, least), most)


def _choice(flag: str, value: str, choices: Sequence[str]) -> str:
    if choices and value not in choices:
        raise ValueError(f"the radio has no {flag} {value!r}; choose from {', '.join(choices)}")
    return value


def _open_uhd(address: str, tuning: Tuning, transmit: bool) -> Any:
    os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")  # the letters O, U and L
    from gnuradio import uhd

    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    usrp = (
        uhd.usrp_sink(address, stream, LENGTH_TAG) if transmit else uhd.usrp_source(address, stream)
    )
    if tuning.subdev:
        usrp.set_subdev_spec(tuning.subdev, 0)
    if tuning.clock_source:
        sources = usrp.get_clock_sources(0)
        usrp.set_clock_source(_choice("--clock-source", tuning.clock_source, sources), 0)
        if tuning.clock_source != "internal" and "ref_locked" in usrp.get_mboard_sensor_names(0):
            _await_lock(usrp, tuning.clock_source)
    if tuning.time_source:
        sources = usrp.get_time_sources(0)
        usrp.set_time_source(_choice("--time-source", tuning.time_source, sources), 0)
    usrp.set_samp_rate(tuning.samp_rate or DEFAULT_RATE)
    if tuning.time_source not in (None, "internal", "none"):
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))
    if tuning.antenna:
        usrp.set_antenna(_choice("--antenna", tuning.antenna, usrp.get_antennas(0)), 0)
    if tuning.bandwidth:
        usrp.set_bandwidth(tuning.bandwidth, 0)
    usrp.set_center_freq(uhd.tune_request(tuning.freq, _lo_offset(tuning, usrp.get_samp_rate())), 0)
    gains = usrp.get_gain_range(0)
    usrp.set_gain(_gain(tuning, gains.start(), gains.stop()), 0)
    return usrp


def _await_lock(usrp: Any, source: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not usrp.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"the radio did not lock to its {source} clock; check the reference, "
                "or leave out --clock-source"
            )
        time.sleep(0.05)


def _open_soapy(address: str, tuning: Tuning, transmit: bool, warn: Warn) -> Any:
    from gnuradio import soapy

    if tuning.subdev:
        raise ValueError("--subdev is for uhd: radios; leave it out")
    make = soapy.sink if transmit else soapy.source
    rate = tuning.samp_rate or DEFAULT_RATE
    offset = _lo_offset(tuning, rate)
    radio = make(address, "fc32", 1, "", "", [""], [""])
    if offset and "BB" in radio.list_frequencies(0):
        del radio  # gr-soapy takes tuning arguments only when it opens a device
        radio = make(address, "fc32", 1, "", "", [f"OFFSET={offset:f}"], [""])
    elif offset:
        warn("this radio cannot offset its LO, so its DC spur lies inside the signal")
    if transmit:
        radio.set_length_tag_name(LENGTH_TAG)
    if tuning.clock_source:
        sources = radio.list_clock_sources()
        radio.set_clock_source(_choice("--clock-source", tuning.clock_source, sources))
    if tuning.time_source:
        sources = radio.list_time_sources()
        radio.set_time_source(_choice("--time-source", tuning.time_source, sources))
    radio.set_sample_rate(0, _nearest(rate, radio.get_sample_rate_range(0)))
    if tuning.antenna:
        radio.set_antenna(0, _choice("--antenna", tuning.antenna, radio.list_antennas(0)))
    if tuning.bandwidth:
        radio.set_bandwidth(0, tuning.bandwidth)
    radio.set_frequency(0, tuning.freq)
    gains = radio.get_gain_range(0)
    radio.set_gain(0, _gain(tuning, gains.minimum(), gains.maximum()))
    if transmit:
        _prime(radio)
    return radio


def _prime(sink: Any) -> None:
    """Send one sample of silence as a burst.

    gr-soapy's sink starts with no defined count of samples left in a burst, and as a rule throws
    away whatever it sees first.
    """
    tag = gr.tag_utils.python_to_tag((0, pmt.intern(LENGTH_TAG), pmt.from_long(1)))
    top = gr.top_block()
    top.connect(blocks.vector_source_c([0], False, 1, [tag]), sink)
    top.run()
    top.disconnect_all()


def _nearest(rate: float, ranges: Sequence[Any]) -> float:
    """gr-soapy refuses a rate outside the device's ranges, where UHD takes the nearest."""
    offers = [min(max(rate, span.minimum()), span.maximum()) for span in ranges]
    return min(offers, key=lambda offer: abs(offer - rate), default=rate)
