# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the signal is, and when to move to another place. Frequencies are in cycles a sample."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

from ..._io.endpoint import Endpoint
from ..._link.link import Link
from .carrier_search import KNOWN, CarrierSearch, Samples, Sighting, wrapped

# In symbol rates. The receiver takes up to 0.45 by itself.
NEAR = 0.35  # a signal so near needs no move
HOME = 0.42  # up to here the samples stay as they are, so that their DC and image are corrected
ROUGH = 0.25  # the most that the spectrum errs by
SAME = 0.05  # two measurements of one transmitter agree better
TWO_CRYSTALS = 50e-6  # of the carrier, for radios of 25 ppm each
# In symbols.
SURE, LOYAL = 1 << 17, 1 << 19  # after a preamble: until another is sought; and sought elsewhere
SILENCE = 16  # before a preamble's first symbol, where a move harms no burst
STRONG_DC = 10  # times the power that the mean of a signal has by chance


class Move(NamedTuple):
    """From sample `first` on, `dc` is subtracted and the rest is shifted down by `shift`."""

    first: int
    shift: float
    dc: complex


class Carrier:
    """It is `anchored` if the user has said where the signal is, or once it was heard there.

    It then moves only in steps that two radios' errors explain, and so leaves neighbours alone.
    """

    def __init__(self, end: Endpoint, link: Link, anchored: bool) -> None:
        rate = end.samp_rate or 1.0
        self._search = CarrierSearch(link, end.band, rate)
        self.per_symbol = self._search.per_symbol
        self.moves = [Move(0, 0, 0)]
        self._home = self._tuned = end.band.shift / rate
        self._anchored, self._confirmed = anchored, -math.inf
        apart = TWO_CRYSTALS * (end.freq or 0) / (end.samp_rate or math.inf)
        self._reach = max(1, apart * self.per_symbol)
        self._is_given, self._is_misled = anchored, False
        self._own: float | None = None
        self._wanted: float | None = None

    def look(self, samples: Samples, first: int) -> bool:
        """Return whether the signal is in these samples, after noting any move that it needs."""
        age = (first - self._confirmed) / self.per_symbol
        places = self._search.places(samples)
        for place in sorted(places, key=lambda place: self._apart(place, self._tuned) > NEAR):
            if age < SURE and self._apart(place, self._tuned) <= NEAR:
                return True
            found = self._may_go(place, age, ROUGH) and self._search.preamble_near(samples, place)
            if found and self._may_go(found.frequency, age, 0):
                self._follow(found, samples, first)
                return True
        return False

    def shift_of(self, position: int) -> float:
        """Return the shift, in cycles a symbol, under which a burst was received."""
        inside = position + KNOWN // 2 * self.per_symbol
        index = bisect.bisect(self.moves, (inside,))
        return self.moves[max(index - 1, 0)].shift * self.per_symbol

    def heard(self, offset: float, is_own: bool) -> None:
        """A packet came, so many symbol rates from home. A station may hear itself too."""
        place = self._home + offset / self.per_symbol
        if not is_own:
            self._wanted = place
        elif self._own is None:
            self._own, self._is_misled = place, self._wanted is None

    def turn_back(self, first: int) -> bool:
        """Forget the station's own signal, if that was followed. Return whether it was."""
        is_misled, self._is_misled = self._is_misled, False
        if not (is_misled and self._is_own(self._tuned, HOME)):
            return False
        self._tuned, self._anchored, self._confirmed = self._home, self._is_given, -math.inf
        self.moves.append(Move(max(first, self.moves[-1].first), 0, 0))
        return True

    def _is_own(self, place: float, within: float) -> bool:
        own, wanted = self._own, self._wanted
        if own is None or (wanted is not None and self._apart(wanted, own) <= HOME):
            return False
        return self._apart(place, own) <= within

    def _apart(self, one: float, other: float) -> float:
        return abs(wrapped(one - other)) * self.per_symbol

    def _may_go(self, place: float, age: float, slack: float) -> bool:
        if not slack and self._is_own(place, SAME):
            return False
        if self._apart(place, self._home) <= HOME + slack:
            return True
        is_free = not self._anchored and age > LOYAL
        in_reach = self._apart(place, self._tuned) <= self._reach + slack
        return is_free or in_reach

    def _follow(self, found: Sighting, samples: Samples, first: int) -> None:
        self._confirmed, tuned = first + found.position, self._tuned
        if self._apart(found.frequency, self._home) <= HOME:
            self._anchored, self._tuned = True, self._home
        elif self._apart(found.frequency, tuned) > NEAR - ROUGH:
            self._tuned = found.frequency
        if self._tuned != tuned:
            start = first + max(found.position - round(SILENCE * self.per_symbol), 0)
            shift = wrapped(self._tuned - self._home)
            self.moves.append(Move(start, shift, self._dc(samples) if shift else 0))

    def _dc(self, samples: Samples) -> complex:
        """Once shifted, a radio's DC would be a tone, which costs the receiver far more."""
        mean = complex(samples.mean())
        by_chance = float(samples.var()) * self.per_symbol / len(samples)
        return mean if abs(mean) ** 2 > STRONG_DC * by_chance else 0
