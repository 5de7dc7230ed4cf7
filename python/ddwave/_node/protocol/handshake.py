# SPDX-License-Identifier: GPL-3.0-or-later
"""Agreeing on a session: a pair of nonces that no earlier packet can have had.

A node keeps one unused nonce, its challenge. Only a hello that echoes it begins a session, and that
uses it up. So nothing recorded earlier is taken, and no clock or stored counter is needed.
"""

from __future__ import annotations

from collections.abc import Callable

from .wire import NONCE, Hello, Kind


class Handshake:
    def __init__(self, random: Callable[[int], bytes]) -> None:
        self._random, self._challenge = random, random(NONCE)
        self.session: tuple[bytes, bytes] | None = None  # our nonce and the peer's
        self.confirmed = False  # the peer has shown that it has the session too
        self.settled = False  # and has sent a packet of it, after which it sends no hello
        self._seeker: bytes | None = None  # the nonce of a SEEK that is yet to be answered

    def hear(self, hello: Hello) -> bool:
        """Return False for a hello that belongs to the past."""
        if hello.kind is Kind.SEEK:
            # It may be a recording, so it ends no session. Only its sender can use the answer.
            if self.confirmed and self.session and hello.nonce == self.session[1]:
                return False
            self._seeker = hello.nonce
        elif hello.echo == self._challenge:
            self.session, self._seeker = (hello.echo, hello.nonce), None
            self._challenge = self._random(NONCE)
            self.confirmed, self.settled = hello.kind is Kind.ACCEPT, False
        elif (hello.echo, hello.nonce) == self.session and not self.settled:
            self.confirmed |= hello.kind is Kind.ACCEPT
        else:
            return False
        return True

    def give_up(self) -> None:
        """Forget a session that the peer has not confirmed."""
        if not self.confirmed:
            self.session = None

    def next_hello(self) -> Hello | None:
        """Return what must be sent in place of a session's packet, if anything."""
        if self._seeker is not None:
            seeker, self._seeker = self._seeker, None
            return Hello(Kind.OFFER, self._challenge, seeker)
        if self.session is None:
            return Hello(Kind.SEEK, self._challenge)
        return None if self.confirmed else Hello(Kind.ACCEPT, *self.session)
