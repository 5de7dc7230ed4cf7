# SPDX-License-Identifier: GPL-3.0-or-later
"""What pickles call our classes: the public module now, and private ones in release 1.0.0."""

from __future__ import annotations

import sys
import types
from typing import TypeVar

PACKAGE = __name__.rpartition(".")[0]
# These names are in users' files, so they stay whatever becomes of the modules.
RELEASED = {
    "_algebra": ["Lattice"],
    "_design": ["Design"],
    "_link": ["Link", "Packet"],
    "_path": ["Path"],
    "_waveform": ["Waveform"],
}

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Make pickles find the class in the package itself, so that its own module can move."""
    cls.__module__ = PACKAGE
    return cls


def add_released_names() -> None:
    """Make each class of RELEASED a member of its old module too."""
    for old, names in RELEASED.items():
        module = sys.modules.setdefault(f"{PACKAGE}.{old}", types.ModuleType(f"{PACKAGE}.{old}"))
        for name in names:
            setattr(module, name, getattr(sys.modules[PACKAGE], name))
