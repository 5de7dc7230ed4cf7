# SPDX-License-Identifier: GPL-3.0-or-later
"""Data through the link's blocks and a channel, and how well it came out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._channel.path import Path
from .link import Link
from .loopback import Loopback

MEASURED = 300  # packets behind the bit error rate and the EVM


class Delivery(NamedTuple):
    name: str
    lost: int
    bit_error_rate: float
    evm_db: float
    samp_rate: float
    symbols: np.ndarray
    meta: list[dict[str, Any]]
    data: bytes | None  # if every part arrived


def packets_of(parts: list[bytes]) -> list[bytes]:
    """Return the parts, repeated until they are enough to measure."""
    return parts * math.ceil(MEASURED / len(parts))


def deliver(
    name: str,
    parts: list[bytes],
    link: Link,
    paths: list[Path],
    snr_db: float,
    iterations: int,
    seed: int,
) -> Delivery:
    """Run the blocks. Errors are counted against what a clean copy of each burst carries."""
    packets = packets_of(parts)
    loop = Loopback(link, paths, snr_db, iterations, ["pdus", "symbols"], seed)
    samp_rate = loop.run(packets)
    arrived = {meta["sequence"]: data.tobytes() for meta, data in loop.received("pdus")}
    copies = {number % len(parts): payload for number, payload in arrived.items()}
    whole_data = b"".join(copies[k] for k in sorted(copies)) if len(copies) == len(parts) else None

    heard = list(loop.received("symbols", MEASURED))
    got, sent = [np.zeros(0, np.complex64)], [np.zeros(0, np.uint8)]
    for meta, symbols in heard:
        (clean,) = link.decode(link.encode(packets[meta["sequence"]]))
        got.append(symbols)
        sent.append(_native.demap_symbols(clean.symbols, link.modulation))
    symbols, bits = np.concatenate(got), np.concatenate(sent)
    errors = _native.demap_symbols(symbols, link.modulation) != bits
    misses = abs(symbols - _native.map_bits(bits, link.modulation)) ** 2
    return Delivery(
        name,
        sum(arrived.get(number) != payload for number, payload in enumerate(packets)),
        float(errors.mean()) if heard else math.nan,
        10 * math.log10(misses.mean()) if heard else math.nan,
        samp_rate,
        symbols,
        [meta for meta, _ in heard],
        whole_data,
    )
