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

from .._home import name_home
from .._messages import Warn, si
from . import front_end
from .band import Band
from .endpoint import DEFAULT_RATE, LENGTH_TAG, Endpoint
from .front_end import AMPLIFIER
from .tuning import Tuning

FINDERS = {"uhd": "uhd_find_devices", "soapy": "SoapySDRUtil --find"}
LOCK_SECONDS = 3
AMPLIFIED = "this --gain switches on the radio's amplifier; on a cable, use an attenuator"


class SinkEvents(gr.basic_block):
    """Counts what a USRP sink reports."""

    def __init__(self) -> None:
        super().__init__("usrp_events", None, None)
        self.counts: Counter[str] = Counter()
        self._late_runs, self._was_late = 0, False
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        for index in range(pmt.length(codes)):
            code = str(pmt.nth(index, codes)).split("_in_")[0]
            self.counts[code] += 1
            if code in ("time_error", "burst_ack"):
                self._late_runs += code == "time_error" and not self._was_late
                self._was_late = code == "time_error"

    def late(self, bursts: int) -> int:
        """Return how many of the `bursts` that the radio has dealt with were late.

        It reports each packet of a late burst, and acknowledges the bursts that it sends.
        """
        unsent = bursts - self.counts["burst_ack"]
        return min(self.counts["time_error"], max(self._late_runs, unsent))


def open_radio(
    kind: str, address: str, tuning: Tuning, band: Band, transmit: bool, warn: Warn
) -> Endpoint:
    """Return a tuned `uhd` or `soapy` source, or sink. A `uhd` sink takes tagged bursts."""
    if tuning.freq is None:
        why = "nothing transmits without a frequency" if transmit else "a radio needs a frequency"
        raise ValueError(f"{why}; give one that you may use, as in --freq 2.45G")
    name_home()
    try:
        opener = _open_uhd if kind == "uhd" else _open_soapy
        block, rate, freq = opener(address, tuning, band, transmit, warn)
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

    asked = tuning.samp_rate or DEFAULT_RATE
    if not math.isclose(rate, asked, rel_tol=1e-7):
        warn(
            f"the radio granted {si(rate, 'S/s')}, not {si(asked, 'S/s')}; using that"
            + ". The other end must run at the same rate, or both can set --symbol-rate"
            * (not band.symbol_rate)
        )
    band.check(rate)
    if abs(freq - tuning.freq) > rate / 100:  # UHD takes the nearest it can, and carries on
        raise ValueError(
            f"the radio tuned to {si(freq, 'Hz')}, not {si(tuning.freq, 'Hz')}; "
            "choose a --freq in its range, or a smaller --lo-offset"
        )
    if tuning.gain is not None and abs(block.get_gain(0) - tuning.gain) > 1:
        warn(f"the radio's gain is {block.get_gain(0):g} dB, not {tuning.gain:g} dB")
    if transmit and kind == "soapy":
        _prime(block)
    return Endpoint(kind, block, rate, freq, band=band)


def _choice(flag: str, value: str, choices: Sequence[str]) -> str:
    if choices and value not in choices:
        raise ValueError(f"the radio has no {flag} {value!r}; choose from {', '.join(choices)}")
    return value


def _open_uhd(
    address: str, tuning: Tuning, band: Band, transmit: bool, warn: Warn
) -> tuple[Any, float, float]:
    """Return the block, and the rate and the frequency that it was granted."""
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
    rate, widths = usrp.get_samp_rate(), usrp.get_bandwidth_range(0)
    filters = [(widths.start(), widths.stop())] if _has_values(widths) else []
    offset = front_end.lo_offset(tuning, band, rate, usrp.get_clock_rate(0), filters, warn)
    usrp.set_center_freq(uhd.tune_request(tuning.freq, offset), 0)
    present = usrp.get_bandwidth(0)
    if width := front_end.bandwidth(tuning, band, rate, offset, present, filters, warn):
        usrp.set_bandwidth(width, 0)

    gains, has_amplifier = usrp.get_gain_range(0), AMPLIFIER in usrp.get_gain_names(0)
    amplifier = usrp.get_gain_range(AMPLIFIER, 0).stop() if has_amplifier else 0
    usrp.set_gain(front_end.gain(tuning, (gains.start(), gains.stop()), amplifier, transmit), 0)
    if has_amplifier and tuning.gain is None:
        usrp.set_gain(0, AMPLIFIER, 0)
    elif has_amplifier and usrp.get_gain(AMPLIFIER, 0):
        warn(AMPLIFIED)
    return usrp, rate, usrp.get_center_freq(0)


def _has_values(span: Any) -> bool:
    """UHD raises for the ends of a range that is empty."""
    try:
        return span.stop() > 0
    except RuntimeError:
        return False


