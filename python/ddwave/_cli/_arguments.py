# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types and checks that the subcommands share."""

from __future__ import annotations

import argparse
import math
import os
import re
from collections.abc import Callable, Iterable

from .._waveform.waveform import Waveform

PREFIXES = {"n": -9, "u": -6, "\xb5": -6, "\u03bc": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
QUANTITY = re.compile(rf"(.*[\d.]) ?([{''.join(PREFIXES)}]?)(?:[Hh]z|[Ss]/s|[Ss]ps|s)?")
PICTURES = (".png", ".pdf", ".svg")


def quantity(text: str) -> float:
    """A finite number, with or without an SI prefix: 4e6, 4M, 3.6GHz, 300ns."""
    match = QUANTITY.fullmatch(text.strip().replace("\u2212", "-"))
    try:
        power = PREFIXES.get(match[2], 0) if match else 0
        value = float(match[1] if match else "")
        value = value * 10**power if power >= 0 else value / 10**-power
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 2.5, 4e6, 4M or 300n")
    return value


def rate(text: str) -> float:
    """A sample rate or a frequency, in hertz."""
    value = quantity(text)
    if not 1 <= value < 1e15:
        raise argparse.ArgumentTypeError(f"{text!r} must be at least 1 Hz and below 1e15, as in 4M")
    return value


def whole(least: int, most: int = 2**53) -> Callable[[str], int]:
    """Return the type of a whole number in a range, which may be written 1e6 or 1M."""

    def parse(text: str) -> int:
        value = quantity(text)
        if not (value.is_integer() and least <= value <= most):
            span = f"from {least} to {most}" if most < 2**53 else f"from {least} up"
            raise argparse.ArgumentTypeError(f"{text!r} must be a whole number {span}")
        return int(value)

    return parse


def waveform_fields(text: str) -> dict[str, float]:
    """Return the fields of `n=120,d=6,beta=7`, each of which may be left out, or of `ofdm`."""
    fields: dict[str, float] = {}
    for item in [] if text.strip().lower() == "ofdm" else text.split(","):
        key, _, value = (part.strip() for part in item.lower().partition("="))
        try:
            if key not in ("n", "d", "beta") or key in fields:
                raise ValueError
            fields[key] = float(value)
        except ValueError:
            raise ValueError(
                f"cannot read {item!r} in the waveform {text!r}; write ofdm or n=120,d=6,beta=7"
            ) from None
    return {key: int(value) if value.is_integer() else value for key, value in fields.items()}


def waveform(text: str, n: int) -> Waveform:
    """Return the waveform that `text` names, of `n` samples unless it says otherwise."""
    fields: dict = {"n": n, **waveform_fields(text)}
    return Waveform(**fields)


def spell(wave: Waveform) -> str:
    """Return the text that `waveform` reads."""
    return f"n={wave.n},d={wave.d},beta={wave.beta:.10g}"


def picture(text: str) -> str:
    """The name of a plot to write."""
    if not text.lower().endswith(PICTURES):
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(PICTURES)}")
    return text


def add_plot(parser: argparse.ArgumentParser, purpose: str, file: str) -> None:
    """Add `--plot [FILE]`."""
    text = f"{purpose} (default {file})"
    parser.add_argument("--plot", type=picture, nargs="?", const=file, metavar="FILE", help=text)


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str] = ()) -> None:
    """Raise unless every output can be written, and is neither an input nor another output."""
    taken = [name for name in inputs if os.path.exists(name)]
    for name in filter(None, outputs):
        existed = os.path.exists(name)
        for other in taken:
            same = existed and os.path.exists(other) and os.path.samefile(name, other)
            if same or os.path.realpath(name) == os.path.realpath(other):
                raise ValueError(f"writing {name} would overwrite {other}; choose another name")
        if not existed or os.path.isfile(name) or os.path.isdir(name):  # a pipe opens only once
            open(name, "ab").close()
        if not existed:
            os.remove(os.path.realpath(name))
        taken.append(name)
