# SPDX-License-Identifier: GPL-3.0-or-later
"""Data through the link's blocks and a channel, and how well it came out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._channel.path import Path
from .link import Link
from .loopback import Loopback

LEAST_PACKETS = 300  # behind the losses and the speed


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
    return parts * math.ceil(LEAST_PACKETS / len(parts))


def deliver(
    name: str,
    parts: list[bytes],
    known: list[bytes],
    link: Link,
    paths: list[Path],
    snr_db: float,
    iterations: int,
    seed: int,
) -> Delivery:
    """Run the blocks: on the data for its losses and the speed, and then on `known` packets.

    Those are a test's, which the receiver can measure even if it loses them.
    """
    packets = packets_of(parts)
    loop = Loopback(link, paths, snr_db, iterations, ["pdus"], seed)
    samp_rate = loop.run(packets)
    arrived = {meta["sequence"]: data.tobytes() for meta, data in loop.received("pdus")}
    copies = {number % len(parts): payload for number, payload in arrived.items()}
    whole_data = b"".join(copies[k] for k in sorted(copies)) if len(copies) == len(parts) else None

    loop = Loopback(link, paths, snr_db, iterations, ["symbols"], seed, measure=True)
    loop.run(known)
    heard = list(loop.received("symbols"))
    measured = [(meta, symbols) for meta, symbols in heard if meta["measured"]]
    errors, bits = (sum(meta[key] for meta, _ in measured) for key in ("raw_errors", "raw_bits"))
    return Delivery(
        name,
        sum(arrived.get(number) != payload for number, payload in enumerate(packets)),
        errors / bits if bits else math.nan,
        mean_evm_db([meta["evm_db"] for meta, _ in measured]),
        samp_rate,
        np.concatenate([np.zeros(0, np.complex64), *(symbols for _, symbols in measured)]),
        [meta for meta, _ in heard],
        whole_data,
    )


def mean_evm_db(evms_db: list[float]) -> float:
    """Return the EVM of all the symbols of some packets; NaN if there are none."""
    return 10 * math.log10(np.mean(10 ** (np.array(evms_db) / 10))) if evms_db else math.nan
