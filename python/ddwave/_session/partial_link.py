# SPDX-License-Identifier: GPL-3.0-or-later
"""A link of which only some settings are given. Recordings store a link in the same form."""

from __future__ import annotations

import dataclasses
from typing import Any

from .._link.link import Link
from .._waveform.waveform import Waveform

DEFAULTS = {
    "n": 256,
    "d": 1,
    "beta": 0,
    "cp_len": 32,
    "modulation": "qpsk",
    "code": "1/2",
    "sps": 2,
}
# The prefix holds 30 ms of echoes, and the code reads through reverberation as loud as the signal.
SOUND: dict[str, Any] = {"n": 512, "cp_len": 120, "code": "ldpc-1/3"}
FRAME = ("n", "cp_len", "sps")  # what a receiver must be told


@dataclasses.dataclass(frozen=True)
class PartialLink:
    n: int | None = None
    d: int | None = None
    beta: float | None = None
    cp_len: int | None = None
    modulation: str | None = None
    code: str | None = None
    sps: int | None = None

    @classmethod
    def of(cls, link: Link) -> PartialLink:
        wave = link.waveform
        return cls(wave.n, wave.d, wave.beta, link.cp_len, link.modulation, link.code, link.sps)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def for_sound(self) -> PartialLink:
        """Return it with sound's own defaults where nothing is given."""
        cp_len = min(SOUND["cp_len"], self.n or SOUND["n"])
        return PartialLink(**{**SOUND, "cp_len": cp_len, **self.given()})

    def complete(self, recorded: dict[str, Any] | None = None) -> Link:
        """What is given comes first, then what a recording says of its frames, then DEFAULTS."""
        given = self.given()
        stored = {name: value for name, value in (recorded or {}).items() if name in FRAME}
        for name, value in stored.items():
            if name not in given and type(value) is not int:
                raise ValueError(f"the recording's {name} is {value!r}; it must be a whole number")
        fields: dict[str, Any] = {**DEFAULTS, **stored, **given}
        return Link(Waveform(fields.pop("n"), fields.pop("d"), fields.pop("beta")), **fields)


def default_link(sound: bool) -> Link:
    return (PartialLink().for_sound() if sound else PartialLink()).complete()
