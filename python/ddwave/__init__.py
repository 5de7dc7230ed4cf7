# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms that turn a delay-Doppler channel into one multiplication per symbol."""

try:
    import numpy as _numpy  # noqa: F401

    from . import _native  # noqa: F401
    from ._build import VERSION as __version__  # noqa: F401
except ImportError as _error:
    raise ImportError(
        f"gnuradio.ddwave cannot be loaded: {_error}\n"
        "Run `ddwave doctor` (in a checkout, `./run doctor`) for the line that mends this."
    ) from _error

from ._channel.path import Path
from ._channel.path_file import read_paths
from ._channel.profiles import profile
from ._design.design import Design, design
from ._gui.plane.display import display
from ._link.adapt import adapt
from ._link.link import Link
from ._link.packet import Packet
from ._native import channel, cp_inserter, cp_remover, demodulator, modulator, receiver, transmitter
from ._pickles import add_released_names as _add_released_names
from ._waveform.algebra import (
    Lattice,
    commutation,
    count_lagrangians,
    is_diagonalizable,
    lagrangians,
    lattices_containing,
    weyl,
)
from ._waveform.waveform import Waveform

__all__ = [
    "Design",
    "Lattice",
    "Link",
    "Packet",
    "Path",
    "Waveform",
    "adapt",
    "channel",
    "commutation",
    "count_lagrangians",
    "cp_inserter",
    "cp_remover",
    "demodulator",
    "design",
    "display",
    "is_diagonalizable",
    "lagrangians",
    "lattices_containing",
    "modulator",
    "profile",
    "read_paths",
    "receiver",
    "transmitter",
    "weyl",
]

_add_released_names()
