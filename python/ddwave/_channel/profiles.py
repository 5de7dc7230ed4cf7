# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard channels as lists of paths."""

from __future__ import annotations

import csv
import functools
import math
import pathlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import real, whole, whole_in
from .orbit import overhead_pass
from .path import Path

LIGHT = 299_792_458.0  # m/s
SPEED_KMH = 500.0
CARRIER = 3.6e9
SINUSOIDS = 32  # in a Rayleigh tap
MAX_RAYS = 128  # in each of 24 taps, they stay within the limit on paths
LOS_DOPPLER = 0.7  # of the maximum: TR 38.901 7.7.2

SCALED = ("tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e")
FADING = ("rayleigh", "epa", "eva", "etu", *SCALED, "tdl-a30", "tdl-b100", "tdl-c300")
PROFILES = ("two-ray", "hst-sfn", *FADING, "leo")

# What `profile` takes by name to describe a channel.
KEYWORDS = (
    "max_doppler",
    "speed_kmh",
    "carrier",
    "delay_spread",
    "position",
    "spacing",
    "track_distance",
    "altitude",
    "elevation",
    "rays",
    "whole_delays",
)
# The options that only some profiles have, with their defaults.
OPTIONS: dict[str, dict[str, float]] = {
    "two-ray": {"delay_spread": 1e-6},
    "hst-sfn": {"position": 0.0, "spacing": 700.0, "track_distance": 150.0},
    "leo": {"altitude": 600e3, "elevation": 60.0},
    **{name: {"delay_spread": 100e-9} for name in SCALED},
}


class Tap(NamedTuple):
    delay: float  # seconds
    power: float
    cosine: float | None  # Doppler over the maximum, or None for a Rayleigh tap


def profile(
    name: str,
    samp_rate: float,
    max_doppler: float | None = None,
    seed: int = 0,
    *,
    speed_kmh: float | None = None,
    carrier: float | None = None,
    delay_spread: float | None = None,
    position: float | None = None,
    spacing: float | None = None,
    track_distance: float | None = None,
    altitude: float | None = None,
    elevation: float | None = None,
    rays: int | None = None,
    whole_delays: bool = False,
    lead: float = 0,
) -> list[Path]:
    """Return one draw of a standard channel. Its powers sum to 1 and its delays start at 0.

    name: two-ray, hst-sfn, leo, rayleigh (one tap), epa, eva, etu, tdl-a to tdl-e, tdl-a30,
        tdl-b100 or tdl-c300. A Rayleigh tap is 32 paths at one delay, with Clarke's spectrum.
    samp_rate: hertz.
    max_doppler: hertz, of a path from straight ahead. Without it, it follows from
        `speed_kmh` (500) and `carrier` (3.6e9 Hz).
    seed: picks the phases, and the angles of arrival in a Rayleigh tap.
    delay_spread: RMS, in seconds, for tdl-a to tdl-e (100e-9) and two-ray (1e-6). The two
        rays are equally strong, twice that apart, and at plus and minus `max_doppler`.
    position, spacing, track_distance: metres, for hst-sfn: how far the train has passed a
        radio head (0), from head to head (700), and from the heads to the track (150).
    altitude, elevation: for leo, the direct path from a satellite that passes overhead: metres
        (600e3), and degrees from 0 at rise to 180 at set (60). The orbit sets the speed, and
        `doppler_rate` tells how fast the Doppler changes.
    rays: makes a Rayleigh tap of this many paths, with Gaussian gains and random angles of
        arrival. Most OTFS papers take 1. The powers then sum to 1 only on average.
    whole_delays: rounds each delay to a sample.
    lead: samples added to every delay. With 8, the filter that interpolates a fractional delay
        takes nothing from the next block.
    """
    if not isinstance(name, str) or name.lower() not in PROFILES:
        raise ValueError(f"there is no profile {name!r}; choose from {', '.join(PROFILES)}")
    name = name.lower()
    samp_rate = _measure("samp_rate", samp_rate, "hertz", positive=True)
    lead = _measure("lead", lead, "samples")
    options = _options(
        name,
        delay_spread=delay_spread,
        position=position,
        spacing=spacing,
        track_distance=track_distance,
        altitude=altitude,
        elevation=elevation,
    )
    motion = {"max_doppler": max_doppler, "speed_kmh": speed_kmh, "carrier": carrier}
    hertz = largest_doppler(name, options | motion)
    if hertz > samp_rate / 2:
        raise ValueError(
            f"max_doppler={hertz:g} Hz must be at most half of samp_rate={samp_rate:g} Hz"
        )
    if whole("seed", seed, 64) < 0:
        raise ValueError(f"seed={seed} must not be negative")
    if rays is not None and name not in FADING:
        raise ValueError(f"rays={rays} does not apply to {name}, which has no Rayleigh tap")
    rays = None if rays is None else whole_in("rays", rays, 1, MAX_RAYS)
    if name == "leo":
        taps = [Tap(0, 1, overhead_pass(**options).cosine)]
    else:
        taps = _train(**options) if name == "hst-sfn" else _taps(name, **options)

    rng = np.random.default_rng(int(seed))
    total = sum(tap.power for tap in taps)
    paths: list[Path] = []
    for tap in taps:
        if tap.cosine is None and rays:
            cosines = np.cos(np.pi * rng.random(rays))
            amplitudes = np.sqrt(rng.exponential(size=rays))
        else:
            cosines = _clarke(rng) if tap.cosine is None else np.array([tap.cosine])
            amplitudes = np.ones(cosines.size)
        phases = np.exp(2j * np.pi * rng.random(cosines.size))
        gains = math.sqrt(tap.power / total / cosines.size) * amplitudes * phases
        delay = tap.delay * samp_rate
        delay = round((math.floor(delay + 0.5) if whole_delays else delay) + lead, 12)
        dopplers = cosines * hertz / samp_rate
        paths += (Path(delay, *rest) for rest in zip(dopplers.tolist(), gains.tolist()))
    return paths


