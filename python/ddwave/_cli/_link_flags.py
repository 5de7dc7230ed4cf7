# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's settings as flags, which `tx` and `rx` share."""

from __future__ import annotations

import argparse
from typing import Any

from .._link.link import CODES, MODULATIONS
from .._session.partial_link import DEFAULTS, FRAME, SOUND, PartialLink
from .._waveform.names import FORMS, lattice_fields, parse_waveform
from ._arguments import quantity, whole


def add_link_arguments(parser: argparse.ArgumentParser, transmit: bool) -> Any:
    """Add the flags that `partial_link` reads, and return their group."""
    group = parser.add_argument_group("link", "Both ends must agree on --n, --cp-len and --sps.")

    def add(name: str, text: str, **options: Any) -> None:
        flag = f"--{name.replace('_', '-')}"
        sound = f"; for sound {SOUND[name]}" if name in SOUND else ""
        shown = f"{text} (default: {DEFAULTS[name]}{sound})"
        # A receiver takes the others too, so that one set of flags serves both ends.
        group.add_argument(
            flag, help=shown if transmit or name in FRAME else argparse.SUPPRESS, **options
        )

    add("n", "symbols in a block", type=whole(64, 4096))
    add("cp_len", "symbols in the prefix", type=whole(0, 4096), metavar="N")
    add("sps", "samples per symbol", type=whole(2, 16), metavar="N")
    add("d", "the waveform's delay step, a divisor of n; OFDM has 1", type=whole(1, 4096))
    add("beta", "the waveform's shear, in subcarriers for each d symbols of delay", type=quantity)
    add("modulation", "the payload's constellation", type=str.lower, choices=MODULATIONS)
    add("code", "the payload's code; a bare rate is convolutional", type=str.lower, choices=CODES)
    spec = (
        f"the waveform by name, in place of --d and --beta: {FORMS}"
        if transmit
        else argparse.SUPPRESS
    )
    group.add_argument("--waveform", metavar="SPEC", help=spec)
    parser.set_defaults(transmit=transmit)
    return group


def partial_link(args: argparse.Namespace, sound: bool = False) -> PartialLink:
    given = {name: getattr(args, name) for name in DEFAULTS if getattr(args, name) is not None}
    text = args.waveform or "ofdm"
    if args.transmit:
        fields = lattice_fields(text, given.get("n", (SOUND if sound else DEFAULTS)["n"]))
    else:  # the lattice comes in each header, and n may yet come from a recording
        fields = {key: value for key, value in parse_waveform(text).fields.items() if key in FRAME}
    for name, value in fields.items():
        if given.setdefault(name, value) != value:
            raise ValueError(f"--{name} and --waveform disagree; give {name} once")
    return PartialLink(**given).for_sound() if sound else PartialLink(**given)
