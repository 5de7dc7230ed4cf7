# SPDX-License-Identifier: GPL-3.0-or-later
"""What goes into the protocol's machine, and what comes out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..._link.forecast import Mode
from ..._link.link import Link
from .wire import OPEN, Choice


@dataclass(frozen=True)
class Setup:
    id: int
    peer: int
    frame: Link  # gives n, the prefix and sps
    samp_rate: float  # of the frame's samples
    key: bytes | None = None
    fixed: Choice = OPEN
    takes_turns: bool = False
    lifetime: float | None = None
    extra: float = 0  # seconds of another job's burst, which may come before each packet


class Burst(NamedTuple):
    payload: bytes
    link: Link
    sequence: int  # for the frame's header
    end: float  # when it will have left


class Header(NamedTuple):
    """What a received frame says of itself."""

    sequence: int
    length: int
    mode: Mode
    samples: int


class Heard(NamedTuple):
    """`kind` is data, control, hello or lost for the peer's bursts, and else own, foreign, forged,
    replayed or malformed."""

    kind: str
    datagrams: tuple[bytes, ...] = ()
