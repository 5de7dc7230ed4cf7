# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding out before the work starts whether its results can be written."""

from __future__ import annotations

import os
from collections.abc import Iterable

from .._signals import held

PICTURES = (".png", ".pdf", ".svg")


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str] = ()) -> None:
    """Raise unless every output can be written, and is neither an input nor another output."""
    taken = [name for name in inputs if os.path.exists(name)]
    for name in filter(None, outputs):
        existed = os.path.exists(name)
        for other in taken:
            same = existed and os.path.exists(other) and os.path.samefile(name, other)
            if same or os.path.realpath(name) == os.path.realpath(other):
                raise ValueError(f"writing {name} would overwrite {other}; choose another name")
        with held():  # or an empty file might stay
            if not existed or os.path.isfile(name) or os.path.isdir(name):  # a pipe opens only once
                open(name, "ab").close()
            if not existed:
                os.remove(os.path.realpath(name))
        taken.append(name)
