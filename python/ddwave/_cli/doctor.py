# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave doctor`. Without flags the installed command calls `report`, to spare the import."""

import argparse
import os
from collections.abc import Iterator

from .._checkup.findings import examine_radio
from .._doctor import report
from .._doctor.checks import Finding
from ._endpoint_flags import add_pair_arguments, radio_pair
from ._streams import muted

LOOP = (
    "It transmits 20 short packets at a low level and receives them, and then only listens, at "
    "rising rates. Join the two ports through an attenuator of 40 dB first."
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if there is a fault. A missing optional part is not one."
    add_pair_arguments(parser, "trying a radio", LOOP, "--radio", "--to")


def run(args: argparse.Namespace) -> int:
    radios = radio_pair(args, "--radio")
    if radios and radios.tuning.freq is None:
        raise ValueError("--radio transmits; give a frequency that you may use, as in --freq 2.45G")
    package = os.path.dirname(os.path.dirname(__file__))
    return report(package, _undisturbed(examine_radio(radios)) if radios else ())


def _undisturbed(findings: Iterator[Finding]) -> Iterator[Finding]:
    while True:
        with muted():
            finding = next(findings, None)
        if finding is None:
            return
        yield finding
