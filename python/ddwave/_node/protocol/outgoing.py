# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending half of selective repeat, for one session.

Packets are acknowledged, and never sent twice. What a lost one held is cut anew for later ones,
since the mode, and with it a burst's room, may have changed by then.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from typing import NamedTuple

from .codel import CoDel
from .counts import Counts
from .wire import ACKED, FRAGMENT, MAX_DATAGRAM, SHORT, WINDOW, WINDOW_BYTES, Fragment


@dataclass
class _Datagram:
    data: bytes
    arrived: float
    pieces: int = 1  # that are not acknowledged


class Piece(NamedTuple):
    datagram: int
    start: int
    stop: int
    is_retry: bool = False


class Flight(NamedTuple):
    """A packet that is to be acknowledged, and its time on the air."""

    pieces: list[Piece]
    start: float
    end: float


class Outgoing:
    def __init__(self, queue: CoDel, counts: Counts) -> None:
        self._queue, self._counts = queue, counts
        self.number = 0  # of the latest packet
        self.acked = 0  # the highest that the peer has heard
        self.floor = 0
        self.losses = 0  # packets of data in a row
        self._open: dict[int, _Datagram] = {}  # from the floor on, without gaps
        self._open_bytes = 0
        self._unsent: list[Piece] = []  # a heap
        self._flights: dict[int, Flight] = {}

    def has_data(self, most_air: float) -> bool:
        """Return whether there is something to send, and less than `most_air` seconds under way."""
        if not self._unsent and not self._may_open():
            return False
        air = [flight.end - flight.start for flight in self._flights.values() if flight.pieces]
        return len(air) < ACKED - 2 and sum(air) < most_air

    @property
    def flights(self) -> int:
        return len(self._flights)

    def oldest_flight(self) -> Flight | None:
        return next(iter(self._flights.values()), None)

    def cut(self, room: int, now: float) -> tuple[list[Piece], tuple[Fragment, ...]]:
        """Return what is next, in fragments that take at most `room` bytes with their headers."""
        pieces, fragments, whole_room = [], [], room
        while (room := room - FRAGMENT.size) > 0 and (self._unsent or self._may_open()):
            piece = heapq.heappop(self._unsent) if self._unsent else self._begin(now, whole_room)
            datagram = self._open[piece.datagram]
            if piece.stop - piece.start > room:
                heapq.heappush(self._unsent, piece._replace(start=piece.start + room))
                piece, datagram.pieces = (
                    piece._replace(stop=piece.start + room),
                    datagram.pieces + 1,
                )
            data, index = datagram.data[piece.start : piece.stop], piece.datagram - self.floor
            fragments.append(Fragment(index, len(datagram.data), piece.start, data))
            pieces.append(piece)
            room -= len(data)
        return pieces, tuple(fragments)

    def launch(self, flight: Flight | None) -> None:
        """The next number has gone out, on a packet that asks for no reply if None."""
        self.number += 1
        if flight:
            self._flights[self.number] = flight
        # A peer that hears nothing must not make the probes pile up.
        probes = [number for number, each in self._flights.items() if not each.pieces]
        for number in probes[:-ACKED]:
            del self._flights[number]

    def acknowledge(self, ack: int, acked: int) -> Flight | None:
        """Take a packet's two fields, and return the newest flight that they show has arrived.

        The air keeps the order, so whatever is missing before `ack` is lost.
        """
        highest = self.number - (self.number - ack) % SHORT
        if not acked or highest <= self.acked:
            return None
        self.acked, newest = highest, None
        for number in [number for number in self._flights if number <= highest]:
            flight, has_arrived = self._flights.pop(number), acked >> (highest - number) & 1
            if flight.pieces:
                self.losses = 0 if has_arrived else self.losses + 1
            newest = flight if has_arrived else newest
            for piece in flight.pieces:
                if piece.datagram >= self.floor:
                    self._settle(piece, bool(has_arrived))
        self.expire(-float("inf"))
        return newest

    def expire(self, before: float) -> None:
        """Give up the datagrams that came before this time, and raise the floor."""
        while (first := self._open.get(self.floor)) and (
            first.arrived < before or not first.pieces
        ):
            self._counts.expired += first.pieces > 0
            self._open_bytes -= len(self._open.pop(self.floor).data)
            self.floor += 1
        while self._unsent and self._unsent[0].datagram < self.floor:
            heapq.heappop(self._unsent)

    def _may_open(self) -> bool:
        has_room = len(self._open) < WINDOW and self._open_bytes + MAX_DATAGRAM <= WINDOW_BYTES
        return has_room and len(self._queue) > 0

    def _begin(self, now: float, burst_bytes: int) -> Piece:
        number = self.floor + len(self._open)
        self._open[number] = datagram = _Datagram(*self._queue.take(now, burst_bytes))
        self._open_bytes += len(datagram.data)
        return Piece(number, 0, len(datagram.data))

    def _settle(self, piece: Piece, has_arrived: bool) -> None:
        if not has_arrived:
            heapq.heappush(self._unsent, piece._replace(is_retry=True))
            return
        datagram = self._open[piece.datagram]
        datagram.pieces -= 1
        if not datagram.pieces:
            self._counts.acknowledged += 1
            self._counts.acknowledged_bytes += len(datagram.data)
