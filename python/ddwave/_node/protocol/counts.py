# SPDX-License-Identifier: GPL-3.0-or-later
"""What a node has counted since it started."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Counts:
    # Datagrams from this host.
    acknowledged: int = 0
    acknowledged_bytes: int = 0
    shed: int = 0  # to keep the queue short
    expired: int = 0  # at the end of their lifetime, or at the peer's restart
    retries: int = 0  # bursts that held something sent before

    # Datagrams from the peer.
    delivered: int = 0
    delivered_bytes: int = 0
    skipped: int = 0  # that the peer began to send and gave up
    peer_retries: int = 0

    # Packets that were not taken.
    foreign: int = 0
    forged: int = 0
    replayed: int = 0
    malformed: int = 0

    sessions: int = 0
