# SPDX-License-Identifier: GPL-3.0-or-later
"""One tap beside the dense LMMSE that OTFS and AFDM demos solve for every block."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gnuradio.ddwave import Waveform, _native

from .kernels import three_paths
from .measure import Effort, Row, check, compare, error_db, per_cpu_second, qpsk

N, CP_LEN, NOISE = 1024, 64, 0.1


def equalizer(effort: Effort) -> Iterator[Row]:
    wave, s = Waveform(N, 32, 1), qpsk(effort.of(1000), N)
    paths, basis, q = three_paths(wave), wave.matrix(), np.arange(N)
    y = _native.propagate(_native.transmit(wave, CP_LEN, s), paths, NOISE)
    y = np.ascontiguousarray(y.reshape(len(s), -1)[:, CP_LEN:])

    def one_tap() -> np.ndarray:
        return _native.equalize(y, wave, CP_LEN, paths, NOISE)[0]

    def solve() -> np.ndarray:
        a = np.zeros_like(basis)
        for p in paths:
            turn = p.gain * np.exp(2j * np.pi * p.doppler * (CP_LEN + q - p.delay))
            a += turn[:, None] * np.roll(basis, int(p.delay), axis=0)
        return np.linalg.solve(a.conj().T @ a + NOISE**2 * np.eye(N), a.conj().T @ y[0])

    ours, theirs = error_db(one_tap()[0], s[0]), error_db(solve(), s[0])
    check(abs(ours - theirs) < 0.01 and ours < -15, "one tap and dense LMMSE differ")
    peers = {"dense LMMSE in NumPy": lambda: per_cpu_second(1, solve)}
    work = f"equalizing three paths, n={N}"
    for row in compare(
        work, "blocks/CPU-s", effort, lambda: per_cpu_second(len(s), one_tap), peers
    ):
        yield row._replace(note=f"error {ours:.2f} dB and {theirs:.2f} dB")
