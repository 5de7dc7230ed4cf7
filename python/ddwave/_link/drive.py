# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel along a drive: the maps of many packets as one trace."""

from __future__ import annotations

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


class Drive:
    """Keeps every packet's taps, or every second one's and so on once they grow too many."""

    def __init__(self) -> None:
        self.packets = 0
        self.stride = 1
        self._pieces: list[_Piece] = []
        self._taps: set[int] = set()
        self._symbols, self._spacing = 0, 2**31

    def add(self, found: ChannelMap) -> None:
        self.packets += 1
        if (self.packets - 1) % self.stride:
            return
        self._pieces.append(_Piece(found.taps, found.gains, found.spacing))
        self._taps.update(found.taps.tolist())
        self._symbols += len(found.gains) * found.spacing
        self._spacing = min(self._spacing, found.spacing)
        if self._symbols / self._spacing * len(self._taps) > MAX_GAINS:
            self._pieces, self.stride = self._pieces[::2], 2 * self.stride
            self._symbols = sum(len(each.gains) * each.spacing for each in self._pieces)

    def trace(self) -> Trace:
        """Return the pieces in a row, at the symbol rate, lined up on their strongest paths."""
        taps, rows = np.array(sorted(self._taps)), []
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
        return Trace(taps[kept] - taps[kept][0], gains[:, kept], self._spacing, cuts)
