# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave doctor`. The installed command calls `report` directly, to spare the import."""

import argparse
import os

from .._doctor import report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if there is a fault. A missing optional part is not one."


def run(args: argparse.Namespace) -> int:
    return report(os.path.dirname(os.path.dirname(__file__)))
