# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's rate, LO offset, analog filter and gain, chosen from what the radio reports."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..._messages import Warn, si
from ..band import Band
from ..endpoint import DEFAULT_RATE
from ..tuning import Tuning

AMPLIFIER = "AMP"  # the HackRF's, which a strong signal destroys
AMPLIFIED = "this --gain switches on the radio's amplifier; on a cable, use an attenuator"
# From the +20 dBm that the strongest of these radios give to the -15 dBm that the most delicate
# take. By default a transmitter stays this far below its most.
BACK_OFF_DB = 35
ROUNDING = 2  # hertz; an AD936x reads its rate back 1 Hz short
MOST_LISTED = 4  # ranges in a message

Span = tuple[float, float]


@dataclass(frozen=True)
class Request:
    """What a radio is opened for."""

    address: str
    tuning: Tuning
    band: Band
    transmit: bool
    warn: Warn

    @property
    def freq(self) -> float:
        return self.tuning.freq or 0

    @property
    def rate(self) -> float:
        return self.tuning.samp_rate or DEFAULT_RATE

    def granted_rate(self, rate: float, spans: Sequence[Span]) -> float:
        """Return the rate to work with, given the one that the radio reads back."""
        if abs(rate - self.rate) <= max(ROUNDING, 1e-7 * rate):
            return self.rate
        is_outside = nearest(self.rate, spans) != self.rate
        self.warn(
            f"the radio granted {si(rate, 'S/s')}, not {si(self.rate, 'S/s')}"
            + f" (it has {spell(spans, 'S/s')})" * is_outside
            + "; using that"
            + ". The other end must run at the same rate, or both can set --symbol-rate"
            * (not self.band.symbol_rate)
        )
        return rate

    def check_freq(self, spans: Sequence[Span]) -> None:
        """Some drivers take any frequency, and read it back as if they had tuned to it."""
        if nearest(self.freq, spans) != self.freq:
            raise ValueError(
                f"the radio cannot tune to {si(self.freq, 'Hz')}; "
                f"choose a --freq in its range, {spell(spans, 'Hz')}"
            )

    def lo_offset(self, rate: float, clock: float, filters: Sequence[Span]) -> float:
        """Return the hertz from the samples' centre to the LO.

        `clock` is the rate at which the radio shifts the signal, or 0 if it cannot. `filters`
        are the widths that its analog filter can have. The signal must pass through both.
        """
        asked, shift, half = self.tuning.lo_offset, self.band.shift, self.band.half_width(rate)
        if not clock:
            if asked != 0 and abs(shift) < half:
                self.warn(
                    "this radio cannot offset its LO, so its DC spur lies inside the signal; "
                    "a higher --samp-rate with --symbol-rate and --offset moves the signal off it"
                )
            return 0
        passed = min(clock, max((most for _, most in filters), default=0) or math.inf)
        if asked is None:  # half the rate is outside any signal
            offset = max(min(rate, passed - rate) / 2, 0)
            if abs(offset - shift) < half:
                self.warn(
                    f"this radio passes only {si(passed, 'Hz')}, so its LO is offset by "
                    f"{si(offset, 'Hz')} and its DC spur lies inside the signal; lower "
                    "--samp-rate, or raise its master clock rate"
                )
            return offset
        if asked and abs(asked - shift) + half > passed / 2:
            most = max(passed / 2 - half - abs(shift), 0)
            raise ValueError(
                f"this radio passes only {si(passed, 'Hz')} round its LO, so the signal would be "
                f"cut; choose a smaller --lo-offset, up to {si(most, 'Hz')}"
            )
        return asked

    def set_filter(
        self,
        rate: float,
        offset: float,
        filters: Sequence[Span],
        read: Callable[[], float],
        write: Callable[[float], object],
    ) -> None:
        """The analog filter is centred on the LO, which lies `offset` from the samples' centre.

        A radio that offsets its LO also filters digitally, so there a wide filter may stay.
        """
        asked, signal = self.tuning.bandwidth, 2 * self.band.half_width(rate)
        if asked and asked < signal:
            self.warn(f"--bandwidth is narrower than the signal, which is {si(signal, 'Hz')} wide")
        needed = wanted = (asked or signal) + 2 * abs(offset - self.band.shift)
        if not asked:
            if not (offset and self.transmit):  # a signal may come anywhere in the band
                wanted = rate + 2 * abs(offset)
            if not filters or (offset and read() >= wanted):
                return
        widest = max((most for _, most in filters), default=0)
        offers = [max(wanted, least) for least, most in filters if most >= wanted]
        if offers or not widest:
            write(min(offers, default=wanted))
        else:  # a driver may take more than it lists
            write(widest)
            with contextlib.suppress(RuntimeError, ValueError):
                write(wanted)
        if 0 < (width := read()) < 0.99 * needed:
            self.warn(f"the radio's filter is {si(width, 'Hz')} wide, not {si(needed, 'Hz')}")

    def gain(self, span: Span, amplifier: float = 0) -> float:
        """Return the overall gain. A default leaves the `amplifier`'s part of `span` unused."""
        least, most = span
        if self.tuning.gain is not None:
            return min(max(self.tuning.gain, least), most)
        most -= amplifier
        middle = (least + most) / 2
        return max(min(middle, most - BACK_OFF_DB), least) if self.transmit else middle

    def level(self, span: Span, amplifier: float = 0) -> float:
        """Return the factor for the samples that makes up the back-off that the gain lacks."""
        lacking = BACK_OFF_DB - (span[1] - amplifier - span[0])
        if not self.transmit or self.tuning.gain is not None or lacking <= 0:
            return 1
        self.warn(
            f"this radio's gain has too little range for a safe default, so the samples are "
            f"sent {lacking:g} dB weaker; any --gain sends them at their full level"
        )
        return 10 ** (-lacking / 20)


def nearest(value: float, spans: Sequence[Span]) -> float:
    offers = [min(max(value, least), most) for least, most in spans if most > 0]
    return min(offers, key=lambda offer: abs(offer - value), default=value)


def spell(spans: Sequence[Span], unit: str) -> str:
    texts = [" to ".join(dict.fromkeys(si(end, unit) for end in span)) for span in sorted(spans)]
    return ", ".join(texts if len(texts) <= MOST_LISTED else [*texts[:2], "…", texts[-1]])


def choice(flag: str, value: str, choices: Sequence[str]) -> str:
    if choices and value not in choices:
        raise ValueError(f"the radio has no {flag} {value!r}; choose from {', '.join(choices)}")
    return value
