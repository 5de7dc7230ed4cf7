# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps Python blocks alive.

A flowgraph does not, and crashes once one has been collected, as in
top.connect(known_packets(link), ...). Nothing tells when it lets go, and they are small.
"""

_KEPT: dict[int, object] = {}


def keep_alive(block: object) -> None:
    _KEPT[id(block)] = block
