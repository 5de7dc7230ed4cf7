# SPDX-License-Identifier: GPL-3.0-or-later
"""How much work can run side by side."""

from __future__ import annotations

import os


def usable_cores() -> int:
    """Return the machine's cores or, where the system tells, those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
