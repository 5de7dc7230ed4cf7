# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform that diagonalizes a lattice."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._channel.path import PathsLike
from .._channel.trace import Trace
from .._checks import as_samples, block_length, real, whole
from .._pickles import public
from .algebra import Point

MAX_MATRIX_N = 8192
FAMILIES = ("lattice", "otfs", "afdm")  # in the order of the C++ enumeration


@public
class Waveform(_native.Waveform):
    """A way to turn blocks of n symbols into n samples, such as OFDM, OTFS or AFDM. Immutable.

    Its lattice is the points (t d, t beta + u M) for whole t and u, where M = n / d. They are
    delays in samples and Dopplers in bins of 1/n cycles per sample. If a channel's paths lie on
    the lattice, the channel only multiplies each symbol by a gain. The samples are x = B s:

        x[j d + rho] = c(j) / sqrt(M) * sum_m gamma[k] s[k] exp(-2 pi i j m / M),  k = m d + rho
        c(j) = exp(i pi beta j (j - M) / M)

    d: the lattice's step in delay, a divisor of n.
    beta: its shear, which is the bins by which it rises with each step. It need not be whole.
    gamma: n complex numbers of modulus 1 (not angles) that multiply the symbols, or None.

    `otfs` and `afdm` give the same lattices with the samples and the symbol order of their papers.
    """

    __slots__ = ()

    def __init__(self, n: int, d: int = 1, beta: float = 0, gamma: ArrayLike | None = None) -> None:
        n = block_length(n)
        phases = []
        if gamma is not None:
            values = np.asarray(gamma, dtype=np.complex128)
            if values.shape != (n,):
                size = f"length {values.size}" if values.ndim == 1 else f"shape {values.shape}"
                raise ValueError(
                    f"gamma has {size}; it needs a complex number of modulus 1 "
                    f"for each of n={n} symbols"
                )
            phases = values.tolist()
        super().__init__(_native.lattice(n, whole("d", d), real("beta", beta), phases))

    @classmethod
    def _of(cls, native: _native.Waveform) -> Waveform:
        wave = cls.__new__(cls)
        _native.Waveform.__init__(wave, native)
        return wave

    @classmethod
    def otfs(cls, n_delay: int, n_doppler: int) -> Waveform:
        """OTFS with rectangular pulses and one prefix a block. Symbol (l, k) is s[k n_delay + l].

        x[j n_delay + l] = sum_k s[k n_delay + l] exp(2 pi i j k / n_doppler) / sqrt(n_doppler)
        """
        return cls._of(_native.otfs(whole("n_delay", n_delay), whole("n_doppler", n_doppler)))

    @classmethod
    def afdm(cls, n: int, c1: float, c2: float = 0) -> Waveform:
        """AFDM, whose lattice has d = 1 and beta = 2 n c1.

            x[q] = sum_m s[m] exp(2 pi i (c1 q^2 + c2 m^2 + m q / n)) / sqrt(n)

        Prefix sample q < 0 is x[q + n] exp(-2 pi i c1 (n^2 + 2 n q)).
        """
        return cls._of(_native.afdm(block_length(n), real("c1", c1), real("c2", c2)))

    @classmethod
    def ofdm(cls, n: int) -> Waveform:
        """OFDM, for paths with one Doppler. Symbol m rides on subcarrier -m."""
        return cls(n)

    @classmethod
    def zak_otfs(cls, n_delay: int, n_doppler: int) -> Waveform:
        """Zak-OTFS, for paths on a grid of n_delay samples by n_doppler bins."""
        n_delay, n_doppler = whole("n_delay", n_delay), whole("n_doppler", n_doppler)
        if min(n_delay, n_doppler) < 1:
            raise ValueError(f"n_delay={n_delay} and n_doppler={n_doppler} must be at least 1")
        return cls(n_delay * n_doppler, d=n_delay)

    @classmethod
    def daft_ofdm(cls, n: int, alpha: float, gamma: ArrayLike | None = None) -> Waveform:
        """OFDM with a chirp, for paths whose Doppler rises by 2 alpha bins a sample of delay.

        DAFT is the discrete affine Fourier transform. A whole alpha counts modulo n.
        """
        alpha = real("alpha", alpha)
        return cls(n, 1, 2 * alpha % block_length(n) if alpha.is_integer() else 2 * alpha, gamma)

    @property
    def beta(self) -> float:
        """The shear as given; an int when it is whole."""
        return int(self._beta) if self._beta.is_integer() else self._beta

    @property
    def gamma(self) -> NDArray[np.complex128] | None:
        """A copy of the complex factors on the symbols, or None when all are 1."""
        return self._gamma if self._gamma.size else None

    @property
    def family(self) -> str:
        """Whose formula gives the samples: "otfs", "afdm", or "lattice" for all the others."""
        return FAMILIES[self._kind]

    @property
    def c1(self) -> float | None:
        """AFDM's chirp rate in time; None for other families."""
        return self._c1 if self.family == "afdm" else None

    @property
    def c2(self) -> float | None:
        """AFDM's chirp rate over the symbols; None for other families."""
        return self._c2 if self.family == "afdm" else None

    def modulate(self, s: ArrayLike) -> NDArray[np.complex64]:
        """Return the samples x = B s, along the last axis, whose length must be n."""
        return self._modulate(as_samples(s))

    def demodulate(self, y: ArrayLike) -> NDArray[np.complex64]:
        """Return the unequalized symbols B^H y, along the last axis, whose length must be n."""
        return self._demodulate(as_samples(y))

    def matrix(self) -> NDArray[np.complex128]:
        """Return the dense n x n matrix B, for n up to 8,192."""
        self._check_dense()
        basis = np.kron(self._analyse_rows(np.eye(self.m)).conj().T, np.eye(self.d))
        phases = self._phases()
        return np.ascontiguousarray(basis * phases if phases.size else basis, np.complex128)

    def effective(self, paths: PathsLike | Trace, start: int = 0) -> NDArray[np.complex128]:
        """Return the matrix B^H H B, which takes the symbols sent to the symbols received.

        Its diagonal is `gains`, and `start` is as there. The prefix is taken to cover every tap,
        and n may be up to 8,192.
        """
        self._check_dense()
        lags, taps = _native.block_taps(self, *block_paths(paths, start, self.n))
        q, h = np.arange(self.n), np.zeros((self.n, self.n), complex)
        for lag, tap in zip(lags, taps.reshape(-1, self.n)):
            h[q, (q - lag) % self.n] += tap
        return self._analyse(self._analyse(h).conj().T).conj().T

    def _check_dense(self) -> None:
        if self.n > MAX_MATRIX_N:
            raise ValueError(
                f"n={self.n} is too large for a dense matrix (at most {MAX_MATRIX_N}); "
                "use modulate, gains and leakage, which build none"
            )

    def _analyse(self, columns: np.ndarray) -> NDArray[np.complex128]:
        """Return B^H times an n x n matrix, in double precision."""
        result = self._analyse_rows(columns.reshape(self.m, -1)).reshape(self.n, self.n)
        phases = self._phases()
        return phases.conj()[:, None] * result if phases.size else result

    def _analyse_rows(self, rows: np.ndarray) -> NDArray[np.complex128]:
        """Undo the chirp and the DFT along a first axis of length M."""
        transform = np.fft.ifft if self.family == "lattice" else np.fft.fft
        return transform(self._chirp().conj()[:, None] * rows, axis=0, norm="ortho")

    def support(self) -> list[Point]:
        """Return the n points (tau, nu) of the lattice, in samples and bins. Whole beta only."""
        beta = self.beta
        if not isinstance(beta, int):
            raise ValueError(f"beta={beta} must be whole for the lattice to lie on the grid")
        n, d, m = self.n, self.d, self.m
        return [(t * d, (t * beta + u * m) % n) for t in range(m) for u in range(d)]

    def gains(self, paths: PathsLike, start: int = 0) -> NDArray[np.complex128]:
        """Return the gain of each symbol, by which a one-tap equalizer divides it.

        They are the diagonal of `effective`. `start` is the index in the stream of the block's
        first sample after its prefix. The prefix is taken to cover every tap.
        """
        return self._gains(paths, whole("start", start, 53))

    def leakage(self, paths: PathsLike, start: int = 0) -> float:
        """Return the share, 0 to 1, of the received power that spills into other symbols.

        That is the share of the energy of `effective` that lies off its diagonal. The paths are
        taken as given: no common delay or Doppler is removed.
        """
        return self._leakage(paths, whole("start", start, 53))

    def _key(self) -> tuple[Any, ...]:
        return self.n, self.d, self.beta, (self._gamma + 0).tobytes(), self._kind, self._c2

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Waveform) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        if self.family == "otfs":
            return type(self).otfs, (self.d, self.m)
        if self.family == "afdm":
            return type(self).afdm, (self.n, self.c1, self.c2)
        return type(self), (self.n, self.d, self.beta, self.gamma)

    def __repr__(self) -> str:
        if self.family != "lattice":
            return f"Waveform.{self.family}{self.__reduce__()[1]}"
        gamma = "" if self.gamma is None else ", gamma=[...]"
        return f"Waveform(n={self.n}, d={self.d}, beta={self.beta}{gamma})"


def block_paths(channel: PathsLike | Trace, start: int, n: int) -> tuple[PathsLike, int]:
    """Return the paths of a block whose body starts at sample `start`, and its start for them."""
    start = whole("start", start, 53)
    return (channel.paths(start, n), 0) if isinstance(channel, Trace) else (channel, start)
