# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types that the subcommands share."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable

from .._io.outputs import PICTURES

PREFIXES = {"n": -9, "u": -6, "\xb5": -6, "\u03bc": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
QUANTITY = re.compile(rf"(.*[\d.]) ?([{''.join(PREFIXES)}]?)(?:[Hh]z|[Ss]/s|[Ss]ps|s)?")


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


def picture(text: str) -> str:
    """The name of a plot to write."""
    if not text.lower().endswith(PICTURES):
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(PICTURES)}")
    return text


def add_plot(parser: argparse.ArgumentParser, purpose: str, file: str) -> None:
    """Add `--plot [FILE]`."""
    text = f"{purpose}; FILE ends in .png, .pdf or .svg (default {file})"
    parser.add_argument("--plot", type=picture, nargs="?", const=file, metavar="FILE", help=text)
