# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel along a drive: the maps of many packets as one trace."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._channel.trace import Trace
from .channel_map import ChannelMap

MAX_GAINS = 2**24  # 134 MB
FAINT = 1e-5  # of the power: a tap with less over the whole drive is left out


class _Piece(NamedTuple):
    taps: np.ndarray
    gains: np.ndarray
    spacing: int
    noise: float | None  # its power, in the units of the gains


class Drive:
    """Keeps every packet's taps, or every second one's and so on once they grow too many."""

    def __init__(self) -> None:
        self.packets = 0
        self.stride = 1
        self._pieces: list[_Piece] = []
        self._profile: Counter[int] = Counter()  # each delay's share of the power, summed
        self._symbols, self._spacing = 0, 2**31

    def add(self, found: ChannelMap, snr_db: float | None = None) -> None:
        """`snr_db` is the packet's, if it was measured."""
        self.packets += 1
        if (self.packets - 1) % self.stride:
            return
        powers = np.mean(abs(found.gains) ** 2, axis=0, dtype=float)
        taps = found.taps + self._shift(found.taps, powers)
        self._profile.update(dict(zip(taps.tolist(), powers / (powers.sum() or 1))))
        noise = None if snr_db is None else float(powers.sum()) / 10 ** (snr_db / 10)
        self._pieces.append(_Piece(taps, _centred(found.gains), found.spacing, noise))
        self._symbols += len(found.gains) * found.spacing
        self._spacing = min(self._spacing, found.spacing)
        if self._symbols / self._spacing * len(self._profile) > MAX_GAINS:
            self._pieces, self.stride = self._pieces[::2], 2 * self.stride
            self._symbols = sum(len(each.gains) * each.spacing for each in self._pieces)

    def _shift(self, taps: np.ndarray, powers: np.ndarray) -> int:
        """Return the delay that lays these taps best over those so far.

        A map counts from its strongest path, which is now one path and now another.
        """
        if not self._profile:
            return 0
        shifts = np.subtract.outer(list(self._profile), taps).ravel()
        overlaps = np.sqrt(np.outer(list(self._profile.values()), powers)).ravel()
        return int(np.bincount(shifts - shifts.min(), overlaps).argmax() + shifts.min())

    def trace(self) -> Trace:
        """Return the pieces in a row, at the symbol rate."""
        taps, rows = np.array(sorted(self._profile)), []
        for piece in self._pieces:
            gains = piece.gains
            if piece.spacing != self._spacing:
                own = Trace(np.zeros(piece.taps.size), gains, piece.spacing)
                gains = own.at(np.arange(0, own.length, self._spacing))
            rows.append(np.zeros((len(gains), taps.size), np.complex64))
            rows[-1][:, np.searchsorted(taps, piece.taps)] = gains
        cuts, gains = np.cumsum([len(each) for each in rows])[:-1], np.concatenate(rows)
        powers = np.sum(abs(gains) ** 2, axis=0, dtype=float)
        kept = powers >= FAINT * powers.sum()
        noises = [piece.noise for piece in self._pieces if piece.noise]
        snr_db = 10 * np.log10(powers.sum() / len(gains) / np.median(noises)) if noises else None
        return Trace(taps[kept] - taps[kept][0], gains[:, kept], self._spacing, cuts, snr_db)


def _centred(gains: np.ndarray) -> np.ndarray:
    """Take off the mean Doppler, which is steadier from packet to packet than the strongest."""
    turn = np.angle(np.vdot(gains[:-1].astype(complex), gains[1:]))
    return gains * np.exp(-1j * turn * np.c_[: len(gains)]).astype(np.complex64)
