# SPDX-License-Identifier: GPL-3.0-or-later
"""How a sender marks its end, and how long a receiver waits for that."""

from __future__ import annotations

from .._io.sockets import ZMQ_END_COPIES

END_COPIES = 3
LINGER = 3  # seconds for which a ZeroMQ sender's last copies are awaited


def end_copies(kind: str) -> int:
    """Return how often the packet that marks an end is sent to this kind of sink."""
    return ZMQ_END_COPIES if kind == "zmq" else END_COPIES
