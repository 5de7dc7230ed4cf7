# SPDX-License-Identifier: GPL-3.0-or-later
"""One tap and LMMSE beside the best that SciPy offers for the same equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from gnuradio import ddwave
from gnuradio.ddwave import Path, Waveform, _native
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .kernels import three_paths
from .measure import Effort, Row, check, compare, error_db, per_cpu_second, qpsk

N, CP_LEN, NOISE = 1024, 64, 0.1
Q = np.arange(N)
FOLDED = np.stack([Q[: N // 2], Q[: N // 2 - 1 : -1]], 1).ravel()  # makes a cyclic band plain
PLACE = np.argsort(FOLDED)
UNIT = "blocks/CPU-s"

Taps = dict[int, np.ndarray]  # by whole delay, the gain at each sample of the block
Solver = Callable[[Taps, np.ndarray], np.ndarray]


def taps_of(paths: list[Path]) -> Taps:
    taps: Taps = {}
    for p in paths:
        gain = p.gain * np.exp(2j * np.pi * p.doppler * (CP_LEN + Q - p.delay))
        taps[int(p.delay)] = taps.get(int(p.delay), 0) + gain
    return taps


def by_sparse_lu(taps: Taps, y: np.ndarray) -> np.ndarray:
    places = np.tile(Q, len(taps)), np.concatenate([(Q - delay) % N for delay in taps])
    h = sparse.csc_matrix((np.concatenate(list(taps.values())), places))
    normal = (h.getH() @ h + NOISE**2 * sparse.identity(N)).tocsc()
    return splu(normal, "NATURAL", diag_pivot_thresh=0).solve(h.getH() @ y)


def by_banded_cholesky(taps: Taps, y: np.ndarray) -> np.ndarray:
    columns = {delay: np.roll(gain, -delay) for delay, gain in taps.items()}
    diagonals: dict[int, np.ndarray] = {}
    for a, early in columns.items():
        for b, gain in taps.items():
            if a >= b:
                diagonals[a - b] = diagonals.get(a - b, 0) + early.conj() * np.roll(gain, -a)
    band = np.zeros((2 * max(diagonals) + 1, N), complex)
    for apart, values in diagonals.items():
        other = np.roll(PLACE, -apart)
        below = np.where(other <= PLACE, values, values.conj())
        band[abs(PLACE - other), np.minimum(PLACE, other)] = below
    band[0] += NOISE**2
    matched = sum(column.conj() * np.roll(y, -delay) for delay, column in columns.items())
    return linalg.solveh_banded(band, matched[FOLDED], lower=True, check_finite=False)[PLACE]


SOLVERS: dict[str, Solver] = {
    "SciPy's sparse LU": by_sparse_lu,
    "SciPy's banded Cholesky": by_banded_cholesky,
}


def _rows(
    work: str, wave: Waveform, paths: list[Path], ours: Callable, count: int, effort: Effort
) -> list[Row]:
    """Every side starts from the paths and ends with the symbols."""
    s = qpsk(count, N)
    y = _native.propagate(_native.transmit(wave, CP_LEN, s), paths, NOISE)
    y = np.ascontiguousarray(y.reshape(count, -1)[:, CP_LEN:])

    def theirs(solver: Solver) -> np.ndarray:
        return wave.demodulate(solver(taps_of(paths), y[0]))

    for name, solver in SOLVERS.items():
        check(error_db(ours(y)[0], theirs(solver)) < -60, f"{work} and {name} differ")
    peers = {
        name: lambda solver=solver: per_cpu_second(5, lambda: [theirs(solver) for _ in range(5)])
        for name, solver in SOLVERS.items()
    }
    return compare(work, UNIT, effort, lambda: per_cpu_second(count, lambda: ours(y)), peers)


def equalizer(effort: Effort) -> Iterator[Row]:
    wave = Waveform(N, 32, 1)
    rays = three_paths(wave)

    def one_tap(y: np.ndarray) -> np.ndarray:
        return _native.equalize(y, wave, CP_LEN, rays, NOISE)[0]

    yield from _rows(f"one tap, three paths, n={N}", wave, rays, one_tap, effort.of(1000), effort)
    for rate in 960e3, 7.68e6:
        yield from _lmmse(rate, effort)


def _lmmse(rate: float, effort: Effort) -> list[Row]:
    """EVA as the OTFS papers take it: one ray a tap, at whole delays."""
    wave, drawn = Waveform.otfs(64, 16), ddwave.profile("eva", rate, speed_kmh=500, carrier=4e9)
    rays = [Path(round(p.delay), p.doppler, p.gain * 32**0.5) for p in drawn[11::32]]

    def lmmse(y: np.ndarray) -> np.ndarray:
        return np.array(
            [ddwave.detect(wave, rays, each, NOISE, "qpsk", "lmmse", CP_LEN) for each in y]
        )

    work = f"lmmse, EVA at {rate / 1e6:g} MS/s, n={N}"
    return _rows(work, wave, rays, lmmse, effort.of(100), effort)