def _await_lock(usrp: Any, source: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not usrp.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"the radio did not lock to its {source} clock; check the reference, "
                "or leave out --clock-source"
            )
        time.sleep(0.05)


def _open_soapy(
    address: str, tuning: Tuning, band: Band, transmit: bool, warn: Warn
) -> tuple[Any, float, float]:
    """Return the block, and the rate and the frequency that it was granted."""
    from gnuradio import soapy

    if tuning.subdev:
        raise ValueError("--subdev is for uhd: radios; leave it out")

    def opened(tune_args: str) -> Any:
        radio = (soapy.sink if transmit else soapy.source)(
            address, "fc32", 1, "", "", [tune_args], [""]
        )
        asked = tuning.samp_rate or DEFAULT_RATE
        radio.set_sample_rate(0, _nearest(asked, radio.get_sample_rate_range(0)))
        return radio

    radio = opened("")
    rate, filters, offset = radio.get_sample_rate(0), _spans(radio.get_bandwidth_range(0)), 0.0
    shifts = _spans(radio.get_frequency_range(0, "BB")) if "BB" in radio.list_frequencies(0) else []
    if clock := 2 * max((most for _, most in shifts), default=0):
        offset = front_end.lo_offset(tuning, band, rate, clock, filters, warn)
    elif tuning.lo_offset != 0 and abs(band.shift) < band.half_width(rate):
        warn(
            "this radio cannot offset its LO, so its DC spur lies inside the signal; "
            "a higher --samp-rate with --symbol-rate and --offset moves the signal off it"
        )
    if offset:
        del radio  # gr-soapy takes tuning arguments only when it opens a device
        radio = opened(f"OFFSET={offset:f}")
    # The sink gets no length tag. Its count of the samples left in a burst is never initialized,
    # and if that happens to be negative, it transmits memory until it crashes.
    if tuning.clock_source:
        sources = radio.list_clock_sources()
        radio.set_clock_source(_choice("--clock-source", tuning.clock_source, sources))
    if tuning.time_source:
        sources = radio.list_time_sources()
        radio.set_time_source(_choice("--time-source", tuning.time_source, sources))
    if tuning.clock_source:  # a new reference can undo the rate
        radio.set_sample_rate(0, _nearest(rate, radio.get_sample_rate_range(0)))
    if tuning.antenna:
        radio.set_antenna(0, _choice("--antenna", tuning.antenna, radio.list_antennas(0)))
    freq = _tune_soapy(radio, tuning.freq or 0, offset)
    present = radio.get_bandwidth(0)
    if width := front_end.bandwidth(tuning, band, rate, offset, present, filters, warn):
        radio.set_bandwidth(0, width)

    (gains,), has_amplifier = _spans([radio.get_gain_range(0)]), AMPLIFIER in radio.list_gains(0)
    amplifier = radio.get_gain_range(0, AMPLIFIER).maximum() if has_amplifier else 0
    radio.set_gain(0, front_end.gain(tuning, gains, amplifier, transmit))
    if has_amplifier and tuning.gain is None:
        radio.set_gain(0, AMPLIFIER, 0)
    elif has_amplifier and radio.get_gain(0, AMPLIFIER):
        warn(AMPLIFIED)
    return radio, radio.get_sample_rate(0), freq


def _tune_soapy(radio: Any, freq: float, offset: float) -> float:
    """Return the frequency granted. LimeSuite ignores OFFSET, but tunes each stage by name."""
    radio.set_frequency(0, freq)
    ignored = offset and abs(radio.get_frequency(0, "RF") - freq) < abs(offset) / 2
    if not ignored or _nearest(freq + offset, radio.get_frequency_range(0, "RF")) != freq + offset:
        return radio.get_frequency(0)
    radio.set_frequency(0, "RF", freq + offset)
    radio.set_frequency(0, "BB", freq - radio.get_frequency(0, "RF"))
    return radio.get_frequency(0, "RF") + radio.get_frequency(0, "BB")


def _spans(ranges: Sequence[Any]) -> list[front_end.Span]:
    return [(span.minimum(), span.maximum()) for span in ranges]


def _prime(sink: Any) -> None:
    """Start and stop gr-soapy's sink, so that its `max_noutput_items` is the driver's transfer."""
    top = gr.top_block()
    top.connect(blocks.vector_source_c([]), sink)
    top.run()
    top.disconnect_all()


def _nearest(rate: float, ranges: Sequence[Any]) -> float:
    """gr-soapy refuses a rate outside the device's ranges, where UHD takes the nearest."""
    offers = [min(max(rate, span.minimum()), span.maximum()) for span in ranges]
    return min(offers, key=lambda offer: abs(offer - rate), default=rate)
