# SPDX-License-Identifier: GPL-3.0-or-later
"""The node's packets as bytes, in version 1. docs/node.md specifies them."""

from __future__ import annotations

import enum
import hmac
import struct
from typing import NamedTuple

from ..._link.forecast import Mode
from ..._link.link import CODES, MODULATIONS

MAGIC = 0xD1  # its low half is the version
KIND, KEYED, MORE, REPLY, RETRY, FIXED, RESERVED = 0x03, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80

HEAD = struct.Struct(">BBBB")
STATE = struct.Struct(">5sHIHB")
CHOICE = struct.Struct(">BH5s")
FRAGMENT = struct.Struct(">HHHH")
NONCE, KEYED_TAG, OPEN_TAG = 8, 16, 4  # bytes

SHORT = 1 << 16  # acknowledgements and datagrams' numbers are sent modulo this
ACKED = 32  # packets that one acknowledgement covers
WINDOW, WINDOW_BYTES = 512, 1 << 20  # of the datagrams from the floor on
MAX_DATAGRAM = 65535
BETA_STEP = 2**-24  # as in the frame's header
NO_SNR, SNR_STEP_DB, LEAST_SNR_DB = 255, 0.25, -10


class Malformed(ValueError):
    """The bytes are no packet of this version."""


class Kind(enum.IntEnum):
    SESSION = 0
    SEEK = 1
    OFFER = 2
    ACCEPT = 3


class Choice(NamedTuple):
    """How data is sent. None leaves a part open."""

    lattice: tuple[int, float] | None = None  # d and beta
    modulation: str | None = None
    code: str | None = None

    @property
    def mode(self) -> Mode:
        return Mode(self.modulation or "", self.code or "")

    def over(self, other: Choice) -> Choice:
        """Return it with its open parts taken from `other`."""
        return Choice(
            self.lattice or other.lattice,
            self.modulation or other.modulation,
            self.code or other.code,
        )


OPEN = Choice()


class Hello(NamedTuple):
    kind: Kind
    nonce: bytes
    echo: bytes = bytes(NONCE)


class Fragment(NamedTuple):
    index: int  # type: ignore[assignment]  # its datagram's number less the floor
    size: int  # of the whole datagram
    offset: int
    data: bytes


class Packet(NamedTuple):
    """A packet of a session. Without fragments it is a control packet."""

    number: int
    ack: int  # the highest number heard, modulo SHORT
    acked: int  # bit i: number ack - i was heard
    floor: int  # every datagram before this one was acknowledged or given up; modulo SHORT
    snr_db: float | None = None  # as its sender has measured the other direction
    request: Choice = OPEN  # for the other direction
    fixed: Choice = OPEN  # in its own direction
    fragments: tuple[Fragment, ...] = ()
    more: bool = False  # its sender's turn goes on
    reply: bool = False  # it is to be acknowledged at once
    retry: bool = False  # it holds a fragment that was sent before


class Envelope(NamedTuple):
    """What can be read of a packet before its tag is checked."""

    kind: Kind
    keyed: bool
    sender: int
    receiver: int


def envelope(payload: bytes) -> Envelope:
    if len(payload) < HEAD.size + OPEN_TAG or payload[0] != MAGIC:
        raise Malformed("it is no packet of a node")
    _, flags, sender, receiver = HEAD.unpack_from(payload)
    return Envelope(Kind(flags & KIND), bool(flags & KEYED), sender, receiver)


