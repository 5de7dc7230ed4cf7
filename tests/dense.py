# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper as dense matrices. It shares no code with the product."""

import numpy as np


def divisors(n):
    return [d for d in range(1, n + 1) if n % d == 0]


def all_lattices(n):
    return [(d, beta) for d in divisors(n) for beta in range(n // d)]


def lattice(n, d, beta):
    m = n // d
    return {(t * d % n, (t * beta + u * m) % n) for t in range(m) for u in range(d)}


def basis(n, d=1, beta=0, gamma=None):
    """Theorem 2, entry by entry."""
    size = n // d
    b = np.zeros((n, n), complex)
    j, m = np.meshgrid(np.arange(size), np.arange(size), indexing="ij")
    psi = np.exp(1j * np.pi / size * (beta * j * (j - size) - 2 * m * j)) / np.sqrt(size)
    for rho in range(d):
        b[d * j + rho, m * d + rho] = psi
    return b if gamma is None else b * gamma


def weyl(n, tau, nu):
    """T_tau M_nu."""
    q = np.arange(n)
    shift = (q[None, :] == (q[:, None] - tau) % n).astype(complex)
    return shift @ np.diag(np.exp(2j * np.pi * nu * q / n))


def extend(n, d, beta, q):
    """The matrix that gives samples `q` of a block continued past its ends."""
    rows = np.zeros((len(q), n), complex)
    for row, at in enumerate(q):
        phase = 1
        while at < 0:
            phase *= np.exp(-2j * np.pi * beta * (at // d))
            at += n
        while at >= n:
            at -= n
            phase *= np.exp(2j * np.pi * beta * (at // d))
        rows[row, at] = phase
    return rows


def whole_delay(delay):
    assert delay == int(delay)
    return {int(delay): 1.0}


def block_channel(n, d, beta, paths, start=0, taps=whole_delay):
    """H for the block whose body starts at `start`; `taps(delay)` maps lags to weights."""
    q = np.arange(n)
    h = np.zeros((n, n), complex)
    for delay, doppler, gain in paths:
        turn = gain * np.exp(2j * np.pi * doppler * (start + q - delay))
        for lag, weight in taps(delay).items():
            h += weight * turn[:, None] * extend(n, d, beta, q - lag)
    return h


def stream_channel(x, paths):
    """The channel's formula, for whole delays."""
    q = np.arange(len(x))
    y = np.zeros(len(x), complex)
    for delay, doppler, gain in paths:
        delayed = np.concatenate([np.zeros(int(delay)), x])[: len(x)]
        y += gain * np.exp(2j * np.pi * doppler * (q - delay)) * delayed
    return y


def leakage(matrix):
    return 1 - np.sum(abs(np.diag(matrix)) ** 2) / np.sum(abs(matrix) ** 2)


def error_db(got, wanted):
    assert np.shape(got) == np.shape(wanted)
    error = np.sum(abs(np.asarray(got, complex) - wanted) ** 2)
    return 10 * np.log10(error / np.sum(abs(wanted) ** 2) + 1e-300)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def qpsk(rng, *shape):
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) / 2 + 0.25))
