# SPDX-License-Identifier: GPL-3.0-or-later
"""One node's side of the protocol: datagrams and bursts in, bursts and datagrams out."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable

from ..._link.link import Link
from . import wire
from .codel import CoDel
from .counts import Counts
from .handshake import Handshake
from .incoming import Incoming
from .interface import Burst, Header, Heard, Setup
from .modes import CONTROL, Modes
from .outgoing import Flight, Outgoing, Piece
from .timing import HOST, LEAD, Timing
from .turns import Turns
from .wire import OPEN, SHORT, Choice, Kind, Malformed, Packet

DOUBTFUL, HOPELESS = 2, 8  # lost bursts in a row: send control packets too; fall back
NEAR = 64  # a lost burst is the peer's if its sequence number is so near the last one heard


class Machine:
    """Call `poll` after every other call, and again at the time that `due` gives."""

    def __init__(self, setup: Setup, now: float, random: Callable[[int], bytes] = os.urandom):
        self.setup, self.counts = setup, Counts()
        self.modes = Modes(setup.frame, setup.fixed)
        self.timing = Timing(self.modes.longest / setup.samp_rate, setup.takes_turns, setup.extra)
        self.is_up = False  # the peer acknowledges
        self.mismatch = ""  # why the peer's hellos are refused
        # What we ask of the peer and tell it, which the owner sets; and the same from the peer.
        self.request = self.peer_request = self.peer_fixed = OPEN
        self.snr_db: float | None = None
        self.peer_snr_db: float | None = None

        self._codec = wire.Codec(setup.id, setup.peer, setup.key, setup.frame.waveform.n)
        self._handshake = Handshake(random)
        self._queue = CoDel(*self.timing.of_queue, self.counts)
        self._out, self._in = Outgoing(self._queue, self.counts), Incoming(self.counts)
        self._turns = Turns(setup.id < setup.peer, self.timing, now) if setup.takes_turns else None
        self._own: deque[tuple[int, int]] = deque(maxlen=NEAR)  # sequence numbers and lengths
        self._sequence = 0
        self._peer_sequence: int | None = None
        self._answered = now  # when the peer last acknowledged, or began a session
        self._free = now  # when our last burst will have left
        self._asked = self._probed = -math.inf  # when the last to ask for a reply did; of control
        self._reply_at = math.inf
        self._was_control = self._has_lent = False

    @property
    def choice(self) -> Choice:
        """How data is being sent."""
        return self.modes.choice(self.peer_request if self._out.losses < HOPELESS else OPEN)

    def offer(self, datagram: bytes, now: float) -> None:
        if len(datagram) > wire.MAX_DATAGRAM:
            raise ValueError(f"a datagram has at most {wire.MAX_DATAGRAM:,} bytes")
        self._queue.put(datagram, now)

    def hear(self, payload: bytes, header: Header, now: float) -> Heard:
        """Take a burst whose CRC holds or, with no `payload`, one whose payload was lost."""
        if not payload:
            return self._miss(header, now)
        try:
            envelope = wire.envelope(payload)
        except Malformed:
            return self._refuse("foreign")
        ends = envelope.sender, envelope.receiver
        if ends == (self.setup.id, self.setup.peer):
            return Heard("own")
        if ends != (self.setup.peer, self.setup.id):
            return self._refuse("foreign")
        try:
            if envelope.kind is Kind.SESSION:
                return self._hear_session(payload, header, now)
            return self._hear_hello(payload, envelope, now)
        except Malformed:
            return self._refuse("malformed")

    def due(self) -> float:
        """Return when the next burst is to be made, unless something comes before."""
        has_data = self._has_data()
        if self._turns:
            wanted = self._turns.due(has_data)
        elif has_data or self._has_lent:
            wanted = -math.inf
        else:
            wanted = min(self._reply_at, self._probe_at(), self._asked + self.timing.heartbeat)
        return max(wanted, self._free - LEAD)

    def tick(self, now: float) -> None:
        """Give up what is too old. It stands in for `poll` while no burst can be sent."""
        oldest = now - (self.setup.lifetime or self.timing.lifetime)
        self._queue.expire(oldest)
        self._out.expire(oldest)
        if now > self._answered + self.timing.silence:
            self.is_up, self.peer_request, self.peer_snr_db = False, OPEN, None
            self._handshake.give_up()

    def poll(self, now: float) -> Burst | None:
        """Return the burst to send, if it is time for one."""
        self.tick(now)
        if now < self.due():
            return None
        if hello := self._handshake.next_hello():
            burst = self._burst(self._codec.pack_hello(hello), self.modes.control, now)
            self._asked = self._probed = burst.end
            self._reply_at = math.inf
            return burst
        return self._next_packet(now)

    def hears_itself(self, now: float) -> bool:
        """Return whether a burst of ours may still be coming in."""
        return self.setup.takes_turns and now < self._free + LEAD

    def lends_at(self) -> float:
        """Return when another job may send a burst. A packet follows each, and asks for a reply,
        so such bursts cannot pile up before a slow receiver."""
        if not self.is_up or self._has_lent:
            return math.inf
        if self._turns:
            return math.inf if self._turns.sent else self.due()
        return self._free - LEAD if self._out.flights < 2 else math.inf

    def lend(self, samples: int, now: float) -> float:
        """Give the air to another job's burst, and return when that ends."""
        self._has_lent = True
        return self._occupy(samples, now)

    def _occupy(self, samples: int, now: float) -> float:
        self._free = max(self._free, now) + samples / self.setup.samp_rate
        return self._free

    def _refuse(self, kind: str) -> Heard:
        setattr(self.counts, kind, getattr(self.counts, kind) + 1)
        return Heard(kind)

    def _miss(self, header: Header, now: float) -> Heard:
        if (header.sequence, header.length) in self._own:
            return Heard("own")
        latest = self._peer_sequence
        if latest is None or not 0 < (header.sequence - latest) % SHORT <= NEAR:
            return Heard("foreign")
        self._reply_at = min(self._reply_at, now + HOST)  # with a better request
        if self._turns:  # only a control packet or a full burst has more behind it
            is_full = header.length + 2 * wire.FRAGMENT.size >= self.modes.capacity(header.mode)
            self._turns.hear(not is_full and header.mode != CONTROL.mode, True, now)
        return Heard("lost")

    def _hear_hello(self, payload: bytes, envelope: wire.Envelope, now: float) -> Heard:
        if not self._codec.is_authentic(payload, b""):
            ours, theirs = bool(self.setup.key), envelope.keyed
            self.mismatch = "another key" if ours == theirs else "a key" if theirs else "no key"
            return self._refuse("forged")
        hello, before = self._codec.parse_hello(payload), self._handshake.session
        if not self._handshake.hear(hello):
            return self._refuse("replayed")
        if self._handshake.session != before:
            self._begin_session(now)
        self._reply_at = now
        if self._turns:
            self._turns.hear(True, True, now)
        return Heard("hello")

    def _begin_session(self, now: float) -> None:
        """What the old peer may have delivered is not sent again."""
        self._out.expire(math.inf)
        self._out, self._in = Outgoing(self._queue, self.counts), Incoming(self.counts)
        self.request = self.peer_request = self.peer_fixed = OPEN
        self.is_up, self._answered, self._asked, self.mismatch = False, now, -math.inf, ""
        self.counts.sessions += 1

    def _hear_session(self, payload: bytes, header: Header, now: float) -> Heard:
        session = self._handshake.session
        if not session or not self._codec.is_authentic(payload, session[1] + session[0]):
            if self._turns and not self.is_up:  # a follower that has restarted needs a turn to seek
                self._turns.hear(not payload[1] & wire.MORE, True, now)
            return self._refuse("forged") if session else Heard("foreign")
        packet = self._codec.parse(payload)
        if not self._in.is_fresh(packet.number):
            return self._refuse("replayed")
        datagrams = self._in.take(packet)
        self._handshake.confirmed = self._handshake.settled = True
        self.counts.peer_retries += packet.retry
        if packet.reply:
            self._reply_at = min(self._reply_at, now + HOST * bool(packet.fragments))
        if packet.number == self._in.highest:
            self._peer_sequence = header.sequence
            self._take_state(packet, header.samples / self.setup.samp_rate, now)
        return Heard("data" if packet.fragments else "control", tuple(datagrams))

    def _take_state(self, packet: Packet, air: float, now: float) -> None:
        self.peer_request, self.peer_snr_db = packet.request, packet.snr_db
        self.peer_fixed, before = packet.fixed, self._out.acked
        flight = self._out.acknowledge(packet.ack, packet.acked)
        if flight and (self.is_up or self.timing.round_trip is None):  # or it sat out an outage
            self.timing.learn(now - flight.start, flight.end - flight.start + air)
        if self._out.acked > before:
            self.is_up, self._answered = True, now
        if self._turns:
            self._turns.hear(not packet.more, bool(packet.fragments), now, self._out.acked)

    def _has_data(self) -> bool:
        return self.is_up and self._out.has_data(self.timing.most_air)

    def _probe_at(self) -> float:
        """Return when to ask, in a control packet, what has become of a packet."""
        flight = self._out.oldest_flight() if self.is_up else None
        return max(flight.end, self._probed) + self.timing.timeout if flight else math.inf

    def _next_packet(self, now: float) -> Burst:
        out, session = self._out, self._handshake.session
        assert session
        # Data that does not get through takes our acknowledgements and requests with it.
        is_probe = now >= self._probe_at() or (out.losses >= DOUBTFUL and not self._was_control)
        pieces: list[Piece] = []
        fragments: tuple[wire.Fragment, ...] = ()
        choice = self.choice
        if self._has_data() and not is_probe:
            room = self.modes.capacity(choice.mode) - self._codec.overhead(self.setup.fixed)
            pieces, fragments = out.cut(room, now)
        has_more = self._has_data()
        is_due = self._has_lent or not self.is_up or now >= self._asked + self.timing.heartbeat
        packet = Packet(
            out.number + 1,
            self._in.highest % SHORT,
            self._in.heard,
            out.floor % SHORT,
            self.snr_db,
            self.request,
            self.setup.fixed,
            fragments,
            more=bool(self._turns and self._turns.may_go_on and has_more),
            reply=bool(pieces or is_probe or is_due or self._turns),
            retry=any(piece.is_retry for piece in pieces),
        )
        payload = self._codec.pack(packet, session[0] + session[1])
        if pieces and not has_more:
            choice = self.modes.hardiest(choice, len(payload))
        start, link = max(self._free, now), self.modes.link(choice if pieces else CONTROL)
        burst = self._burst(payload, link, now, packet.more, packet.number)
        out.launch(Flight(pieces, start, burst.end) if packet.reply else None)
        self.counts.retries += packet.retry
        self._reply_at, self._was_control = math.inf, not pieces
        if packet.reply:
            self._asked = burst.end
            self._probed = self._probed if pieces else burst.end
        return burst

    def _burst(
        self, payload: bytes, link: Link, now: float, more: bool = False, number: int = 0
    ) -> Burst:
        end, self._has_lent = self._occupy(link.burst_length(len(payload)), now), False
        burst = Burst(payload, link, self._sequence, end)
        self._own.append((burst.sequence, len(payload)))
        self._sequence = (self._sequence + 1) % SHORT
        if self._turns:
            self._turns.send(number, more, end)
        return burst
