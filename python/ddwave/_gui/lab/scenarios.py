# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's scenarios. Paths are in symbols and cycles per symbol, so they hold at any rate."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..._channel.path import Path
from ..._channel.profiles import OPTIONS, SPEED_KMH, largest_doppler, profile
from ..._link.forecast import Mode
from ..units import Units
from .lane import Figures
from .setup import FULL, MATCHED, LaneSetup, N, Setup

# As in LTE and 5G, the subcarriers are 15 kHz apart, but for the grid.
CELL, MILLIMETRE, SPACE = Units(3.84e6, 3.6e9), Units(3.84e6, 28e9), Units(3.84e6, 2e9)
NARROW = Units(240e3, 28e9)

SPANS = 2  # between the masts on show
HORIZON = 10.0  # degrees of elevation at which the satellite's pass begins
CAR_KMH = 120.0
FEW, MOST = 0.15, 0.85  # shares of the packets


class Ride(NamedTuple):
    """A journey along which the paths change. It is shown faster than life."""

    vehicle: str  # train or satellite
    paths: Callable[[float], list[Path]]  # at a share of the way, from 0 to 1
    rounds: int  # that it takes


class Scenario(NamedTuple):
    title: str
    story: str
    holds: Callable[..., bool]  # whether the lanes' Figures bear the story out
    setup: Setup
    units: Units
    max_delay: float = 24  # the plane's span, in symbols
    max_bins: float = 2
    ride: Ride | None = None
    speed_kmh: float | None = None  # of the vehicle, if there is one


def train(share: float) -> list[Path]:
    metres = share * SPANS * OPTIONS["hst-sfn"]["spacing"]
    return profile("hst-sfn", CELL.symbol_rate, carrier=CELL.carrier, position=metres)


def elevation(share: float) -> float:
    """Return the satellite's angle in degrees, counted from the horizon where it rose."""
    return HORIZON + share * (180 - 2 * HORIZON)


def satellite(share: float) -> list[Path]:
    return profile("leo", SPACE.symbol_rate, carrier=SPACE.carrier, elevation=elevation(share))


def _rays(*rays: tuple[float, float, complex]) -> list[Path]:
    return [Path(delay, bins / N, gain) for delay, bins, gain in rays]


def _only(family: str) -> Callable[[Figures, Figures], bool]:
    """OFDM fails, and the link has found a waveform of this family that does not."""
    return lambda ofdm, found: ofdm.lost > MOST and found.lost < FEW and found.name == family


def _all_arrive(*lanes: Figures) -> bool:
    return all(lane.lost < FEW for lane in lanes)


_PAIR = LaneSetup("OFDM"), LaneSetup(MATCHED)

SCENARIOS = {
    "echo": Scenario(
        "Two rays",
        "A moving echo breaks one-tap OFDM. "
        "On a waveform matched to the two rays, one tap is exact.",
        _only("DAFT-OFDM"),
        Setup(_rays((2, 0, 0.87), (12, 0.8, 0.5)), _PAIR),
        MILLIMETRE,
    ),
    "grid": Scenario(
        "Paths on a grid",
        "These paths lie on a grid. The link picks Zak-OTFS, and one tap gets the picture through.",
        _only("Zak-OTFS"),
        Setup(_rays((0, 0, 0.85), (0, 8, 0.3j), (32, 0, 0.3), (32, 8, 0.2)), _PAIR),
        NARROW,
        max_delay=32,
        max_bins=10,
    ),
    "hst-sfn": Scenario(
        "High-speed train",
        "Between masts a train hears opposite Dopplers. "
        "One tap fails there, and the full receiver does not.",
        lambda _, full: _all_arrive(full),
        Setup(train(0), (LaneSetup("OFDM"), LaneSetup("OFDM", FULL)), 30, Mode("64qam", "3/4")),
        CELL,
        max_delay=20,
        max_bins=0.25,
        ride=Ride("train", train, 480),
        speed_kmh=SPEED_KMH,
    ),
    "eva": Scenario(
        "Car in a city",
        "A city's echoes fit no lattice. "
        "With the full receiver, OTFS and AFDM ride out fades better than OFDM.",
        lambda ofdm, *spread: all(lane.lost < ofdm.lost for lane in spread),
        Setup(
            profile("eva", CELL.symbol_rate, speed_kmh=CAR_KMH, carrier=CELL.carrier),
            tuple(LaneSetup(name, FULL) for name in ("OFDM", "OTFS", "AFDM")),
            19,
            Mode("16qam", "3/4"),
        ),
        CELL,
        max_delay=12,
        max_bins=0.1,
        speed_kmh=CAR_KMH,
    ),
    "leo": Scenario(
        "Satellite",
        "A satellite's Doppler is huge, but with one path it can be tuned out. "
        "OFDM does as well as OTFS.",
        _all_arrive,
        Setup(satellite(0), (LaneSetup("OFDM"), LaneSetup("OTFS")), 15),
        SPACE,
        max_delay=12,
        max_bins=4,
        ride=Ride("satellite", satellite, 480),
        speed_kmh=SPACE.kmh(largest_doppler("leo", {"carrier": SPACE.carrier}) / SPACE.symbol_rate),
    ),
    "line": Scenario(
        "Three in a line",
        "Three paths fit a lattice only by luck. "
        "These lie on a line, so DAFT-OFDM needs just one tap.",
        _only("DAFT-OFDM"),
        Setup(_rays((2, 0.8, 0.85), (10, 0, 0.4j), (20, -1, 0.3)), _PAIR),
        MILLIMETRE,
    ),
    "doppler": Scenario(
        "Doppler only",
        "Two Dopplers at one delay break one-tap OFDM. A single carrier only sees its gain change.",
        _only("Single carrier"),
        Setup(_rays((4, -0.4, 0.87), (4, 0.9, 0.5)), _PAIR),
        MILLIMETRE,
    ),
    "still": Scenario(
        "Still echoes",
        "When nothing moves, the waveform that matches the channel is OFDM itself.",
        lambda ofdm, found: _all_arrive(ofdm, found) and found.name == "OFDM",
        Setup(_rays((2, 0, 0.85), (7.4, 0, 0.4j), (16.7, 0, 0.3)), _PAIR),
        CELL,
    ),
}
