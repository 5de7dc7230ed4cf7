# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst as an entry of the log, whose keys docs/radios.md lists."""

from __future__ import annotations

import functools
import json
import math
import time
from fractions import Fraction
from typing import Any

import pmt

from ..._io.endpoint import Endpoint
from ..._io.radio_time import read_time, time_parts
from ..._link.link import Link
from ..._waveform.names import short_name
from ..._waveform.waveform import Waveform
from ..metadata import field, plain

Entry = dict[str, Any]
ANNOTATED = ("status", "sequence", "d", "beta", "modulation", "code", "snr_db", "measured")


class Entries:
    """Makes the entries of one reception. Their `time` is in seconds from its first sample."""

    def __init__(self, end: Endpoint, link: Link, with_paths: bool) -> None:
        self._rate, self._with_paths = end.samp_rate, with_paths
        self._symbol_rate = end.link_rate and end.link_rate / link.sps
        # A socket's samples leave out the pauses between bursts.
        self._by_wall = end.kind == "zmq" or (end.endless and not end.samp_rate)
        self._began = time.monotonic()
        self._epoch = None if end.kind == "file" else time.time()
        self._origin: Fraction | None = None  # the first sample's time on the radio's clock

    def entry(self, meta: Any, payload: bytes) -> Entry:
        entry, clock = entry_of(meta, payload, self._with_paths), None
        if "rx_time" in entry:
            clock = read_time(pmt.dict_ref(meta, pmt.intern("rx_time"), pmt.PMT_NIL))
            entry["rx_time"], entry["rx_time_exact"] = float(clock), time_parts(clock)
        if self._symbol_rate:
            entry["frequency_offset_hz"] = entry["frequency_offset"] * self._symbol_rate
            entry["symbol_rate"] = self._symbol_rate
        entry["time"] = self._time(entry["position"], clock)
        if self._epoch and entry["time"] is not None:
            entry["unix_time"] = self._epoch + entry["time"]
        return entry

    def _time(self, position: int, clock: Fraction | None) -> float | None:
        if self._by_wall:
            return time.monotonic() - self._began
        if not self._rate:
            return None
        if clock is None:
            return position / self._rate
        if self._origin is None:  # the clock runs on while samples are lost
            self._origin = clock - Fraction(position / self._rate)
        return float(clock - self._origin)


def entry_of(meta: Any, payload: bytes, with_paths: bool) -> Entry:
    """Return what needs no clock. `length` is 0 unless the payload came."""
    entry: Entry = {}
    for index in reversed(range(pmt.length(meta))):
        item = pmt.nth(index, meta)
        key, value = pmt.symbol_to_string(pmt.car(item)), pmt.cdr(item)
        if key != "paths":
            entry[key] = plain(value)
        elif with_paths:
            entry[key] = [
                {"delay": delay, "doppler": doppler, "gain": [gain.real, gain.imag]}
                for delay, doppler, gain in pmt.to_python(value)
            ]
    entry["length"] = len(payload)
    entry["waveform"] = (
        lattice_name(entry["n"], entry["d"], entry["beta"]) if "d" in entry else None
    )
    for key in "raw_errors", "raw_bits":
        entry.setdefault(key, None)
    entry["errors"], entry["bits"] = (0, 8 * len(payload)) if payload else (None, None)
    return entry


@functools.lru_cache(256)
def lattice_name(n: int, d: int, beta: float) -> str:
    return short_name(Waveform(n, d), n) if beta == 0 else f"d={d},beta={beta:.6g}"


def as_line(entry: Entry) -> bytes:
    return f"{json.dumps(_finite(entry))}\n".encode()


def facts(meta: Any) -> dict[str, Any]:
    """Return what a recording's annotation says of a burst."""
    return {key: value for key in ANNOTATED if (value := _finite(field(meta, key))) is not None}


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
