# SPDX-License-Identifier: GPL-3.0-or-later
"""Examines an installation. It imports only the standard library, and nothing from its parent."""

import itertools
from collections.abc import Iterable
from pathlib import Path

from .checks import FAULT, Finding, examine
from .installation import Installation


def report(package: str, more: Iterable[Finding] = ()) -> int:
    """Print what is found about the package in that folder, and `more`; return 1 for any fault."""
    faults = 0
    try:
        for finding in itertools.chain(examine(Installation(Path(package).absolute())), more):
            print(f"{finding.state:7}{finding.subject:14}{finding.detail}", flush=True)
            if finding.fix:
                print(f"{'':7}{'fix:':14}{finding.fix}", flush=True)
            faults += finding.state == FAULT
    except KeyboardInterrupt:
        return 130
    print("\nMend the first fault, then run this again." if faults else "\nNo faults.")
    return 1 if faults else 0
