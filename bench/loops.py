# SPDX-License-Identifier: GPL-3.0-or-later
"""Each vector loop of ours that VOLK has too, on a block that lies in the cache."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gnuradio.ddwave import _native

from .measure import Effort, Row, Run, check, compare, error_db, per_cpu_second, with_noise

N = 256
A, B = with_noise(np.ones((2, N)), 1)
WANTED = {
    "multiply": A * B,
    "multiply_conj": A * B.conj(),
    "scale": A * 0.5,
    "weigh": A * B.real,
    "dot": np.vdot(A, B),
    "energy": np.vdot(A, A),
    "mean": A.mean(),
    "peak": abs(A).argmax(),
}


def _timed(name: str, by_volk: bool, passes: int) -> Run:
    loop, wanted = _native.vector_loop(name, by_volk, A, B), np.atleast_1d(WANTED[name])
    loop.run(1)
    check(error_db(loop.output()[: len(wanted)], wanted) < -100, name)
    return lambda: per_cpu_second(N * passes / 1e6, lambda: loop.run(passes))


def loops(effort: Effort) -> Iterator[Row]:
    passes = effort.of(200_000)
    for name in WANTED:
        ours, peers = _timed(name, False, passes), {"VOLK": _timed(name, True, passes)}
        yield from compare(name, "MS/CPU-s", effort, ours, peers)
