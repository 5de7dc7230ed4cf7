# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file adds to the settings of sending and of listening."""

from __future__ import annotations

from dataclasses import dataclass

from .._checks import whole_in
from .._native import MAX_PAYLOAD
from .._session.settings import ReceiveSettings, SendSettings
from .pieces import HEADER

MAX_PACKET_SIZE = MAX_PAYLOAD - HEADER.size


@dataclass
class SendFileSettings(SendSettings):
    file: str
    repeat: int | None
    packet_size: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.repeat = None if self.repeat is None else whole_in("repeat", self.repeat, 1)
        self.packet_size = whole_in("packet_size", self.packet_size, 1, MAX_PACKET_SIZE)
        if self.kind == "file" and self.repeat is None:
            raise ValueError(
                "--repeat without a number would fill the disk; give one, as in --repeat 3"
            )


@dataclass
class ReceiveFileSettings(ReceiveSettings):
    out: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.out == self.log == "-":
            raise ValueError("--out and --log cannot both be standard output; name a file for one")
