# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms that turn a delay-Doppler channel into one multiplication per symbol."""

import importlib as _importlib
import typing as _typing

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
from ._channel.profiles import doppler_rate, profile
from ._channel.trace import Trace
from ._channel.trace_file import read_trace, write_trace
from ._design.design import Design, design
from ._grc import grc_set, grc_update, grc_variable
from ._gui.plane.display import display
from ._home import prepare_flowgraphs as _prepare_flowgraphs
from ._link.adapt import adapt
from ._link.channel_map import ChannelMap
from ._link.link import Link
from ._link.packet import Packet
from ._native import (
    channel,
    cp_inserter,
    cp_remover,
    demodulator,
    estimator,
    framer,
    modulator,
    pilot_inserter,
    pilot_remover,
    receiver,
    synchronizer,
    transmitter,
)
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
from ._waveform.detection import detect
from ._waveform.estimation import estimate
from ._waveform.names import named_waveform
from ._waveform.pilots import Pilots
from ._waveform.waveform import Waveform

if _typing.TYPE_CHECKING:
    from ._counting.blocks import error_counter, known_packets
    from ._counting.report.calls import report
    from ._counting.symbols import bit_error_counter, known_symbols
    from ._io.tuning import Tuning
    from ._node.block import node
    from ._node.calls import run_node
    from ._node.status import NodeStatus
    from ._session.sending.summary import Sent
    from ._session.sound_blocks import from_sound, to_sound
    from ._sweep.calls import sweep
    from ._transfer.calls import receive_file, send_file
    from ._transfer.results import Received

# These load on first use, so that a flowgraph does not wait for what it never calls.
_LATE = {
    "NodeStatus": "._node.status",
    "Received": "._transfer.results",
    "Sent": "._session.sending.summary",
    "Tuning": "._io.tuning",
    "bit_error_counter": "._counting.symbols",
    "error_counter": "._counting.blocks",
    "from_sound": "._session.sound_blocks",
    "known_packets": "._counting.blocks",
    "node": "._node.block",
    "known_symbols": "._counting.symbols",
    "receive_file": "._transfer.calls",
    "report": "._counting.report.calls",
    "run_node": "._node.calls",
    "send_file": "._transfer.calls",
    "sweep": "._sweep.calls",
    "to_sound": "._session.sound_blocks",
}

__all__ = [
    "ChannelMap",
    "Design",
    "Lattice",
    "Link",
    "NodeStatus",
    "Packet",
    "Path",
    "Pilots",
    "Received",
    "Sent",
    "Trace",
    "Tuning",
    "Waveform",
    "adapt",
    "bit_error_counter",
    "channel",
    "commutation",
    "count_lagrangians",
    "cp_inserter",
    "cp_remover",
    "demodulator",
    "design",
    "detect",
    "display",
    "doppler_rate",
    "error_counter",
    "estimate",
    "estimator",
    "framer",
    "from_sound",
    "grc_set",
    "grc_update",
    "grc_variable",
    "is_diagonalizable",
    "known_packets",
    "known_symbols",
    "lagrangians",
    "lattices_containing",
    "modulator",
    "named_waveform",
    "node",
    "pilot_inserter",
    "pilot_remover",
    "profile",
    "read_paths",
    "read_trace",
    "receive_file",
    "receiver",
    "report",
    "run_node",
    "send_file",
    "sweep",
    "synchronizer",
    "to_sound",
    "transmitter",
    "weyl",
    "write_trace",
]

if not _typing.TYPE_CHECKING:  # a checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in _LATE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATE[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATE})


_add_released_names()
_prepare_flowgraphs()
