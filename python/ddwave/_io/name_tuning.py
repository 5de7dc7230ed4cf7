# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate and the frequency that recorders put in a file's name."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

GQRX = re.compile(r"\d{8}_\d{6}_(\d+)_(\d+)_fc(?![a-z])")
DATE = re.compile(r"(?<!\d)(\d{4}|\d\d)([-_])\d\d\2(\d{4}|\d\d)(?=[-_ ])")  # or a time of day
QUANTITY = re.compile(
    r"(?<![a-z\d])(?<!\d\.)(\d+(?:\.\d+)?(?:e\d\d?)?)(?: (?=[kmg]?(?:hz|sps)))?"
    r"([kmg]?)(hz|sps|)(?![a-z\d])"
)
# As in 2_400_000sps and 2,400ksps.
THOUSANDS = re.compile(
    r"(?<![a-z\d.])[1-9]\d{0,2}(?:(?:[_,]\d{3})+(?=hz|sps)|(?:,\d{3})+(?=k(?:hz|sps)))"
)
POINT = re.compile(r"(?<![a-z\d.])(0|[1-9]\d{0,3})([_,p])(\d{1,3})(?= ?[kmg](?:hz|sps)(?![a-z\d]))")
POINT_AFTER_QUANTITY = re.compile(r"\d ?[kmg]?(?:hz|sps)[-_ ]" + POINT.pattern)
SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


class NameTuning(NamedTuple):
    rate: float | None
    freq: float | None
    other_rate: float | None = None  # that the name might mean as well


def read_name(name: str) -> NameTuning:
    """Gqrx writes gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, rtl_433 g001_433.92M_250k.cu8, and
    Universal Radio Hacker DEVICE-DATE_TIME-433_92MHz-2_4MSps-1MHz, with the bandwidth last.

    A bare 250k might be anything, so it is a rate only beside a frequency. 2.4Msps always is one.
    """
    base = os.path.basename(name).lower()
    if gqrx := GQRX.search(base):
        return NameTuning(float(gqrx[2]) or None, float(gqrx[1]) or None)
    base = THOUSANDS.sub(lambda number: re.sub("[_,]", "", number[0]), DATE.sub("date", base))
    rate, freq = _tuning(POINT.sub(lambda number: _with_point(number, True), base))
    other, _ = _tuning(POINT.sub(lambda number: _with_point(number, False), base))
    return NameTuning(rate, freq, other if other != rate else None)


def _with_point(number: re.Match[str], likelier: bool) -> str:
    """In 1_2Msps the underscore may be a decimal point, or follow the number of a run."""
    name = number.string
    is_sure = number[2] != "_" or number[1] == "0" or POINT_AFTER_QUANTITY.search(name)
    is_point = is_sure or name[: number.start()].endswith("_") != likelier
    return f"{number[1]}.{number[3]}" if is_point else number[0]


def _tuning(base: str) -> tuple[float | None, float | None]:
    found: dict[str, list[float]] = {"hz": [], "sps": [], "g": [], "m": [], "k": [], "": []}
    before_rate = None
    for number, prefix, unit in QUANTITY.findall(base):
        found[unit or prefix].append(round(float(number) * SCALES[prefix], 6))
        if unit == "sps":
            before_rate = max(found["hz"], default=None)
    # A smaller number of hertz is a bandwidth.
    freq = before_rate or max(found["hz"] or found["m"], default=None)
    rates = found["sps"] or (found["k"] if freq else [])
    rate = rates[-1] if rates else 0
    return rate if 1 <= rate < 1e12 else None, freq if freq and freq < 1e12 else None
