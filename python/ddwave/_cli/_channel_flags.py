# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a channel."""

from __future__ import annotations

import argparse

from .._channel.profiles import KEYWORDS
from ._arguments import quantity, rate, whole

PROFILE_OPTIONS = {
    "max_doppler": ("HZ", "largest Doppler shift; or give --speed-kmh and --carrier"),
    "speed_kmh": ("KMH", "speed (default 500)"),
    "carrier": ("HZ", "carrier frequency (default 3.6G)"),
    "delay_spread": ("SECONDS", "RMS spread of tdl-a to tdl-e (default 100n) and two-ray (1u)"),
    "position": ("METRES", "hst-sfn: how far the train is past a radio head (default 0)"),
    "spacing": ("METRES", "hst-sfn: from one radio head to the next (default 700)"),
    "track_distance": ("METRES", "hst-sfn: from the radio heads to the track (default 150)"),
    "altitude": ("METRES", "leo: the satellite's height (default 600k)"),
    "elevation": ("DEGREES", "leo: 0 at rise, 90 overhead, 180 at set (default 60)"),
    "rays": ("N", "make each fading tap of N random paths; most OTFS papers take 1"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add all but `channel` itself."""
    parser.add_argument(
        "-s",
        "--samp-rate",
        "--rate",
        type=rate,
        metavar="HZ",
        help="symbols a second, as in 4e6 or 4M (default for profiles: 4M)",
    )
    add_draw_arguments(parser)


def add_draw_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole(0), default=0, help="picks the random draws (default 0)"
    )
    parser.add_argument(
        "--link",
        type=whole(0),
        metavar="N",
        help="which channel to take, from 0, if a .npz or .mat file has several",
    )
    group = parser.add_argument_group("options of the standard channels (profiles)")
    for name, (unit, text) in PROFILE_OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), type=quantity, metavar=unit, help=text)
    group.add_argument(
        "--whole-delays", action="store_true", default=None, help="round each delay to a sample"
    )


def profile_options(args: argparse.Namespace) -> dict[str, float]:
    return {key: vars(args)[key] for key in KEYWORDS if vars(args)[key] is not None}
