# SPDX-License-Identifier: GPL-3.0-or-later
"""Sentences made from what has been set and measured."""

from __future__ import annotations

from ..._channel.path import Path
from ..._link.forecast import Mode
from ..._messages import counted, si
from ..plane.editing import FEW as FEW_PATHS
from ..units import Units
from .lane import Figures
from .setup import RECEIVERS, N

LOSSES = ((0, "no"), (0.15, "a few"), (0.6, "many"), (0.999, "most"), (1, "all"))  # up to a share
NOTABLE_RATE, NOTABLE_COST = 1.1, 1.5  # ratios between lanes


def modulation_name(modulation: str) -> str:
    return modulation.upper().replace("QAM", "-QAM")


def code_name(code: str) -> str:
    return "no code" if code == "none" else f"conv. {code}".replace("conv. ldpc-", "LDPC ")


def mode_name(mode: Mode) -> str:
    return f"{modulation_name(mode.modulation)}, {code_name(mode.code)}"


def verdict(lanes: list[Figures]) -> str:
    """Return what the lanes' last packets show."""
    names = _names(lanes)
    groups: dict[str, list[str]] = {}
    for name, lane in zip(names, lanes):
        groups.setdefault(next(w for most, w in LOSSES if lane.lost <= most), []).append(name)
    if list(groups) != ["no"]:
        return " ".join(
            _sentence(f"{_listed(who)} lose{'s' * (len(who) == 1)} {amount} packets")
            for amount, who in groups.items()
        )
    for claim, notable, values in (
        ("{} delivers {} times as much as {}", NOTABLE_RATE, [x.bits_per_symbol for x in lanes]),
        (
            "{} takes {} times the processor time of {}",
            NOTABLE_COST,
            [x.cpu_seconds for x in lanes],
        ),
    ):
        most, least = max(values), min(values)
        if most >= notable * least > 0:
            high, low = names[values.index(most)], names[values.index(least)]
            return "Every packet arrives. " + _sentence(
                claim.format(high, f"{most / least:.1f}", low)
            )
    return "Every packet arrives on every lane."


def _names(lanes: list[Figures]) -> list[str]:
    """Tell lanes apart by their waveforms, by their receivers too, or else by their places."""
    names = [lane.name.replace("Single", "a single") for lane in lanes]
    if len({lane.setup.iterations for lane in lanes}) > 1:
        receivers = (RECEIVERS[lane.setup.iterations] for lane in lanes)
        spelt = (each.replace("Full", "the full").lower() for each in receivers)
        names = [f"{name} with {receiver}" for name, receiver in zip(names, spelt)]
    places = ["on the left", *["in the middle"] * (len(lanes) - 2), "on the right"]
    return [f"{n} {place}" if names.count(n) > 1 else n for n, place in zip(names, places)]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def channel_facts(paths: list[Path], units: Units, speed_kmh: float | None) -> list[str]:
    """Return the channel in real units. `speed_kmh` is the vehicle's, if it is known."""
    delays = [p.delay for p in paths]
    doppler = max(abs(p.doppler) for p in paths)
    count, noun = (
        (len(set(delays)), "fading tap") if len(paths) > FEW_PATHS else (len(paths), "path")
    )
    span = units.microseconds(max(delays) - min(delays))
    shift = f"Doppler {'up to ' * (len(paths) > 1)}{si(units.hertz(doppler), 'Hz', 3)}"
    if speed_kmh is not None:
        shift = f"{speed_kmh:,.0f} km/h, {shift}"
    elif not doppler:
        shift = "no Doppler"
    else:
        shift += f", as at {units.kmh(doppler):,.0f} km/h"
    return [
        f"Carrier {si(units.carrier, 'Hz')}",
        f"{N} subcarriers of {si(units.hertz(1 / N), 'Hz', 3)} (one bin)",
        counted(count, noun) + (f" over {span:.3g} µs" if span else ""),
        shift,
    ]
