# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform and common offset that leak least on a channel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._channel.path import Path, PathsLike, as_paths
from .._channel.trace import Trace
from .._checks import block_length
from .._pickles import public
from .._waveform.algebra import divisors
from .._waveform.waveform import Waveform
from . import overlap, search

TIE = 1e-10  # leakages this close count as equal
SHORTLIST = 32  # lattices of one d and kind that are scored on every tap
CLIMBERS = 4  # of those, how many are then moved off their origin
MAX_CHECKS = 24  # lattices whose leakage is computed in full
CHECK_WORK = 2**27  # and the samples times taps that this may take


@public
class Design(NamedTuple):
    """A waveform, and the delay (samples) and Doppler (cycles per sample) to remove first."""

    waveform: Waveform
    delay: float
    doppler: float
    leakage: float

    def shift(self, paths: PathsLike) -> list[Path]:
        """Return the paths less the offset."""
        return [
            Path(p.delay - self.delay, p.doppler - self.doppler, p.gain) for p in as_paths(paths)
        ]


class _Candidate(NamedTuple):
    leakage: float  # with paths adding in power
    d: int
    beta: float
    delay: float
    bins: float


def design(n: int, paths: PathsLike | Trace, *, average: bool = False) -> Design:
    """Return the waveform of n samples, and the common offset, that leak least on `paths`.

    Leakage is the share of the power that a one-tap equalizer leaves as interference. The offset
    is a delay and Doppler that the receiver removes from all paths.

    The result `r` has `r.leakage == r.waveform.leakage(r.shift(paths))`. A tie goes to OFDM,
    then to single carrier, then to the least d and the least |beta|. The offset lies at or
    just before the first path, so its delay may be negative.

    That leakage is the first block's. Paths that overlap in delay beat against each other,
    so later blocks differ; `average=True` minimizes and returns the mean over time instead.
    For a trace it always does, on `trace.mean_paths()`.
    """
    if isinstance(paths, Trace):
        paths, average = paths.mean_paths(), True
    n, paths = block_length(n), as_paths(paths)
    found = sorted(_candidates(n, paths, thorough=False), key=_order)
    if average:
        return _simplest([_place(n, paths, c, True) for c in _shortlist(found, 2)])
    width = 1 if all(p.delay % 1 == 0 for p in paths) else 2 * _native.INTERPOLATOR_REACH
    work = n * (len(paths) + width * len({p.delay for p in paths}))
    shared = overlap.share_taps(n, paths)
    checks = min(max(CHECK_WORK // work, 1), MAX_CHECKS if shared else 4)
    plain = Waveform(n)
    designs = [_place(n, paths, c, False) for c in _shortlist(found, checks)]
    designs.append(Design(plain, 0.0, 0.0, plain.leakage(paths)))
    if shared:
        better = overlap.scan(n, paths, _simplest(designs).leakage - TIE)
        for c in sorted(better, key=_order)[:checks]:
            # With fractional delays, a whole cycle a sample still turns the paths' phases.
            doppler = math.remainder(c.doppler, 1) if width == 1 else c.doppler
            designs.append(_measured(Waveform(n, c.d, c.beta), c.delay, doppler, paths, False))
    return _simplest(designs)


def ranking(n: int, paths: PathsLike) -> list[Design]:
    """Return the best waveform of each family by `mean_leakage`, the best first."""
    n, paths = block_length(n), as_paths(paths)
    leaders: dict[str, Design] = {}
    for c in sorted(_candidates(n, paths, thorough=True), key=_order):
        name = family(n, c.d, c.beta)
        if name not in leaders:
            leaders[name] = _place(n, paths, c, True)
    left, ranked = list(leaders.values()), []
    while left:
        ranked.append(_simplest(left))
        left.remove(ranked[-1])
    return ranked


def family(n: int, d: int, beta: float) -> str:
    """Return what the waveform is called."""
    if d == n:
        return "single carrier"
    if beta == 0:
        return "OFDM" if d == 1 else "Zak-OTFS"
    return "sheared OFDM" if d == 1 else "sheared Zak-OTFS"


def mean_leakage(waveform: Waveform, paths: PathsLike) -> float:
    """Return the leaked share of the energy when the paths add in power, as they do over time."""
    delay, bins, power = _merged(waveform.n, as_paths(paths))
    kept = total = 0.0
    for each in np.unique(delay):
        first, taps = _native.interpolator(each)
        step, rest = np.divmod(first + np.arange(taps.size), waveform.d)
        here = delay == each
        shares = power[here, None] * taps.astype(float) ** 2
        miss = bins[here, None] - step * waveform.beta
        kept += (shares * (rest == 0) * search.lobe(miss, waveform.m)).sum()
        total += shares.sum()
    return max(1 - float(kept / total), 0.0)


def _merged(n: int, paths: list[Path]) -> tuple[search.Reals, search.Reals, search.Reals]:
    """Return the delays, Doppler bins and powers of the distinct paths, strongest first."""
    gains: dict[tuple[float, float], complex] = {}
    for p in paths:
        gains[p.delay, p.doppler] = gains.get((p.delay, p.doppler), 0) + p.gain
    level = max(map(abs, gains.values()))
    if level == 0:
        raise ValueError("the paths carry no power; give at least one a gain that is not 0")
    rows = [
        (delay, math.remainder(doppler, 1) * n, abs(gain / level) ** 2)
        for (delay, doppler), gain in gains.items()
        if gain
    ]
    delay, bins, power = np.array(sorted(rows, key=lambda row: (-round(row[2], 12), row[0]))).T
    return delay, bins, power


def _candidates(n: int, paths: list[Path], thorough: bool) -> Iterator[_Candidate]:
    """Yield good lattices of each d. Unless `thorough`, skip a d that cannot win."""
    delay, bins, power = _merged(n, paths)
    seen = search.survey(n, delay, bins, power)
    record = 0.0
    for d in [1, n, *divisors(n)[1:-1]]:
        if not thorough and (record > 1 - TIE / 2 or seen.reach(d) < record - TIE):
            continue
        taps, m = seen.every(d), n // d
        for lines in _lattices(taps, m):
            kept = search.kept(taps, m, lines)
            record = max(record, kept.max(initial=0))
            origins = delay[lines.row].tolist(), (bins[lines.row] + lines.bins).tolist()
            for share, beta, *origin in zip(kept.tolist(), lines.beta.tolist(), *origins):
                yield _Candidate(1 - share, d, round(beta, 12) + 0.0, *origin)


def _lattices(taps: search.Taps, m: int) -> Iterator[search.Lines]:
    first = np.arange(CLIMBERS)
    flat = search.best(taps, m, search.unsheared(taps), SHORTLIST)
    yield flat
    if m == 1:
        return
    whole = search.best(taps, m, search.whole_shears(taps, m, SHORTLIST), SHORTLIST)
    real = search.real_shears(taps, m, SHORTLIST)
    yield whole
    yield real
    leaders = [lines.take(first[: lines.row.size]) for lines in (flat, whole, real)]
    yield search.climb(taps, m, leaders[0], shear=False)
    yield search.climb(taps, m, search.Lines(*map(np.concatenate, zip(*leaders))), shear=True)


def _order(c: _Candidate | overlap.Shifted) -> tuple[float, ...]:
    return round(c.leakage / TIE), c.d, abs(c.beta), -c.beta, c.leakage


def _shortlist(found: list[_Candidate], count: int) -> list[_Candidate]:
    """Return the first `count` distinct lattices, and always OFDM at its best offsets."""
    distinct = list({c[1:]: c for c in found}.values())
    ofdm = [c for c in distinct if (c.d, c.beta) == (1, 0)]
    return list(dict.fromkeys(ofdm[: (count + 1) // 2] + distinct[:count]))


def _place(n: int, paths: list[Path], c: _Candidate, average: bool) -> Design:
    """Take as the offset the lattice's last point that no path precedes, and measure."""
    earliest = min(p.delay for p in paths)
    steps = math.ceil((c.delay - earliest) / c.d - 1e-10)
    delay = min(c.delay - steps * c.d, earliest)
    doppler = math.remainder((c.bins - steps * c.beta) / n, 1)
    return _measured(Waveform(n, c.d, c.beta), delay, doppler, paths, average)


def _measured(
    waveform: Waveform, delay: float, doppler: float, paths: list[Path], average: bool
) -> Design:
    result = Design(waveform, delay, doppler, 0)
    measure = mean_leakage if average else Waveform.leakage
    return result._replace(leakage=measure(waveform, result.shift(paths)))


def _simplest(designs: list[Design]) -> Design:
    """Return the simplest of those that leak least."""

    def complexity(result: Design) -> tuple[float, ...]:
        w = result.waveform
        return (w.d, w.beta) != (1, 0), w.d != w.n, w.d, round(abs(w.beta), 9), w.beta < 0

    least = min(result.leakage for result in designs)
    return min((result for result in designs if result.leakage <= least + TIE), key=complexity)
