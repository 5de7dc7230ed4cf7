# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/frame-format.md. It shares no code with the product."""

import zlib

import dense
import ldpc_spec
import numpy as np

BITS = [1, 2, 4, 6, 8]
PUNCTURING = ["1", "1", "1110", "111001"]
WIDTHS = {"version": 4, "d": 12, "beta": 40, "mode": 3, "code": 2, "length": 13, "sequence": 16}
WIDTHS |= {"ldpc": 6}


def word(s, i):
    z = (s * 2**32 + i + 1) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def bits_of(s, count):
    words = np.array([word(s, i) for i in range(count // 64 + 1)], "<u8")
    return np.unpackbits(words.view(np.uint8), bitorder="little")[:count].astype(int)


def symbols_of(bits, b):
    a = 1 - 2 * bits.reshape(-1, b)
    if b == 1:
        return a[:, 0] + 0j
    level = np.ones((len(a), 2))
    for depth, k in enumerate(range(b - 2, 0, -2), 1):
        level = 2**depth - a[:, k : k + 2] * level
    return (a[:, :2] * level) @ [1, 1j] / np.sqrt(2 * (2**b - 1) / 3)


def with_crc(message):
    checked = message + zlib.crc32(message).to_bytes(4, "little")
    return np.unpackbits(np.frombuffer(checked, np.uint8)).astype(int)


def code_word(message, code):
    u = with_crc(message)
    if code:
        taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]
        u = np.stack([np.convolve(u, g) % 2 for g in taps], axis=1).ravel()
    return u[np.resize([c == "1" for c in PUNCTURING[code]], len(u))]


def shuffle(count, together=1):
    """For each of `count` channel bits, its place before the interleaver."""
    order = list(range(count // together))
    for i in range(1, len(order)):
        j = (word(4, i) >> 32) * (i + 1) >> 32
        order[i], order[j] = order[j], order[i]
    return (np.array(order)[:, None] * together + np.arange(together)).ravel()


def data_symbols(message, code, b, room, least=0):
    """The symbols of as many blocks, of `room` each, as the message or `least` symbols need."""
    if code < 4:
        coded = code_word(message, code)
        count = -(-max(len(coded), least * b) // (room * b)) * room * b
        bits = np.resize(coded, count)[shuffle(count)]
    else:
        ldpc = ldpc_spec.Code(8 * len(message) + 32, ldpc_spec.RATES[code - 4])
        count = -(-ldpc.least_bits // (room * b)) * room * b
        bits = ldpc.encode(with_crc(message), count, b)[shuffle(count, b)]
    return symbols_of(bits ^ bits_of(3, count), b)


def pulse(t):
    f = (np.arange(20000) + 0.5) / 20000 * 0.625
    spectrum = np.cos(2 * np.pi * np.maximum(f - 0.375, 0))
    return 1.25 * np.mean(spectrum * np.cos(2 * np.pi * np.outer(t, f)), axis=1)


def burst(payload, n, cp_len, sps=2, d=1, beta=0, mode=1, code=1, sequence=0, lies=None):
    """The burst. `lies` replaces raw fields of the header, whose CRC still holds."""
    fields = {"version": 1, "d": d - 1, "beta": round(beta * 2**24), "mode": mode, "code": code}
    fields |= {"length": len(payload) - 1, "sequence": sequence, "ldpc": 0}
    if code >= 4:
        fields |= {"version": 2, "code": 0, "ldpc": code - 3}
    beta, header = fields["beta"] / 2**24, 0
    for name, value in (fields | (lies or {})).items():
        header = header << WIDTHS[name] | value % 2 ** WIDTHS[name]

    is_pilot = np.isin(np.arange(n), [8 * i + word(1, i) % 8 for i in range(n // 8)])
    room = n - n // 8
    sections = [
        data_symbols(header.to_bytes(12, "big"), 1, 2, room, least=402),
        data_symbols(payload, code, BITS[mode], room),
    ]
    counts = [len(symbols) // room for symbols in sections]
    blocks = np.zeros((sum(counts), n), complex)
    blocks[:, is_pilot] = symbols_of(bits_of(2, 2 * sum(counts) * (n // 8)), 2).reshape(-1, n // 8)
    blocks[:, ~is_pilot] = np.concatenate(sections).reshape(-1, room)

    preamble = 2 ** int(np.ceil(np.log2(max(512, n, 4 * (cp_len + 8)))))
    parts = [symbols_of(bits_of(0, 2 * preamble), 2)]
    for shape, part in zip([(1, 0), (d, beta)], np.split(blocks, counts[:1])):
        with_prefix = dense.extend(n, *shape, range(-cp_len, n)) @ dense.basis(n, *shape)
        parts.append((part @ with_prefix.T).ravel())
    spaced = np.kron(np.concatenate([*parts, np.zeros(16)]), np.eye(1, sps)[0])
    return 0.25 * np.convolve(spaced, pulse(np.arange(-10 * sps, 10 * sps + 1) / sps))
