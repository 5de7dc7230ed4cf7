# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as text, like `ofdm`, `otfs:64x16`, `afdm:c1=5/512` and `n=120,d=6,beta=7`."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from .._checks import block_length, finite, whole_in
from .algebra import divisors
from .waveform import Waveform

FORMS = "ofdm, otfs, otfs:64x16, afdm, afdm:c1=5/512,c2=0, single-carrier or n=120,d=6,beta=7"
KEYS = {
    "": ("n", "d", "beta"),
    "ofdm": ("n",),
    "single-carrier": ("n",),
    "otfs": ("n",),
    "afdm": ("n", "c1", "c2", "a", "guard"),
}
NAMED = re.compile(r"(ofdm|otfs|afdm|single[-_ ]?carrier)\s*(?:[:, ](.*))?", re.S)
BETWEEN = re.compile(r",|(?<=[\d.])\s+(?=[a-z])")  # a label has spaces for commas
GRID = re.compile(r"\s*(\d{1,9})\s*[x\xd7*]\s*(\d{1,9})\s*")
GUARD = 1  # bins on each side of a path, over which a fraction of a bin mostly spreads


class Spec(NamedTuple):
    """What a text says. The name is empty for a plain lattice."""

    name: str
    fields: dict[str, Any]


def parse_waveform(text: str) -> Spec:
    """Return the name and the fields in `text`. A field that it leaves out is absent."""
    plain = text.strip().lower().replace("\u2212", "-")
    match = NAMED.fullmatch(plain)
    name, rest = (match[1], match[2]) if match else ("", plain)
    name = "single-carrier" if name.startswith("single") else name
    if name == "otfs" and (grid := GRID.fullmatch(rest or "")):
        wave = Waveform.otfs(int(grid[1]), int(grid[2]))
        return Spec(name, {"n": wave.n, "d": wave.d})
    fields: dict[str, Any] = {}
    for item in [] if rest is None else BETWEEN.split(rest):
        key, _, value = (part.strip() for part in item.partition("="))
        try:
            if key not in KEYS[name] or key in fields:
                raise ValueError
            above, bar, below = value.partition("/")
            number = float(above) / (float(below) if bar else 1)
        except (ValueError, ZeroDivisionError):
            raise ValueError(
                f"cannot read {item!r} in the waveform {text!r}; write {FORMS}"
            ) from None
        fields[key] = int(number) if number.is_integer() else number
    if "c1" in fields and fields.keys() & {"a", "guard"}:
        raise ValueError(f"a and guard only serve to choose c1; in {text!r} give either it or them")
    return Spec(name, fields)


def named_waveform(text: str, n: int = 256, max_doppler: float = 0) -> Waveform:
    """Return the waveform that `text` names, as `--waveform` reads it.

    It has `n` samples unless the text says otherwise. Plain `otfs` takes the squarest grid.
    Plain `afdm` takes c1 = (2 (a + guard) + 1) / (2 n), where guard is 1 and a is `max_doppler`,
    given in cycles per sample, rounded to whole bins.
    """
    if not isinstance(text, str):
        raise TypeError(f"text={text!r} must be a str: {FORMS}")
    name, fields = parse_waveform(text)
    n = block_length(fields.pop("n", n))
    if name == "otfs":
        d = fields.get("d") or _squarest(n)
        return Waveform.otfs(d, n // d)
    if name == "afdm":
        bins = math.floor(abs(finite("max_doppler", max_doppler)) * n + 0.5)
        a = whole_in("a", fields.get("a", bins), 0)
        guard = whole_in("guard", fields.get("guard", GUARD), 0)
        c1 = fields.get("c1", (2 * (a + guard) + 1) / (2 * n))
        return Waveform.afdm(n, c1, fields.get("c2", 0))
    return Waveform(n, n) if name == "single-carrier" else Waveform(n, **fields)


def _squarest(n: int) -> int:
    d = next(d for d in divisors(n) if d * d >= n)
    if d == n:
        raise ValueError(f"n={n} is prime, so otfs has no grid; give one, as in otfs:64x16")
    return d


def lattice_fields(text: str, n: int) -> dict[str, float]:
    """Return those of n, d and beta that `text` fixes, where blocks are otherwise `n` long."""
    name, fields = parse_waveform(text)
    if name in ("", "ofdm"):
        return fields
    wave = named_waveform(text, n)
    return {"d": wave.d, "beta": wave.beta} | ({"n": wave.n} if "n" in fields else {})


def spell(wave: Waveform) -> str:
    """Return the lattice as `named_waveform` reads it."""
    return f"n={wave.n},d={wave.d},beta={wave.beta:.10g}"


def short_name(wave: Waveform, n: int) -> str:
    """Return the name, in the papers' terms, of the waveform's lattice among blocks of `n`."""
    length = [] if wave.n == n else [f"n={wave.n}"]
    if wave.family == "otfs" or (wave.beta == 0 and 1 < wave.d < wave.n):
        return f"otfs:{wave.d}x{wave.m}"
    if wave.family == "afdm" or (wave.d == 1 and wave.beta != 0):
        whole = isinstance(wave.beta, int)
        c1 = f"{wave.beta}/{2 * wave.n}" if whole else f"{wave.beta / (2 * wave.n):.10g}"
        c2 = [f"c2={wave.c2:.10g}"] if wave.c2 else []
        return "afdm:" + ",".join([f"c1={c1}", *c2, *length])
    if wave.beta == 0:
        return ":".join(["ofdm" if wave.d == 1 else "single-carrier", *length])
    return spell(wave)
