# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of selective repeat, for one session."""

from __future__ import annotations

from .counts import Counts
from .wire import ACKED, SHORT, WINDOW, WINDOW_BYTES, Fragment, Malformed, Packet


class _Assembly:
    def __init__(self, size: int) -> None:
        self.data = bytearray(size)
        self.missing = (1 << size) - 1  # a bit for each byte

    def add(self, fragment: Fragment) -> None:
        self.data[fragment.offset : fragment.offset + len(fragment.data)] = fragment.data
        self.missing &= ~((1 << len(fragment.data)) - 1 << fragment.offset)


class Incoming:
    """It holds at most WINDOW datagrams and WINDOW_BYTES, whatever it is sent."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self.highest = 0  # of the packets' numbers
        self.heard = 0  # bit i: number highest - i
        self._floor = 0  # as the highest packet gave it
        self._next = 0  # the datagram to deliver
        self._held: dict[int, _Assembly] = {}

    def is_fresh(self, number: int) -> bool:
        age = self.highest - number
        return age < 0 or (age < ACKED and not self.heard >> age & 1)

    def take(self, packet: Packet) -> list[bytes]:
        """Return the datagrams that a fresh packet frees. One that is Malformed changes nothing."""
        ahead = packet.number - self.highest
        if ahead > 0:
            floor = self._floor + (packet.floor - self._floor) % SHORT
        else:
            floor = self._floor - (self._floor - packet.floor) % SHORT
        first = max(self._next, floor)
        wanted = [each for each in packet.fragments if floor + each.index >= first]
        self._check(wanted, floor, first)

        if ahead > 0:
            self.heard = (self.heard << min(ahead, ACKED) | 1) % (1 << ACKED)
            self.highest, self._floor = packet.number, floor
        else:
            self.heard |= 1 << -ahead
        freed = self._skip_to(first)
        for fragment in wanted:
            number = floor + fragment.index
            if number not in self._held:
                self._held[number] = _Assembly(fragment.size)
            self._held[number].add(fragment)
        while self._next in self._held and not self._held[self._next].missing:
            freed.append(bytes(self._held.pop(self._next).data))
            self._next += 1
        self._counts.delivered += len(freed)
        self._counts.delivered_bytes += sum(map(len, freed))
        return freed

    def _check(self, fragments: list[Fragment], floor: int, first: int) -> None:
        if not fragments:
            return
        sizes = {number: len(each.data) for number, each in self._held.items() if number >= first}
        if any(sizes.setdefault(floor + each.index, each.size) != each.size for each in fragments):
            raise Malformed("a datagram has two sizes")
        if len(sizes) > WINDOW or sum(sizes.values()) > WINDOW_BYTES:
            raise Malformed("it overfills the window")

    def _skip_to(self, first: int) -> list[bytes]:
        """Return the whole datagrams that waited behind those that the peer has given up."""
        if first == self._next:
            return []
        passed = [self._held.pop(number) for number in sorted(self._held) if number < first]
        whole = [bytes(each.data) for each in passed if not each.missing]
        self._counts.skipped += first - self._next - len(whole)
        self._next = first
        return whole
