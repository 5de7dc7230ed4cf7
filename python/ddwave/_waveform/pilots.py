# SPDX-License-Identifier: GPL-3.0-or-later
"""Known symbols among the data, from which a receiver estimates the channel."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import as_samples, block_length, finite, whole_in
from .._pickles import public
from .waveform import Waveform


@public
class Pilots(_native.Pilots):
    """What a receiver knows of each block of n symbols. A block is `values` + data. Immutable.

    values: n known values, 0 where there is none.
    data: n booleans, true where a data symbol of unit power rides.
    """

    __slots__ = ()

    def __init__(self, values: ArrayLike, data: ArrayLike) -> None:
        known, places = as_samples(values), np.asarray(data)
        if known.ndim != 1 or places.shape != known.shape:
            raise ValueError(
                f"values has shape {known.shape} and data {places.shape}; "
                "each must have one entry for each of a block's n symbols"
            )
        if places.dtype.kind not in "biuf" or not np.isin(places, (0, 1)).all():
            raise ValueError("data must be booleans, true where data rides, and not indices")
        block_length(known.size)
        super().__init__(known, places.astype(bool).tolist())

    @classmethod
    def embedded(
        cls, waveform: Waveform, max_delay: float, max_bins: float, *, power: float | None = None
    ) -> Pilots:
        """One pilot, and a guard of zeros wherever data could land on one of the pilot's echoes.

        That is the rectangle of the OTFS papers, and the run of zeros of the AFDM papers.
        max_delay, max_bins: of the channel, in samples, and in bins to either side.
        power: the pilot's, where a data symbol has 1. By default it has the power that data would
            have had in the whole guard, so that the block's mean power stays 1.
        """
        _check_waveform(waveform)
        delay, bins = _extent("max_delay", max_delay), _extent("max_bins", max_bins)
        n, d = waveform.n, waveform.d
        place = 0 if waveform.family == "afdm" else waveform.m // 2 * d + d // 2
        guard = _guard(waveform, place, delay, bins)
        if guard.all():
            raise ValueError(
                f"a guard for max_delay={max_delay} and max_bins={max_bins} fills all n={n} "
                f"symbols of {waveform!r}; {_what_fits(waveform, place, delay, bins)}"
            )
        return cls(_one_pilot(n, place, int(guard.sum()) if power is None else power), ~guard)

    @classmethod
    def scattered(cls, n: int, every: int = 8) -> Pilots:
        """A pilot of unit power in every so many places, from the first on."""
        n = block_length(n)
        comb = np.arange(n) % whole_in("every", every, 2, n) == 0
        return cls(comb * _sequence(n), ~comb)

    @classmethod
    def superimposed(cls, n: int, share: float = 0.2) -> Pilots:
        """A pilot on top of the data in every place, with this `share` of the power.

        The data keeps unit power, so a block's mean power is 1 / (1 - share).
        """
        n = block_length(n)
        if not 0 < finite("share", share) < 1:
            raise ValueError(f"share={share} must lie between 0 and 1")
        return cls(math.sqrt(share / (1 - share)) * _sequence(n), np.ones(n, bool))

    @classmethod
    def zero_padded(
        cls, waveform: Waveform, rows: int, *, pilot: bool = False, power: float | None = None
    ) -> Pilots:
        """OTFS's last `rows` delay rows left empty.

        pilot: puts one in the middle of those rows. With 2 max_delay + 1 of them, no data lands
            on its echoes. `power` is as for `embedded`, and implies a pilot.
        """
        _check_waveform(waveform)
        n, d = waveform.n, waveform.d
        if d == 1:
            raise ValueError(
                f"{waveform!r} has one delay row, so none can be left empty; zero padding needs "
                "OTFS, or another waveform with d above 1"
            )
        rows = whole_in("rows", rows, 1, d - 1)
        data = np.arange(n) % d < d - rows
        if not pilot and power is None:
            return cls(np.zeros(n), data)
        place = waveform.m // 2 * d + d - 1 - rows // 2
        return cls(_one_pilot(n, place, rows * waveform.m if power is None else power), data)

    @property
    def values(self) -> NDArray[np.complex64]:
        """A copy of the n known values."""
        return self._values

    @property
    def data(self) -> NDArray[np.bool_]:
        """n booleans, true where data rides."""
        places = np.zeros(self.n, bool)
        places[self._data_places] = True
        return places

    @property
    def count(self) -> int:
        """Data symbols in a block."""
        return len(self._data_places)

    @property
    def power(self) -> float:
        """A block's mean power, with data of unit power."""
        return (self.count + float(np.sum(abs(self._values.astype(complex)) ** 2))) / self.n

    def insert(self, symbols: ArrayLike) -> NDArray[np.complex64]:
        """Return blocks of n, from `count` data symbols along the last axis."""
        data = _last_axis("symbols", symbols, self.count, "one for each place of data")
        blocks = np.tile(self._values, (*data.shape[:-1], 1))
        blocks[..., self._data_places] += data
        return blocks

    def extract(self, block: ArrayLike) -> NDArray[np.complex64]:
        """Return the data of equalized blocks, which lie along the last axis."""
        symbols = _last_axis("block", block, self.n, "a block's n")
        return (symbols - self._values)[..., self._data_places]

    def _key(self) -> tuple[bytes, bytes]:
        return (self._values + 0).tobytes(), self._data_places.tobytes()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Pilots) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.values, self.data)

    def __repr__(self) -> str:
        pilots = np.count_nonzero(self._values)
        return f"<Pilots: {pilots} in a block of {self.n}, with {self.count} places for data>"


