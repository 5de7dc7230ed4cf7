# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a radio of any kind, and counting what a USRP's sink reports."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import pmt
from gnuradio import gr

from .._home import name_home
from .._messages import Warn, si
from .band import Band
from .drivers import pluto, soapy, uhd
from .drivers.front_end import Request
from .endpoint import Endpoint
from .tuning import Tuning

# How each kind is opened, its part of GNU Radio, and the program that lists its devices.
DRIVERS = {
    "uhd": (uhd.open_device, "gr-uhd", "uhd_find_devices"),
    "soapy": (soapy.open_device, "gr-soapy", "SoapySDRUtil --find"),
    "pluto": (pluto.open_device, "gr-iio", "iio_info -s"),
}
NOT_FOUND = re.compile(r"\bno (match|.*devices? (found|match))|unable to create context", re.I)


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
    """Return a tuned source, or sink. A `uhd` sink takes tagged bursts."""
    if tuning.freq is None:
        why = "nothing transmits without a frequency" if transmit else "a radio needs a frequency"
        raise ValueError(f"{why}; give one that you may use, as in --freq 2.45G")
    name_home()
    open_device, part, finder = DRIVERS[kind]
    try:
        end = open_device(Request(address, tuning, band, transmit, warn))
    except ImportError:
        raise ValueError(f"this GNU Radio was built without {part}") from None
    except (RuntimeError, LookupError) as error:
        reason = " ".join(str(error).split())
        if NOT_FOUND.search(reason):
            raise ValueError(
                f"no radio found for {kind}:{address}; check its cable and power, "
                f"and that {finder} lists it"
            ) from None
        hint = "; check --channels" * any(tuning.channels or ())
        raise ValueError(f"cannot set up {kind}:{address}: {reason}{hint}") from None
    try:
        _check(end, tuning, warn)
    except BaseException:
        end.close()
        raise
    return end


def _check(end: Endpoint, tuning: Tuning, warn: Warn) -> None:
    """Drivers take the nearest that they can, or keep what they had, and carry on."""
    rate, freq, asked = end.samp_rate or 0, end.freq or 0, tuning.freq or 0
    end.band.check(rate)
    if abs(freq - asked) > rate / 100:
        raise ValueError(
            f"the radio tuned to {si(freq, 'Hz')}, not {si(asked, 'Hz')}; "
            "choose a --freq in its range" + ", or a smaller --lo-offset" * (end.kind != "pluto")
        )
    if tuning.gain is not None and end.gain is not None and abs(end.gain - tuning.gain) > 1:
        warn(f"the radio's gain is {end.gain:g} dB, not {tuning.gain:g} dB")
