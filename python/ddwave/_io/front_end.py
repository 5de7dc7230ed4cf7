# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's LO offset, analog filter and gain, chosen from what the radio reports."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._messages import Warn, si
from .band import Band
from .tuning import Tuning

AMPLIFIER = "AMP"  # the HackRF's, which a strong signal destroys
# From the +20 dBm that the strongest of these radios give to the -15 dBm that the most delicate
# take. A default gain stays this far below the top of a transmitter's range.
BACK_OFF_DB = 35

Span = tuple[float, float]


def lo_offset(
    tuning: Tuning, band: Band, rate: float, clock: float, filters: Sequence[Span], warn: Warn
) -> float:
    """Return the hertz from the samples' centre to the LO.

    `clock` is the rate at which the radio shifts the signal, and `filters` the widths that its
    analog filter can have. Both are centred on the LO, and the signal must pass through both.
    """
    widest = max((most for _, most in filters), default=0)
    passed, half = min(clock or math.inf, widest or math.inf), band.half_width(rate)
    if tuning.lo_offset is None:  # half the rate is outside any signal
        offset = max(min(rate, passed - rate) / 2, 0)
        if abs(offset - band.shift) < half:
            warn(
                f"this radio passes only {si(passed, 'Hz')}, so its LO is offset by "
                f"{si(offset, 'Hz')} and its DC spur lies inside the signal; lower --samp-rate, "
                "or raise its master clock rate"
            )
        return offset
    if tuning.lo_offset and abs(tuning.lo_offset - band.shift) + half > passed / 2:
        most = max(passed / 2 - half - abs(band.shift), 0)
        raise ValueError(
            f"this radio passes only {si(passed, 'Hz')} round its LO, so the signal would be "
            f"cut; choose a smaller --lo-offset, up to {si(most, 'Hz')}"
        )
    return tuning.lo_offset


def bandwidth(
    tuning: Tuning,
    band: Band,
    rate: float,
    offset: float,
    present: float,
    filters: Sequence[Span],
    warn: Warn,
) -> float | None:
    """Return the width to give the analog filter, or None to leave it at the `present` one.

    The filter is centred on the LO, so it must be wider by twice the LO's `offset` from the signal.
    """
    signal = 2 * band.half_width(rate)
    if tuning.bandwidth and tuning.bandwidth < signal:
        warn(f"--bandwidth is narrower than the signal, which is {si(signal, 'Hz')} wide")
    distance = abs(offset - band.shift)
    wanted = (tuning.bandwidth or signal) + 2 * distance
    if not tuning.bandwidth and (not distance or not filters or present >= wanted):
        return None
    offers = [max(wanted, least) for least, most in filters if most >= wanted]
    return min(offers, default=max((most for _, most in filters), default=0) or wanted)


def gain(tuning: Tuning, span: Span, amplifier: float, transmit: bool) -> float:
    """Return the overall gain. `amplifier` is the part of `span` that a default leaves unused."""
    least, most = span
    if tuning.gain is not None:
        return min(max(tuning.gain, least), most)
    most -= amplifier
    middle = (least + most) / 2
    return max(min(middle, most - BACK_OFF_DB), least) if transmit else middle
