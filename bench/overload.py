# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on the costliest input: how long it holds a radio, and what a file takes."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Path

from .echoes import OTFS, eva, heard
from .flowgraphs import BUFFER
from .measure import Effort, Figure, Row, check, compare, per_cpu_second
from .realtime import PacedSource

RATE = 4e6
LONG = Link(OTFS, 32, "16qam", "ldpc-3/4")
SHORT = Link(OTFS, 32)


def _scattering(spread: float, bins: float) -> list[Path]:
    rng = np.random.default_rng(3)
    draws = zip(rng.uniform(0, spread, 200), rng.uniform(-bins, bins, 200), rng.random(200))
    return [Path(delay, nu / 256, np.exp(2j * np.pi * turn) / 14) for delay, nu, turn in draws]


def _lag(y: np.ndarray, threads: int) -> tuple[float, int]:
    """Return the longest that a sample waited for the receiver, in ms, and the packets."""
    # At the end of its stream the receiver waits for all its work, so that part is not watched.
    top, radio = gr.top_block(), PacedSource(np.pad(y, (0, 2 * BUFFER)), RATE)
    receiver = ddwave.receiver(SHORT, samp_rate=RATE, live=True, threads=threads, measure=True)
    top.connect(radio, receiver)
    top.msg_connect(receiver, "maps", blocks.message_debug(), "store")
    top.start()
    longest, read = 0.0, 0
    try:
        while read < len(y):
            time.sleep(0.002)
            began, now, read = radio.began, time.perf_counter(), receiver.nitems_read(0)
            longest = max(longest, now - began - read / RATE if began else 0)
    except KeyboardInterrupt:
        top.stop()
        raise
    finally:
        top.wait()
    return 1e3 * longest, receiver.packets()


def stalls(effort: Effort) -> Iterator[Row]:
    """Long bursts that take every round and fail, each followed by an easy one."""
    rng = np.random.default_rng(2)
    hard = heard(LONG, [rng.bytes(8192)], eva(1), 10.5)
    easy = heard(SHORT, [rng.bytes(500)], eva(0.3), 20)
    count = effort.of(50)
    y = np.tile(np.concatenate([hard, easy]), count)
    for threads in 1, 2:
        lags, packets = zip(*(_lag(y, threads) for _ in range(effort.repeats)))
        work = f"live receiver in overload at 4 MS/s, threads={threads}"
        yield Row(f"{work}, longest wait of a sample", "ms", Figure.of(list(lags)))
        yield Row(f"{work}, packets", f"of {count} easy", Figure.of(list(packets)))


def worst(effort: Effort) -> Iterator[Row]:
    rng = np.random.default_rng(2)
    bursts = {
        "long bursts just short of decoding": (LONG, 8192, 1, eva(1), 10.5),
        "short bursts over a full prefix": (LONG, 1, 10, _scattering(38, 0.6), 30),
        "headers lost in fast scattering": (LONG, 1, 10, _scattering(38, 3), 30),
        "256-QAM over a full prefix": (
            Link(OTFS, 32, "256qam", "ldpc-5/6"),
            1500,
            3,
            _scattering(38, 0.2),
            30,
        ),
    }
    for name, (link, length, count, paths, snr_db) in bursts.items():
        y = heard(link, [rng.bytes(length) for _ in range(effort.of(count))], paths, snr_db)
        check(np.isfinite(y).all(), name)

        def timed(y: np.ndarray = y) -> float:
            return 1 / per_cpu_second(y.size / 1e6, lambda: SHORT.decode(y))

        yield from compare(name, "CPU-s/MS", effort, timed, {})
