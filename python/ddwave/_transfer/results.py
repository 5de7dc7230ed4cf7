# SPDX-License-Identifier: GPL-3.0-or-later
"""What came of a file."""

from __future__ import annotations

from dataclasses import dataclass

from .._pickles import public


@public
@dataclass(frozen=True)
class Received:
    """What `receive_file` got.

    whole: whether every byte came and the SHA-256 is the sender's.
    file: where the bytes went, or None if nothing was written.
    size: of the sender's file, or None if that was not heard.
    arrived: how many of its bytes came.
    missing: the gaps as (start, stop), as in a slice. Without a `size`, the end is missing too.
    packets, lost: the bursts that were read, and those that were missed or damaged.
    overflows: how often this machine fell behind the radio.
    abandoned: the lost bursts that were given up on, to keep up with the radio.
    stopped: whether `stop` was set.
    """

    whole: bool
    file: str | None
    size: int | None
    arrived: int
    missing: list[tuple[int, int]]
    packets: int
    lost: int
    overflows: int
    abandoned: int
    stopped: bool
