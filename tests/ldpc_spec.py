# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 3GPP TS 38.212 as a sparse matrix. It shares no code with the product."""

import functools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import sparse

RATES = [Fraction(rate) for rate in ("1/3", "1/2", "2/3", "3/4", "5/6")]
TABLE = np.loadtxt(
    Path(__file__).parent / "data/nr-ldpc-base-graphs.csv", int, delimiter=",", skiprows=1
)
SETS = {a << j: i for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for j in range(8)}
CRC24B = sum(1 << power for power in (24, 23, 6, 5, 1, 0))


@functools.cache
def parity_matrix(graph, z):
    _, rows, columns, *shifts = TABLE[TABLE[:, 0] == graph].T[:, :, None]
    i = np.arange(z)
    places = (rows * z + i).ravel(), (columns * z + (i + shifts[SETS[z]]) % z).ravel()
    return sparse.csr_matrix((np.ones(len(places[0]), int), places))


def solve(matrix, wanted):
    """matrix @ x = wanted modulo 2, by elimination on rows held as integers."""
    pivots = {}
    for columns, bit in zip(matrix.tolil().rows, wanted):
        row = sum(2 << int(column) for column in columns) | int(bit)
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        pivots[row.bit_length()] = row
    x = 1
    for length in sorted(pivots):
        x |= (bin(pivots[length] & x).count("1") & 1) << (length - 1)
    return np.array([x >> (k + 1) & 1 for k in range(len(wanted))])


def crc24b(bits):
    rest = int("".join(map(str, bits)), 2) << 24
    while rest >> 24:
        rest ^= CRC24B << (rest.bit_length() - 25)
    return [rest >> k & 1 for k in range(23, -1, -1)]


class Code:
    """For a message of `b` bits, its CRC included. The names are those of clause 5.2.2."""

    def __init__(self, b, rate):
        self.graph = 2 if b <= 292 or (b <= 3824 and rate <= 0.67) else 1
        k_cb = {1: 8448, 2: 3840}[self.graph]
        self.crc = 0 if b <= k_cb else 24
        self.c = math.ceil(b / (k_cb - self.crc))
        self.k_prime = math.ceil(b / self.c) + self.crc
        k_b = 22 if self.graph == 1 else 10 if b > 640 else 9 if b > 560 else 8 if b > 192 else 6
        self.z = min(z for z in SETS if k_b * z >= self.k_prime)
        self.k = {1: 22, 2: 10}[self.graph] * self.z
        self.h = parity_matrix(self.graph, self.z)
        self.least_bits = math.ceil(self.c * self.k_prime / rate)

    def word(self, segment):
        bits = [*segment, *(crc24b(segment) if self.crc else []), *[0] * (self.k - self.k_prime)]
        core, k = 4 * self.z, self.k
        bits = np.r_[bits, solve(self.h[:core, k : k + core], self.h[:core, :k] @ bits % 2)]
        word = np.r_[bits, self.h[core:, : k + core] @ bits % 2]
        assert not np.any(self.h @ word % 2)
        return word

    def sent(self, block, g, q):
        """The places in a block's word of its share of `g` channel bits, `q` to a symbol."""
        rounded = math.floor if block <= self.c - g // q % self.c - 1 else math.ceil
        e = q * rounded(g / (q * self.c))
        ring = np.r_[: self.k_prime, self.k : self.h.shape[1]]
        return np.resize(ring[ring >= 2 * self.z], e).reshape(q, -1).T.ravel()

    def encode(self, bits, g, q):
        padded = np.r_[bits, np.zeros(-len(bits) % self.c, int)].reshape(self.c, -1)
        return np.concatenate([self.word(s)[self.sent(r, g, q)] for r, s in enumerate(padded)])

    def sum_product(self, heard, q, iterations=50):
        """The message bits for each row of ratios of a single block, by flooding."""
        places = self.sent(0, heard.shape[1], q)
        h = self.h[: max(places.max() + 1 - self.k, 4 * self.z)].tocoo()
        ones, edges = np.ones(h.nnz, np.float32), np.arange(h.nnz)
        by_check = sparse.csr_matrix((ones, (h.row, edges)))
        by_bit = sparse.csr_matrix((ones, (h.col, edges)), (self.h.shape[1], h.nnz))
        prior = np.zeros((self.h.shape[1], len(heard)), np.float32)
        np.add.at(prior, places, heard.T)
        prior[self.k_prime : self.k] = 100
        answers, belief = np.zeros((h.nnz, len(heard)), np.float32), prior

        def phi(x):
            return -np.log(np.tanh(np.clip(x, 1e-7, 30) / 2))

        for _ in range(iterations):
            told = belief[h.col] - answers
            sizes, negative = phi(abs(told)), (told < 0).astype(np.float32)
            flips = ((by_check @ negative)[h.row] - negative).astype(np.int8) & 1
            answers = phi((by_check @ sizes)[h.row] - sizes) * (1 - 2 * flips)
            belief = prior + by_bit @ answers
        return belief[: self.k_prime].T < 0
