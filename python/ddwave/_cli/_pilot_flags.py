# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name pilots and their limits."""

from __future__ import annotations

import argparse
from typing import Any

from .._waveform.pilot_names import FORMS
from ._arguments import quantity


def configure(parser: argparse.ArgumentParser, purpose: str, **pilots: Any) -> Any:
    """Return the options' group. `pilots` are further keywords of that option."""
    group = parser.add_argument_group("pilots")
    group.add_argument("--pilots", metavar="KIND", help=f"{FORMS}; {purpose}", **pilots)
    group.add_argument(
        "--max-delay",
        type=quantity,
        metavar="SAMPLES",
        help="the largest delay to allow for, from the first path (default: the channel's)",
    )
    group.add_argument(
        "--max-bins",
        type=quantity,
        metavar="BINS",
        help="the largest Doppler to allow for, to either side (default: the channel's)",
    )
    # This stood for --max-doppler before --max-delay came.
    group.add_argument("--max-d", dest="max_doppler", type=quantity, help=argparse.SUPPRESS)
    return group
