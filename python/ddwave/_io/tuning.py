# SPDX-License-Identifier: GPL-3.0-or-later
"""How a radio is to be set."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .._checks import check_type, finite, hertz, whole_in
from .._native import MAX_ANTENNAS
from .._pickles import public

MAX_CHANNEL = 1023


@public
@dataclass(frozen=True)
class Tuning:
    """A radio's settings. None leaves a choice to the radio. Immutable.

    freq: the centre of the samples, and so as a rule of the signal, in hertz.
        A radio does not open without it.
    samp_rate: hertz; 1e6 unless a recording gives its own.
    gain: decibels; by default at most the middle of the radio's range, with no extra amplifier.
    antenna: as in "TX/RX" or "RX2".
    lo_offset: hertz from `freq` to the local oscillator; by default half the sample rate, or as
        much of that as the radio passes.
    bandwidth: the hertz round the signal that the analog filter must pass; by default the rate.
    subdev: UHD's front end, as in "A:B".
    clock_source, time_source: as in "internal", "external" or "gpsdo".
    channels: those to receive on, one for each antenna, as in (0, 1); by default a radio's first,
        or all of a recording's. A USRP sends on the first, and keeps the others silent.

    Sockets use only `freq` and `samp_rate`, and recordings those and `channels`.
    """

    freq: float | None = None
    samp_rate: float | None = None
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    bandwidth: float | None = None
    subdev: str | None = None
    clock_source: str | None = None
    time_source: str | None = None
    channels: Sequence[int] | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name in ("freq", "samp_rate", "bandwidth"):
                object.__setattr__(self, name, hertz(name, value))
            elif name in ("gain", "lo_offset"):
                object.__setattr__(self, name, finite(name, value))
            elif name == "channels":
                object.__setattr__(self, name, _channels(value))
            else:
                check_type(name, value, str)


def _channels(given: Any) -> tuple[int, ...]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    channels = tuple(whole_in("channels", each, 0, MAX_CHANNEL) for each in listed)
    if not 1 <= len(set(channels)) == len(channels) <= MAX_ANTENNAS:
        raise ValueError(f"channels={channels} must be 1 to {MAX_ANTENNAS} different numbers")
    return channels
