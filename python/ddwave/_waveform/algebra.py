# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's algebra on the delay-Doppler grid: points are (tau, nu), whole and modulo n."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import block_length, finite, whole
from .._pickles import public

Point = tuple[int, int]


@public
class Lattice(NamedTuple):
    """L(d, beta) = {(t d, t beta + u n / d)}. `Waveform(n, *lattice)` diagonalizes it."""

    d: int
    beta: int


def divisors(n: int) -> list[int]:
    """Return the divisors of `n`, ascending."""
    small = [d for d in range(1, math.isqrt(n) + 1) if n % d == 0]
    return sorted({*small, *(n // d for d in small)})


def weyl(x: ArrayLike, tau: int, nu: float) -> NDArray[np.complex128]:
    """Delay a block cyclically by `tau` samples, and shift it by `nu` bins of Doppler.

    This is the Weyl operator W(tau, nu), along the last axis, whose length is n. Sample q becomes
    exp(2 pi i nu (q - tau) / n) x[(q - tau) mod n]. Its matrix is `weyl(np.eye(n), tau, nu).T`.
    """
    tau, nu = whole("tau", tau), finite("nu", nu)
    values = np.atleast_1d(np.asarray(x, dtype=np.complex128))
    n = values.shape[-1]
    return np.exp(2j * np.pi * (nu * (np.arange(n) - tau) % n) / n) * np.roll(values, tau, -1)


def commutation(n: int, u: Sequence[int], v: Sequence[int]) -> int:
    """Return omega(u, v) = (tau nu' - nu tau') mod n, which is 0 when W(u) and W(v) commute."""
    n = block_length(n)
    (tau, nu), (other_tau, other_nu) = _point(u), _point(v)
    return (tau * other_nu - nu * other_tau) % n


def is_diagonalizable(n: int, points: Iterable[Sequence[int]]) -> bool:
    """Tell whether one waveform diagonalizes every channel on these points, as they stand."""
    n = block_length(n)
    return all(commutation(n, u, v) == 0 for u, v in itertools.combinations(_span(n, points), 2))


def lagrangians(n: int) -> list[Lattice]:
    """Return every lattice with a whole shear (the paper's Lagrangians), by d and then beta."""
    return lattices_containing(n, [])


def count_lagrangians(n: int) -> int:
    """Return the number of lattices: the sum of the divisors of `n`."""
    return sum(divisors(block_length(n)))


def lattices_containing(n: int, points: Iterable[Sequence[int]]) -> list[Lattice]:
    """Return the lattices that hold all of `points`, ordered by d and then beta."""
    n = block_length(n)
    generators = _span(n, points)
    found: list[Lattice] = []
    for d in divisors(n):
        if all(tau % d == 0 for tau, _ in generators):
            betas = np.arange(n // d)
            for tau, nu in generators:
                betas = betas[(nu - tau // d * betas) % (n // d) == 0]
            found += (Lattice(d, beta) for beta in betas.tolist())
    return found


def _point(point: Sequence[int]) -> Point:
    if not hasattr(point, "__len__") or len(point) != 2:
        raise ValueError(f"the point {point!r} must be (tau, nu)")
    return whole("tau", point[0], 63), whole("nu", point[1], 63)


def _span(n: int, points: Iterable[Sequence[int]]) -> list[Point]:
    """Return two points that generate the same submodule, by Euclid's algorithm on the delays."""
    lead, step = (n, 0), n
    for point in map(_point, points):
        while point[0] % n:
            times = lead[0] // (point[0] % n)
            lead, point = (
                (point[0] % n, point[1] % n),
                (lead[0] - times * (point[0] % n), lead[1] - times * point[1]),
            )
        step = math.gcd(step, point[1])
    return [lead, (0, step)]
