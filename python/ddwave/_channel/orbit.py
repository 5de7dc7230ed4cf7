# SPDX-License-Identifier: GPL-3.0-or-later
"""A satellite in a circular orbit that passes straight overhead. The Earth does not turn."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._checks import real_in

EARTH_RADIUS = 6_371e3  # m
GRAVITY = 3.986004418e14  # m^3/s^2: the Earth's mass times the constant of gravitation
ALTITUDES = 100e3, 40_000e3  # m: from where an orbit can last, to past the geostationary


class Pass(NamedTuple):
    speed: float  # m/s, along the orbit
    cosine: float  # the speed at which the range shrinks, over `speed`
    cosine_rate: float  # its change in a second


def overhead_pass(altitude: float, elevation: float) -> Pass:
    """`altitude` is in metres. `elevation` runs from 0 at rise through 90 to 180 degrees at set."""
    radius = EARTH_RADIUS + real_in("altitude", altitude, *ALTITUDES, "metres, as in 600e3")
    angle = math.radians(real_in("elevation", elevation, 0, 180, "degrees"))
    speed = math.sqrt(GRAVITY / radius)
    cosine = EARTH_RADIUS / radius * math.cos(angle)
    slant = radius * math.sqrt(1 - cosine**2) - EARTH_RADIUS * math.sin(angle)
    # The angle at the Earth's centre, from the station to the satellite, shrinks evenly.
    central = math.acos(cosine) - angle
    return Pass(
        speed, cosine, -speed / slant * (EARTH_RADIUS / radius * math.cos(central) - cosine**2)
    )