def has_line_of_sight(name: str) -> bool:
    """Return whether a fading profile's first path does not fade."""
    return _taps(name)[0].cosine is not None


def doppler_rate(
    samp_rate: float,
    max_doppler: float | None = None,
    *,
    carrier: float | None = None,
    altitude: float | None = None,
    elevation: float | None = None,
) -> float:
    """Return the channel block's `doppler_rate` for the profile leo with the same arguments.

    It is in cycles per sample squared, and negative, since the Doppler falls all through a pass.
    """
    options = _options("leo", altitude=altitude, elevation=elevation)
    hertz = largest_doppler("leo", options | {"max_doppler": max_doppler, "carrier": carrier})
    samp_rate = _measure("samp_rate", samp_rate, "hertz", positive=True)
    return hertz * overhead_pass(**options).cosine_rate / samp_rate**2


def largest_doppler(name: str, options: Mapping[str, Any]) -> float:
    """Return the Doppler in hertz of a path from straight ahead, given `profile`'s keywords."""
    max_doppler, speed_kmh = options.get("max_doppler"), options.get("speed_kmh")
    if name == "leo" and speed_kmh is not None:
        raise ValueError(
            f"speed_kmh={speed_kmh} does not apply to leo; its altitude sets its speed"
        )
    if name == "leo" and max_doppler is None:
        speed_kmh = 3.6 * overhead_pass((OPTIONS[name] | {**options})["altitude"], 90).speed
    return doppler_of(max_doppler, speed_kmh, options.get("carrier"))


def doppler_of(max_doppler: float | None, speed_kmh: float | None, carrier: float | None) -> float:
    """Return the largest Doppler shift in hertz, whichever way it was given."""
    if max_doppler is not None:
        if speed_kmh is not None or carrier is not None:
            raise ValueError(
                f"max_doppler={max_doppler} already stands for a speed and a carrier; "
                "give either it or them"
            )
        return _measure("max_doppler", max_doppler, "hertz")
    speed = _measure("speed_kmh", SPEED_KMH if speed_kmh is None else speed_kmh, "km/h") / 3.6
    carrier = _measure("carrier", CARRIER if carrier is None else carrier, "hertz", positive=True)
    return speed / LIGHT * carrier


def _measure(name: str, value: float, unit: str, positive: bool = False) -> float:
    value = real(name, value)
    if not math.isfinite(value) or value < 0 or (positive and value == 0):
        rule = "above 0" if positive else "0 or more"
        raise ValueError(f"{name}={value:g} must be a finite number of {unit}, {rule}")
    return value


def _options(name: str, **given: float | None) -> dict[str, float]:
    options = dict(OPTIONS.get(name, {}))
    for key, value in given.items():
        if value is None:
            continue
        if key not in options:
            users = ", ".join(other for other in OPTIONS if key in OPTIONS[other])
            raise ValueError(f"{key}={value} does not apply to {name}; it is for {users}")
        options[key] = real(key, value)
    return options


def _clarke(rng: np.random.Generator) -> NDArray[np.float64]:
    """Evenly spaced angles, turned at random: the autocorrelation is J0 within each draw."""
    return np.cos(np.pi * (np.arange(SINUSOIDS) + rng.random()) / SINUSOIDS)


def _taps(name: str, delay_spread: float = 0) -> list[Tap]:
    if _measure("delay_spread", delay_spread, "seconds") > 1:
        raise ValueError(f"delay_spread={delay_spread:g} is in seconds; write 300 ns as 300e-9")
    if name == "two-ray":
        return [Tap(0, 1, 1), Tap(2 * delay_spread, 1, -1)]
    if name == "rayleigh":
        return [Tap(0, 1, None)]
    seconds = {"ns": 1e-9, "delay_spread": delay_spread}
    return [
        Tap(
            float(row["delay"]) * seconds[row["delay_unit"]],
            10 ** (float(row["power_db"]) / 10),
            LOS_DOPPLER if row["fading"] == "los" else None,
        )
        for row in _table()
        if row["profile"] == name
    ]


def _train(position: float, spacing: float, track_distance: float) -> list[Tap]:
    """Free-space paths from the two heads behind and the two ahead, as in TS 36.101 B.3A.

    The default distances are not that clause's but those of TS 38.521-4, table B.3.3-1.
    """
    if not math.isfinite(position):
        raise ValueError(f"position={position} must be a finite number of metres")
    spacing = _measure("spacing", spacing, "metres", positive=True)
    aside = _measure("track_distance", track_distance, "metres", positive=True)
    ahead = [k * spacing - position % spacing for k in (-1, 0, 1, 2)]
    ranges = [math.hypot(along, aside) for along in ahead]
    nearest = min(ranges)
    return sorted(
        Tap((far - nearest) / LIGHT, (nearest / far) ** 2, along / far)
        for along, far in zip(ahead, ranges)
    )


@functools.cache
def _table() -> list[dict[str, str]]:
    text = (pathlib.Path(__file__).parents[1] / "data" / "profiles.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))