class Codec:
    """The packets between node `id` and its `peer`, whose blocks have `n` symbols.

    `nonces` are a session's: the sender's and then the receiver's. A hello has none.
    """

    def __init__(self, id: int, peer: int, key: bytes | None, n: int) -> None:
        self._ids, self._key, self._n = (id, peer), key or b"", n
        self._tag_size = KEYED_TAG if key else OPEN_TAG

    def overhead(self, fixed: Choice) -> int:
        """Return the bytes of a control packet."""
        return HEAD.size + STATE.size + CHOICE.size * (1 + (fixed != OPEN)) + self._tag_size

    def pack_hello(self, hello: Hello) -> bytes:
        return self._sealed(hello.kind, hello.nonce + hello.echo, b"")

    def pack(self, packet: Packet, nonces: bytes) -> bytes:
        has_fixed = packet.fixed != OPEN
        flags = MORE * packet.more | REPLY * packet.reply | RETRY * packet.retry | FIXED * has_fixed
        number, snr = packet.number.to_bytes(5, "big"), _snr_byte(packet.snr_db)
        parts = [STATE.pack(number, packet.ack, packet.acked, packet.floor, snr)]
        parts += map(_pack_choice, [packet.request] + [packet.fixed] * has_fixed)
        for index, size, offset, data in packet.fragments:
            parts += FRAGMENT.pack(index, size, offset, len(data)), data
        return self._sealed(flags, b"".join(parts), nonces)

    def is_authentic(self, payload: bytes, nonces: bytes) -> bool:
        signed, tag = payload[: -self._tag_size], payload[-self._tag_size :]
        return len(signed) >= HEAD.size and hmac.compare_digest(tag, self._tag(signed, nonces))

    def parse_hello(self, payload: bytes) -> Hello:
        body = payload[HEAD.size : -self._tag_size]
        if len(body) != 2 * NONCE or payload[1] & ~(KIND | KEYED):
            raise Malformed("a hello has two nonces and no flags")
        return Hello(Kind(payload[1] & KIND), body[:NONCE], body[NONCE:])

    def parse(self, payload: bytes) -> Packet:
        flags, body = payload[1], payload[HEAD.size : -self._tag_size]
        starts = range(STATE.size, STATE.size + CHOICE.size * (2 if flags & FIXED else 1))
        if len(body) < starts.stop or flags & RESERVED:
            raise Malformed("its header is cut short, or has an unknown flag")
        number, ack, acked, floor, snr = STATE.unpack_from(body)
        request, *fixed = (self._choice(body, start) for start in starts[:: CHOICE.size])
        return Packet(
            int.from_bytes(number, "big"),
            ack,
            acked,
            floor,
            None if snr == NO_SNR else LEAST_SNR_DB + snr * SNR_STEP_DB,
            request,
            fixed[0] if fixed else OPEN,
            _fragments(body, starts.stop),
            bool(flags & MORE),
            bool(flags & REPLY),
            bool(flags & RETRY),
        )

    def _sealed(self, flags: int, body: bytes, nonces: bytes) -> bytes:
        signed = HEAD.pack(MAGIC, flags | KEYED * bool(self._key), *self._ids) + body
        return signed + self._tag(signed, nonces)

    def _tag(self, signed: bytes, nonces: bytes) -> bytes:
        """The nonces come last, so that the kind at the start tells whether there are any."""
        return hmac.digest(self._key, signed + nonces, "sha256")[: self._tag_size]

    def _choice(self, body: bytes, start: int) -> Choice:
        mode, d, shear = CHOICE.unpack_from(body, start)
        modulation, code = divmod(mode, 16)
        if modulation > len(MODULATIONS) or code > len(CODES) or (d and self._n % d):
            raise Malformed("it names no waveform, modulation or code of this link")
        steps = int.from_bytes(shear, "big", signed=True)
        if steps == -(2**39):
            raise Malformed("no link has that shear")
        lattice = (d, steps * BETA_STEP) if d else None
        return Choice(lattice, (None, *MODULATIONS)[modulation], (None, *CODES)[code])


def _pack_choice(choice: Choice) -> bytes:
    mode = 16 * (None, *MODULATIONS).index(choice.modulation) + (None, *CODES).index(choice.code)
    d, beta = choice.lattice or (0, 0)
    return CHOICE.pack(mode, d, round(beta / BETA_STEP).to_bytes(5, "big", signed=True))


def _snr_byte(snr_db: float | None) -> int:
    if snr_db is None:
        return NO_SNR
    return round(min(max((snr_db - LEAST_SNR_DB) / SNR_STEP_DB, 0), NO_SNR - 1))


def _fragments(body: bytes, start: int) -> tuple[Fragment, ...]:
    found = []
    while start < len(body):
        if start + FRAGMENT.size > len(body):
            raise Malformed("a fragment's header is cut short")
        index, size, offset, length = FRAGMENT.unpack_from(body, start)
        start += FRAGMENT.size + length
        if start > len(body) or offset + length > size or index >= WINDOW:
            raise Malformed("a fragment lies outside its packet, its datagram or the window")
        found.append(Fragment(index, size, offset, body[start - length : start]))
    return tuple(found)
