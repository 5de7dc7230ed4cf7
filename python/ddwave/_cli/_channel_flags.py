# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a channel."""

from __future__ import annotations

import argparse
import os

from .._channel.model import AWGN, ChannelModel
from .._channel.path_file import read_paths
from .._channel.profiles import OPTIONS, PROFILES, doppler_of
from ._arguments import quantity, rate, whole

SAMP_RATE = 4e6
HELP = f"a CSV file of paths, or one of awgn, {', '.join(PROFILES)}"
PROFILE_OPTIONS = {
    "max_doppler": ("HZ", "largest Doppler shift; or give --speed-kmh and --carrier"),
    "speed_kmh": ("KMH", "speed (default 500)"),
    "carrier": ("HZ", "carrier frequency (default 3.6G)"),
    "delay_spread": ("SECONDS", "RMS, for tdl-a to tdl-e (default 100n) and two-ray (1u)"),
    "position": ("METRES", "hst-sfn: how far the train is past a radio head (default 0)"),
    "spacing": ("METRES", "hst-sfn: from one radio head to the next (default 700)"),
    "track_distance": ("METRES", "hst-sfn: from the radio heads to the track (default 150)"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add all but `channel` itself."""
    parser.add_argument(
        "-s",
        "--samp-rate",
        "--rate",
        type=rate,
        metavar="HZ",
        help="as in 4e6 or 4M (default for profiles: 4M)",
    )
    parser.add_argument("--seed", type=whole(0), default=0, help="of all that is random")
    group = parser.add_argument_group("options of profiles")
    for name, (unit, text) in PROFILE_OPTIONS.items():
        group.add_argument(_flag(name), type=quantity, metavar=unit, help=text)


def scenario(args: argparse.Namespace, n: int) -> ChannelModel:
    """Return the channel that the arguments name. A profile's name wins over a file's."""
    options = {key: vars(args)[key] for key in PROFILE_OPTIONS if vars(args)[key] is not None}
    name = args.channel.lower()
    if name in PROFILES:
        found = ChannelModel(name, args.samp_rate or SAMP_RATE, options)
        found.draw(0)
        return found
    if name != "awgn" and not os.path.exists(args.channel):
        raise ValueError(f"there is no file or profile {args.channel!r}; give {HELP}")
    if options:
        raise ValueError(f"{_flag(next(iter(options)))} is for profiles, not for {args.channel}")
    if name == "awgn":
        return AWGN
    paths = read_paths(args.channel, args.samp_rate, n)
    return ChannelModel(args.channel, args.samp_rate, paths=tuple(paths))


def describe(channel: ChannelModel) -> str:
    """Return the channel's name and settings, defaults included."""
    parts = [os.path.basename(channel.name)]
    if channel.samp_rate:
        parts.append(f"{channel.samp_rate / 1e6:g} MS/s")
    if not channel.paths:
        given = channel.options
        hertz = doppler_of(*(given.get(key) for key in ("max_doppler", "speed_kmh", "carrier")))
        parts.append(f"Doppler up to {hertz:.5g} Hz")
        for key, default in OPTIONS.get(channel.name, {}).items():
            value = given.get(key, default)
            if key == "delay_spread":
                parts.append(f"delay spread {value * 1e9:g} ns")
            elif key == "position" or key in given:
                parts.append(f"{key.replace('_', ' ')} {value:g} m")
    return ", ".join(parts)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
