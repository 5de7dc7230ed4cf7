# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the node's packets, written here from docs/node.md, and its parser fuzzed."""

import hashlib
import hmac
import itertools
import random

import pytest
from gnuradio.ddwave._link.forecast import Mode
from gnuradio.ddwave._node.key import read_key
from gnuradio.ddwave._node.protocol.interface import Header, Setup
from gnuradio.ddwave._node.protocol.machine import Machine
from gnuradio.ddwave._node.protocol.wire import WINDOW, WINDOW_BYTES, Choice
from node_air import FRAME, KEY

OURS, THEIRS = b"A" * 8, b"B" * 8
HEADER = Header(0, 42, Mode("bpsk", "ldpc-1/3"), 5128)


def sealed(text, nonces=b"", key=KEY):
    signed = bytes.fromhex(text) if isinstance(text, str) else text
    return signed + hmac.new(key, signed + nonces, hashlib.sha256).digest()[: 16 if key else 4]


def node(key=KEY, **setup):
    nonces = (bytes([letter]) * 8 for letter in itertools.cycle(b"ACDEFG"))
    return Machine(Setup(1, 2, FRAME, 1e6, key or None, **setup), 0, lambda _: next(nonces))


def in_session(key=KEY, **setup):
    ours = node(key, **setup)
    accept = bytes([0xD1, 7 if key else 3, 2, 1]) + THEIRS + OURS
    assert ours.hear(sealed(accept, key=key), HEADER, 0).kind == "hello"
    return ours


def test_the_hellos():
    ours = node()
    seek = ours.poll(0)
    assert seek.payload == sealed("d1 05 01 02 4141414141414141 0000000000000000")
    assert (seek.link.waveform.d, seek.link.modulation, seek.link.code) == (1, "bpsk", "ldpc-1/3")
    ours.hear(sealed("d1 05 02 01 4242424242424242 0000000000000000"), HEADER, 0.01)
    assert ours.poll(0.01).payload == sealed("d1 06 01 02 4141414141414141 4242424242424242")
    ours.hear(sealed("d1 06 02 01 4242424242424242 4141414141414141"), HEADER, 0.02)
    assert ours.poll(0.02).payload == sealed("d1 07 01 02 4141414141414141 4242424242424242")
    assert node(b"").poll(0).payload == sealed("d1010102" + "41" * 8 + "00" * 8, key=b"")


def test_the_packets_of_a_session():
    ours = in_session(fixed=Choice(None, "16qam", None))
    ours.request, ours.snr_db = Choice((4, -0.5), "64qam", "ldpc-3/4"), 20
    choices = "48 0004 ffff800000  30 0000 0000000000"
    control = f"d1 54 01 02 0000000001 0000 00000000 0000 78 {choices}"
    assert ours.poll(0).payload == sealed(control, OURS + THEIRS)

    state = "d1 24 02 01 0000000003 0001 00000001 0000 ff  26 0001 0000133333"
    fragments = "0001 0002 0000 0002 6869  0000 0003 0001 0002 6263  0000 0003 0000 0001 61"
    heard = ours.hear(sealed(state + fragments, THEIRS + OURS), HEADER, 0.02)
    assert heard == ("data", (b"abc", b"hi"))
    assert (ours.peer_snr_db, ours.counts.peer_retries) == (None, 1)
    assert ours.choice == ((1, pytest.approx(0.075, abs=1e-7)), "16qam", "ldpc-1/2")

    ours.offer(b"ping", 0.03)
    data = f"d1 54 01 02 0000000002 0003 00000001 0000 78 {choices} 0000 0004 0000 0004 70696e67"
    assert ours.poll(0.03).payload == sealed(data, OURS + THEIRS)


def plausible(rng, number):
    """The body of a packet whose fields are each in range, or nearly."""

    def field(size, *usual):
        return (rng.choice(usual) if rng.random() < 0.97 else rng.getrandbits(8 * size)).to_bytes(
            size, "big"
        )

    flags = rng.getrandbits(7) & ~3
    body = bytes([0xD1, flags, 2, 1]) + max(number + rng.randrange(-3, 2), 0).to_bytes(5, "big")
    body += (
        field(2, 0, number % 65536) + rng.randbytes(4) + field(2, number // 50) + rng.randbytes(1)
    )
    for _ in range(1 + (flags >> 6)):
        body += bytes([16 * rng.randrange(6) + rng.randrange(10)])
        body += field(2, 0, 1, 16, 256) + field(5, 0, 2**39, 2**39 - 1, rng.getrandbits(40))
    for _ in range(rng.randrange(4)):
        index, length = rng.randrange(rng.choice([3, 513])), rng.randrange(3)
        body += field(2, index) + field(2, 2 if (index + number // 50) % 2 else 65535)
        body += field(2, 0) + field(2, length) + rng.randbytes(length)
    return body[: rng.randrange(len(body))] if rng.random() < 0.1 else body


@pytest.mark.parametrize("turns", [False, True])
@pytest.mark.parametrize("key", [KEY, b""], ids=["keyed", "open"])
def test_no_packet_breaks_it_or_fills_its_memory(key, turns):
    """The tags are right, as they would be from a peer that has gone wrong."""
    rng, ours, kinds = random.Random(turns), in_session(key, takes_turns=turns), set()
    for number in range(1, 2500):
        now, body = number / 100, plausible(rng, number)
        payload = rng.choice([sealed(body, THEIRS + OURS, key)] * 6 + [body, sealed(body, key=key)])
        if number % 50 == 0:
            payload = sealed(bytes([0xD1, rng.getrandbits(8) | 1, 2, 1]) + body[:17], key=key)
        kinds.add(ours.hear(payload, HEADER, now).kind)
        ours.offer(bytes(100), now), ours.poll(now)
        held = ours._in._held.values()
        assert len(held) <= WINDOW
        assert sum(len(each.data) for each in held) <= WINDOW_BYTES
    assert kinds >= {"data", "control", "foreign", "forged", "replayed", "malformed"}
    assert ours.counts.delivered > 0
    assert ours.counts.sessions == 1


TEXT = "c2VjcmV0IGtleSBvZiB0aGUgbGluaw=="


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", ["{}", "{}\n", " {}\r\n\r\n"])
def test_no_editor_changes_a_key(tmp_path, encoding, form):
    (tmp_path / "key").write_bytes(form.format(TEXT).encode(encoding))
    assert read_key(tmp_path / "key") == TEXT.encode()


def test_a_binary_key_is_taken_whole(tmp_path):
    for key in b"\n" + KEY + b" ", b"\xff\xfe" + KEY + b"\xd8":
        (tmp_path / "key").write_bytes(key)
        assert read_key(tmp_path / "key") == key
