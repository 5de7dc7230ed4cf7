# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's reports in Python."""

from __future__ import annotations

from typing import Any, NamedTuple

import pmt

from .._channel.path import Path, as_paths
from .._checks import real, whole
from .._native import MAX_PAYLOAD
from .._waveform.waveform import Waveform


class Report(NamedTuple):
    """One burst. The paths are in symbols and cycles per symbol."""

    paths: list[Path]
    snr_db: float  # of all antennas together
    waveform: Waveform | None  # None if the header was lost
    meta: dict[str, Any]

    @property
    def delivered(self) -> bool:
        return self.meta.get("status", "ok") == "ok"

    @property
    def mode(self) -> tuple[str, str]:
        return str(self.meta.get("modulation")), str(self.meta.get("code"))

    @property
    def length(self) -> int:
        """The payload's bytes; a usual size if a receiver of release 1.0.0 left them out."""
        length = self.meta.get("length", 500)
        if not isinstance(length, int) or not 1 <= length <= MAX_PAYLOAD:
            raise ValueError(f"length={length!r} must be from 1 to {MAX_PAYLOAD} bytes")
        return length

    @property
    def iterates(self) -> bool:
        """Whether the receiver may go beyond one tap."""
        return self.meta.get("iteration_limit") != 0


def read_report(message: Any) -> Report:
    """Read a message of the receiver's `reports` port, or the metadata of one of its PDUs."""
    if pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message)):
        message = pmt.car(message)
    try:
        meta = pmt.to_python(message)
    except (ValueError, TypeError, RuntimeError):
        meta = None
    if not isinstance(meta, dict) or not {"paths", "snr_db", "n"} <= meta.keys():
        raise ValueError("it must be a dict with paths, snr_db and n, as the receiver sends")
    try:
        paths, snr_db = as_paths(meta["paths"]), meta.get("combined_snr_db", meta["snr_db"])
        snr_db = real("snr_db", snr_db)
        whole("n", meta["n"])
        waveform = Waveform(meta["n"], meta["d"], meta.get("beta", 0)) if "d" in meta else None
    except TypeError as error:
        raise ValueError(str(error)) from None
    if not abs(snr_db) <= 1000:
        raise ValueError(f"snr_db={snr_db} must be from -1000 to 1000")
    if not any(p.gain for p in paths):
        raise ValueError("its paths carry no power")
    return Report(paths, snr_db, waveform, meta)
