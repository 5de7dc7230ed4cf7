# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for lattices that pass through much of a channel's power.

Here paths add in power. A tap `t d` samples and `nu` bins from a lattice's origin then
keeps dirichlet(nu - t beta)^2 of its power on the diagonal, and any other tap keeps none.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native

Reals = NDArray[np.float64]
Wholes = NDArray[np.int64]

FRACTIONS = 1024  # delays are screened at this many steps a sample
MAX_TAPS = 2**18  # over all origins
MAX_VOTES = 2**23  # origins times shears
MAX_SHEARS = 2**14  # real shears tried for one d
STRONG = 48  # taps that a real shear is drawn through and first judged by
CLIMBS = 5


class Taps(NamedTuple):
    """The channel as seen from each origin, one a row. A row's powers sum to 1 at most."""

    step: Wholes  # delay, in steps of d samples
    bins: Reals
    power: Reals

    def every(self, d: int) -> Taps:
        """Keep the taps at multiples of d, strongest first."""
        power = np.where(self.step % d == 0, self.power, 0)
        order = np.argsort(-power, axis=1)[:, : np.count_nonzero(power, axis=1).max()]
        at = np.arange(len(power))[:, None], order
        return Taps(self.step[at] // d, self.bins[at], power[at])

    def reach(self, d: int) -> float:
        """Return the most that any lattice of this d could keep."""
        return float((self.power * (self.step % d == 0)).sum(axis=1).max())


class Lines(NamedTuple):
    """Lattices of one d: each passes `bins` above the origin of its `row`, with shear `beta`."""

    row: Wholes
    beta: Reals
    bins: Reals

    def take(self, index: Wholes) -> Lines:
        return Lines(self.row[index], self.beta[index], self.bins[index])


def wrap(bins: Reals, m: int) -> Reals:
    """Reduce modulo m, to within m / 2 of 0."""
    return bins - m * np.rint(bins / m)


def lobe(miss: Reals, m: int) -> Reals:
    """Return the share of its power that a tap keeps, `miss` bins off the lattice."""
    angle = np.pi * np.maximum(abs(wrap(miss, m)), 1e-12)
    return (np.sin(angle) / (m * np.sin(angle / m))) ** 2


def survey(n: int, delay: Reals, bins: Reals, power: Reals) -> Taps:
    """Take each path as the origin, in the order given, as far as the limits allow."""
    fractions = np.rint((delay - delay[0]) * FRACTIONS) % FRACTIONS
    spread = _tap_powers() if fractions.any() else np.ones((1, 1))
    width = spread.shape[1]
    rows = max(1, min(MAX_TAPS // (delay.size * width), MAX_VOTES // n))
    ticks = np.rint((delay - delay[:rows, None]) * len(spread)).astype(np.int64)
    lags = (ticks // len(spread))[..., None] + np.arange(width) - (width - 1) // 2
    powers = (spread[ticks % len(spread)] * power[:, None]).reshape(len(ticks), -1)
    return Taps(
        lags.reshape(powers.shape),
        np.repeat(bins - bins[:rows, None], width, axis=1),
        powers / powers.sum(axis=1, keepdims=True),
    )


def kept(taps: Taps, m: int, lines: Lines, strongest: int | None = None) -> Reals:
    """Return the share of the power that each lattice keeps on the diagonal."""
    step, bins, power = (values[lines.row, :strongest] for values in taps)
    miss = bins - lines.bins[:, None] - step * lines.beta[:, None]
    return (power * lobe(miss, m)).sum(axis=1)


def best(taps: Taps, m: int, lines: Lines, count: int, strongest: int | None = None) -> Lines:
    """Return the `count` lattices that keep most; on a tie, those of least shear."""
    score = kept(taps, m, lines, strongest).round(12)
    return lines.take(np.lexsort((abs(lines.beta), -score))[:count])


def unsheared(taps: Taps) -> Lines:
    """Return beta = 0 through each origin."""
    rows = len(taps.power)
    return Lines(np.arange(rows), np.zeros(rows), np.zeros(rows))


def whole_shears(taps: Taps, m: int, count: int) -> Lines:
    """Return the best whole shears through any origin.

    Each tap votes for the solutions of t beta = nu (mod M), at the whole nu on either side
    of it. With g = gcd(t, M) there are none, or g of them M / g apart.
    """
    rows = len(taps.power)
    nu = np.floor(taps.bins).astype(np.int64) + np.arange(min(2, m))[:, None, None]
    weight = taps.power * lobe(taps.bins - nu, m)
    common, inverse = (table[taps.step % m] for table in _inverses(m))
    voting = (weight > 1e-14) & (nu % common == 0)
    _, row, column = np.nonzero(voting)
    common, weight = common[row, column], weight[voting]
    period = m // common
    cell = row * period + nu[voting] // common * inverse[row, column] % period

    betas = wrap(np.arange(m, dtype=float), m)
    votes = np.tile(-1e-10 / m * (abs(betas) - 0.25 * np.sign(betas)), (rows, 1))  # breaks ties
    for g in np.unique(common).tolist():
        chosen = common == g
        tally = np.bincount(cell[chosen], weight[chosen], rows * m // g)
        votes.reshape(rows, g, -1)[...] += tally.reshape(rows, 1, -1)
    count = min(count, votes.size)
    top = np.argpartition(-votes.ravel(), count - 1)[:count]
    return Lines(top // m, betas[top % m], np.zeros(count))


def real_shears(taps: Taps, m: int, count: int) -> Lines:
    """Return the best shears through an origin and one more tap: beta = (nu + u M) / t."""
    step, bins, power = (values[:, :STRONG] for values in taps)
    row, column = np.nonzero((step != 0) & (power > 0.02 * power.max(axis=1, keepdims=True)))
    origin = (power * (step == 0)).max(axis=1)
    order = np.argsort(-(origin[row] * power[row, column]), kind="stable")[: MAX_SHEARS // 2]
    row, column = row[order], column[order]
    t, nu = step[row, column], wrap(bins[row, column], m)

    # Every pair gets its least shear, and the strongest pairs their |t| - 1 others too.
    others = np.diff(np.minimum(np.cumsum(abs(t) - 1), MAX_SHEARS - t.size), prepend=0)
    pair = np.repeat(np.arange(t.size), others + 1)
    u = np.arange(pair.size) - np.searchsorted(pair, pair)
    lines = Lines(row[pair], wrap((nu[pair] + u * m) / t[pair], m), np.zeros(pair.size))
    return best(taps, m, lines, count, STRONG)


def climb(taps: Taps, m: int, lines: Lines, shear: bool) -> Lines:
    """Move each lattice to its nearest peak, by reweighted least squares on the main lobes."""
    step, bins, power = (values[lines.row] for values in taps)
    beta, height = lines.beta, lines.bins
    for _ in range(CLIMBS):
        miss = wrap(bins - height[:, None] - step * beta[:, None], m)
        # Roughly the slope of the lobe over the miss.
        weight = power * np.maximum(1 - miss**2, 0) ** 1.4 + 1e-300
        weight /= weight.sum(axis=1, keepdims=True)
        height = height + (weight * miss).sum(axis=1)
        if shear:
            centre = (weight * step).sum(axis=1)
            arm = step - centre[:, None]
            turn = (weight * arm * miss).sum(axis=1) / ((weight * arm**2).sum(axis=1) + 1e-14)
            beta, height = beta + turn, height - turn * centre
    return Lines(lines.row, wrap(beta, m), height)


@functools.cache
def _tap_powers() -> Reals:
    """Return the interpolator's squared taps at each fraction of a sample."""
    table = np.zeros((FRACTIONS, 2 * _native.INTERPOLATOR_REACH))
    for tick, row in enumerate(table):
        first, taps = _native.interpolator(tick / FRACTIONS)
        row[first + _native.INTERPOLATOR_REACH - 1 :][: taps.size] = taps**2
    return table


@functools.lru_cache(maxsize=128)
def _inverses(m: int) -> tuple[Wholes, Wholes]:
    """Return g = gcd(t, m) and the inverse of t / g modulo m / g, for each t below m."""
    common = np.gcd(np.arange(m), m)
    return common, np.array([pow(t // g, -1, m // g) for t, g in enumerate(common.tolist())])
