# SPDX-License-Identifier: GPL-3.0-or-later
"""Examines an installation. It imports only the standard library, and nothing from its parent."""

from pathlib import Path

from .checks import FAULT, examine
from .installation import Installation


def report(package: str) -> int:
    """Print what is found about the package in the folder `package`; return 1 for any fault."""
    faults = 0
    try:
        for finding in examine(Installation(Path(package).absolute())):
            print(f"{finding.state:7}{finding.subject:14}{finding.detail}", flush=True)
            if finding.fix:
                print(f"{'':7}{'fix:':14}{finding.fix}", flush=True)
            faults += finding.state == FAULT
    except KeyboardInterrupt:
        return 130
    print("\nMend the first fault, then run this again." if faults else "\nNo faults.")
    return 1 if faults else 0
