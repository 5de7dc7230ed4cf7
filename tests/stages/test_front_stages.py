# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched filter, the search for loud stretches, and a start from a hint."""

import numpy as np
import pytest
from dense import gaussian, qpsk
from door import PATH, call, singles
from frame_spec import pulse


@pytest.mark.parametrize(("sps", "count"), [(2, 1), (2, 37), (2, 300), (3, 37)])
def test_the_matched_filter_is_a_sum_over_the_pulse(sps, count, rng):
    reach, stream = 10, gaussian(rng, (count + 40) * sps)
    # The first instant, the frequency, the gain and the DC. Each row keeps some of the last.
    tunings = np.array(
        [
            (40.3, 0, 1, 0),
            (40.3, 0, 2, 0.5),
            (41.3, 0.02, 2, 0.5),
            (40, 0.02, 1, 0),
            (40, -0.3, 1, 0),
        ]
    )
    ours = np.zeros((len(tunings), count), np.complex64)
    call("filter_matched", len(stream), singles(stream), sps, reach, 5, tunings, count, ours)
    for row, (first, frequency, gain, dc) in zip(ours, tunings):
        turned = (stream - dc) * np.exp(-2j * np.pi * frequency / sps * np.arange(len(stream)))
        near = int(first) + np.arange(1 - reach * sps, reach * sps + 1)
        wanted = turned[near + sps * np.arange(count)[:, None]] @ pulse((near - first) / sps)
        assert abs(row - gain / sps * wanted).max() < 5e-3


def likeliest_levels(loudness, levels=28, change=6):
    """Viterbi's search, over cells of four symbols whose power is 2**level."""
    level = np.arange(levels)
    moves, cost, back = change * (1 - np.eye(levels)), change * (level > 0), []
    for heard in loudness.reshape(-1, 4).sum(axis=1):
        back.append((cost + moves).argmin(axis=1))
        cost = (cost + moves).min(axis=1) + heard / 2.0**level + 4 * level * np.log(2)
    path = [cost.argmin()]
    for before in back[:0:-1]:
        path.append(before[path[-1]])
    return np.repeat(path[::-1], 4)


@pytest.mark.parametrize("level_db", [0, 6, 20, 50])
def test_loud_stretches_are_the_likeliest_levels(level_db, rng):
    expected, power = rng.uniform(0.5, 2, 2000), np.ones(2000)
    power[300:500] = power[1200:1230] = power[1900:] = 10 ** (level_db / 10)
    residual = np.sqrt(expected * power) * gaussian(rng, 2000)
    excess = np.zeros(2000, np.float32)
    call("find_loud", 2000, singles(residual), singles(expected), excess)
    wanted = likeliest_levels(abs(residual) ** 2 / expected)
    assert np.any(wanted) == (level_db > 0)
    assert np.mean(np.round(np.log2(1 + excess / expected)) != wanted) < 0.01


TRUE = [(0, 2e-4, 0.8), (3, -3e-4, 0.5j), (9, 1e-4, -0.33)]
HINTS = {
    "none": ([], 0.0, 0.0),
    "true": (TRUE, 2.5e-4, 0.01),
    "a path short": (TRUE[:2], 2.5e-4, 0.01),
    "other delays": ([(-12, 0, 0.7), (20, 0, 0.7)], 2.5e-4, 0.01),
    "no doppler": (TRUE, 0.0, 0.01),
    "too much doppler": (TRUE, 1e-2, 0.01),
    "too little noise": (TRUE, 2.5e-4, 1e-5),
    "too much noise": (TRUE, 2.5e-4, 0.05),
}


@pytest.mark.parametrize("name", HINTS)
def test_a_wrong_hint_leaves_no_more_unexplained_than_the_noise(name, rng):
    known, first, snr = qpsk(rng, 800), 100, np.zeros(1)
    x = np.convolve(np.kron(known, [1, 0]), pulse(np.arange(-20, 21) / 2))
    x = np.pad(x, (first - 20, 200))
    turns = 1j * np.pi * np.arange(len(x))
    y = sum(gain * np.roll(x, 2 * delay) * np.exp(turns * f) for delay, f, gain in TRUE)
    y += np.sqrt(2 * 0.01) * gaussian(rng, len(y))
    paths, *priors = HINTS[name]
    hint = len(paths), np.array(paths, PATH), *priors
    call("start_learning", len(y), singles(y), first, 800, singles(known), *hint, snr)
    assert 10 * np.log10(snr[0]) == pytest.approx(20, abs=1)
