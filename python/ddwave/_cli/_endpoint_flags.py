# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of radios and recordings."""

from __future__ import annotations

import argparse
import dataclasses

from .._io.samples import FORMATS
from .._io.tuning import Tuning
from ._arguments import quantity, rate


def add_radio_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `tuning` reads. Each defaults to None."""
    add = parser.add_argument_group("radio").add_argument
    add("-f", "--freq", type=rate, metavar="HZ", help="as in 2.45G; a radio needs it")
    add("-s", "--samp-rate", "--rate", type=rate, metavar="HZ", help="default: 1M")
    add(
        "-g", "--gain", type=quantity, metavar="DB", help="default: at most the middle of its range"
    )
    add("-A", "--antenna", metavar="NAME", help="as in TX/RX or RX2")
    add("--lo-offset", type=quantity, metavar="HZ", help="default: up to half the sample rate")
    add("--bandwidth", type=rate, metavar="HZ", help="that the analog filter must pass")
    add("--subdev", "--spec", metavar="SPEC", help="UHD's front end, as in A:B")
    add("--clock-source", metavar="NAME", help="as in internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="as in internal, external or gpsdo")


def add_band_arguments(parser: argparse.ArgumentParser) -> None:
    text = "For samples of another rate than --sps for each symbol, or a signal off their centre."
    add = parser.add_argument_group("resampling", text).add_argument
    add("--symbol-rate", type=rate, metavar="HZ", help="default: the sample rate over --sps")
    add("--offset", type=quantity, metavar="HZ", help="of the signal above the samples' centre")


def add_format_argument(parser: argparse.ArgumentParser, of: str = "a SigMF recording") -> None:
    text = f"of the samples in {of} (default: cf32)"
    parser.add_argument("--format", type=str.lower, choices=FORMATS, help=text)


def seconds(text: str) -> float:
    value = quantity(text)
    if not 0 <= value < 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} must be a time in seconds, as in 2 or 50ms")
    return value


def tuning(args: argparse.Namespace) -> Tuning:
    return Tuning(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Tuning)})
