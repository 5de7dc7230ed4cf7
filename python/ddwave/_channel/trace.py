# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel whose tap gains were simulated or measured over time."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import finite, real, whole, whole_in
from .._pickles import public
from .path import Path
from .spectrum import Spectrum


@public
class Trace(_native.Trace):
    """Taps whose gains change with time: y[q] = sum_p gain_p(q) x[q - delays[p]]. Immutable.

    delays: in samples.
    gains: gains[snapshot, path]. Snapshot i holds at q = i * spacing. Between snapshots the gains
        are interpolated, to -50 dB if a Doppler cycle has four snapshots or more.
    spacing: samples between snapshots, whole or not.
    cuts: the numbers of the snapshots that follow a gap in the measurement. Nothing is
        interpolated across a cut, and the gap is left out.
    snr_db: the SNR at which a measured trace was heard, against its mean power; else None.

    It lasts for `length` samples, which is snapshots * spacing, and then starts again.
    """

    def __init__(
        self,
        delays: ArrayLike,
        gains: ArrayLike,
        spacing: float,
        cuts: ArrayLike = (),
        snr_db: float | None = None,
    ) -> None:
        self._delays = np.atleast_1d(_numbers("delays", delays, "iuf", float))
        self._gains = _numbers("gains", gains, "iufc", np.complex64)
        if not self._gains.any() and np.any(gains):
            raise ValueError("every gain is too small for single precision; scale them to about 1")
        if self._gains.ndim == 1 and self._delays.size == 1:
            self._gains = self._gains[:, None]
        if self._delays.ndim != 1 or self._gains.shape[1:] != self._delays.shape:
            raise ValueError(
                f"delays has shape {self._delays.shape} and gains {self._gains.shape}; they must "
                "be delays[path] and gains[snapshot, path]"
            )
        self._cuts = tuple(whole_in("cut", cut, 1) for cut in np.ravel(cuts).tolist())
        self._snr_db = None if snr_db is None else finite("snr_db", snr_db)
        super().__init__(self._delays, self._gains, real("spacing", spacing), self._cuts)

    @property
    def delays(self) -> NDArray[np.float64]:
        """In samples; read-only."""
        return self._delays

    @property
    def gains(self) -> NDArray[np.complex64]:
        """gains[snapshot, path]; read-only."""
        return self._gains

    @property
    def cuts(self) -> tuple[int, ...]:
        """The snapshots that follow a gap."""
        return self._cuts

    @property
    def snr_db(self) -> float | None:
        """The SNR at which it was heard, if it was."""
        return self._snr_db

    def at(self, q: ArrayLike) -> NDArray[np.complex64]:
        """Return the gains at the whole sample numbers `q`, with one more axis for the paths."""
        times = np.asarray(q)
        if times.size and not (0 <= times.min() <= times.max() < 2**53 and np.all(times % 1 == 0)):
            raise ValueError("q must hold whole sample numbers, from 0 up")
        return self._at(times.ravel()).reshape(*times.shape, self.delays.size)

    def paths(self, start: int, count: int) -> list[Path]:
        """Return paths that act on q = 0 to `count` as the trace does from sample `start` on.

        They are a fit, for whatever takes only paths. The stretch must not cross a cut or the
        end, and ValueError says so if it holds more Doppler cycles than paths can follow.
        """
        start, count = whole("start", start, 53), whole_in("count", count, 1)
        if not any(first <= start and start + count <= end for first, end in self._pieces()):
            raise ValueError(
                f"samples {start} to {start + count} must lie within the trace's {self.length}, "
                "and between two of its cuts"
            )
        fit = self._spectrum.fit(self.at, start, count)
        if fit.fault:
            raise ValueError(f"{fit.fault}; ask for fewer samples")
        return fit.paths

    def mean_paths(self) -> list[Path]:
        """Return paths with the trace's mean power at each delay and Doppler, for `design`."""
        return self._spectrum.paths()

    def _pieces(self) -> list[tuple[int, int]]:
        """Return the first sample and the end of each stretch without a cut."""
        if len(self.gains) == 1:
            return [(0, 2**53)]  # it never changes
        edges = np.ceil(np.array([0, *self.cuts]) * self.spacing - 1e-6).astype(int).tolist()
        return list(zip(edges, [*edges[1:], self.length]))

    @functools.cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.delays, np.split(self.gains, self.cuts), self.spacing)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trace):
            return NotImplemented
        return all(map(np.array_equal, self.__reduce__()[1], other.__reduce__()[1]))

    def __hash__(self) -> int:
        return hash((self.gains.shape, self.spacing, self.cuts))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.delays, self.gains, self.spacing, self.cuts, self.snr_db)

    def __repr__(self) -> str:
        snapshots, paths = self.gains.shape
        return f"<Trace of {paths} paths: {snapshots} snapshots, {self.spacing:g} samples apart>"


def _numbers(name: str, values: ArrayLike, kinds: str, dtype: type) -> Any:
    """Return a copy that cannot be changed."""
    given = np.asarray(values)
    if given.dtype.kind not in kinds:
        raise TypeError(f"{name} must be {'' if 'c' in kinds else 'real '}numbers")
    with np.errstate(over="ignore"):  # what overflows is refused as infinite
        copy: np.ndarray = np.array(given, dtype, order="C")
    copy.flags.writeable = False
    return copy