def check_pilots(pilots: Pilots, waveform: Waveform) -> None:
    if not isinstance(pilots, Pilots):
        raise TypeError(f"pilots={pilots!r} must be Pilots")
    if pilots.n != waveform.n:
        raise ValueError(
            f"the pilots are for blocks of {pilots.n}, but the waveform has n={waveform.n}"
        )


def _check_waveform(waveform: Waveform) -> None:
    if not isinstance(waveform, Waveform):
        raise TypeError(f"waveform={waveform!r} must be a Waveform")


def _extent(name: str, value: float) -> int:
    if finite(name, value) < 0:
        raise ValueError(f"{name}={value} must not be negative")
    return math.ceil(value - 1e-9)


def _last_axis(name: str, values: ArrayLike, length: int, why: str) -> NDArray[np.complex64]:
    array = as_samples(values)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} has shape {array.shape}; its last axis must be {length}, {why}")
    return array


def _one_pilot(n: int, place: int, power: float) -> NDArray[np.complex64]:
    if not finite("power", power) > 0:
        raise ValueError(f"power={power} must be above 0")
    values = np.zeros(n, np.complex64)
    values[place] = math.sqrt(power)
    return values


def _sequence(n: int) -> NDArray[np.complex128]:
    """QPSK from SHAKE128, which no version of any library will change."""
    quadrants = np.frombuffer(hashlib.shake_128(b"pilots").digest(n), np.uint8) % 4
    return np.exp(0.5j * np.pi * (quadrants + 0.5))


def _guard(waveform: Waveform, place: int, max_delay: int, max_bins: int) -> NDArray[np.bool_]:
    """Every symbol onto which a shift of up to `max_delay` and 2 `max_bins` moves `place`.

    A shift by (t d + r) samples moves symbol (m, rho) to rho + r, and along m by its Doppler less
    the lattice's own at that delay. Under a real shear it falls between two symbols.
    """
    n, d, size = waveform.n, waveform.d, waveform.m
    m, rho = divmod(place, d)
    delays = np.arange(-min(max_delay, n), min(max_delay, n) + 1)
    bins = np.arange(-min(2 * max_bins, size), min(2 * max_bins, size) + 1)
    steps, rows = np.divmod(rho + delays, d)
    sign = -1 if waveform.family == "lattice" else 1  # of the DFT
    guard = np.zeros((size, d), bool)
    for row, sheared in zip(rows, steps * math.fmod(waveform.beta, size)):
        for rounded in {math.floor(sheared + 0.25), math.ceil(sheared - 0.25)}:
            guard[(m + sign * (bins - rounded)) % size, row] = True
    return guard.ravel()


def _what_fits(waveform: Waveform, place: int, max_delay: int, max_bins: int) -> str:
    def largest(most: int, fits: Any) -> int:
        low, high = -1, min(most, waveform.n)
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if fits(middle) else (low, middle - 1)
        return low

    delay = largest(max_delay, lambda each: not _guard(waveform, place, each, max_bins).all())
    bins = largest(max_bins, lambda each: not _guard(waveform, place, max_delay, each).all())
    ways = [f"max_delay={delay} with these bins"] * (delay >= 0)
    ways += [f"max_bins={bins} with this delay"] * (bins >= 0)
    if not ways:
        delay = largest(max_delay, lambda each: not _guard(waveform, place, each, 0).all())
        ways = [f"max_delay={delay} with max_bins=0"]
    needed = (2 * max_delay + 1) * (4 * max_bins + 1)
    return f"what would fit is {', or '.join(ways)}, or a block of more than {needed} symbols"
