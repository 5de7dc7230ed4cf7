# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots as text, like `embedded`, `scattered:every=4` and `zero-padded:rows=4,power=0`."""

from __future__ import annotations

import math
import re
from typing import Any

from .._checks import finite
from .pilots import Pilots
from .waveform import Waveform

FORMS = (
    "embedded[:power=P], scattered[:every=8], superimposed[:share=0.2] "
    "or zero-padded[:rows=R,power=P]"
)
KEYS = {
    "embedded": ("power",),
    "scattered": ("every",),
    "superimposed": ("share",),
    "zero-padded": ("rows", "power"),
}
NAMED = re.compile(r"(embedded|scattered|superimposed|zero[-_ ]?padd(?:ed|ing))\s*(?::(.*))?", re.S)


def parse_pilots(text: str) -> tuple[str, dict[str, Any]]:
    """Return the kind and the sizes that `text` gives. A bare number is the kind's first size."""
    match = NAMED.fullmatch(text.strip().lower())
    if not match:
        raise ValueError(f"there are no pilots {text!r}; write {FORMS}")
    kind, sizes = match[1] if match[1] in KEYS else "zero-padded", {}
    for item in [] if match[2] is None else match[2].split(","):
        key, _, value = (part.strip() for part in item.rpartition("="))
        key = key or KEYS[kind][0]
        try:
            if key not in KEYS[kind] or key in sizes:
                raise ValueError
            number = float(value)
        except ValueError:
            raise ValueError(
                f"cannot read {item!r} in the pilots {text!r}; write {FORMS}"
            ) from None
        sizes[key] = int(number) if number.is_integer() else finite(key, number)
    return kind, sizes


def named_pilots(text: str, waveform: Waveform, max_delay: float, max_bins: float) -> Pilots:
    """Return the pilots that `text` names, with a guard or rows that suit these limits."""
    kind, sizes = parse_pilots(text)
    power = sizes.get("power")
    if kind == "embedded":
        return Pilots.embedded(waveform, max_delay, max_bins, power=power)
    if kind == "scattered":
        return Pilots.scattered(waveform.n, **sizes)
    if kind == "superimposed":
        return Pilots.superimposed(waveform.n, **sizes)
    reach, pilot = math.ceil(max_delay), power != 0
    rows = sizes.get("rows", 2 * reach + 1 if pilot else max(reach, 1))
    return Pilots.zero_padded(waveform, rows, pilot=pilot, power=power or None)
