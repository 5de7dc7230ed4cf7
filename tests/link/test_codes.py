# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes alone, between bytes and channel bits."""

import itertools

import frame_spec
import ldpc_spec
import link_cases
import numpy as np
import pytest
from gnuradio.ddwave._link.link import LDPC_CODES, MODULATIONS
from gnuradio.ddwave._native import Code


def in_order(values, together):
    """Undo the frame's interleaver on the last axis."""
    ordered = np.empty_like(values)
    ordered[..., frame_spec.shuffle(values.shape[-1], together)] = values
    return ordered


def ratios_of(rng, bits, snr_db, count):
    """As QPSK gives them in white noise."""
    snr = 10 ** (snr_db / 10)
    noise = rng.standard_normal((count, len(bits)), np.float32)
    return 2 * snr * (1 - 2 * bits.astype(np.float32)) + np.float32(2 * np.sqrt(snr)) * noise


# Each side of every border between base graphs, counts of columns and counts of segments.
LENGTHS = [1, 20, 21, 32, 33, 66, 67, 76, 77, 300, 474, 475, 1052, 1053, 2103]


@pytest.mark.parametrize("rate", range(5), ids=LDPC_CODES)
def test_ldpc_words_are_those_of_the_standard(rate, rng):
    modes = itertools.islice(itertools.cycle(range(5)), rate, None)
    for length, mode, spare in zip(LENGTHS, modes, itertools.cycle([0, 1, 7, 400])):
        spec, q = ldpc_spec.Code(8 * length + 32, ldpc_spec.RATES[rate]), frame_spec.BITS[mode]
        room, payload = (-(-spec.least_bits // q) + spare) * q, rng.bytes(length)
        bits = Code(LDPC_CODES[rate], MODULATIONS[mode]).encode(payload, room)
        wanted = spec.encode(frame_spec.with_crc(payload), room, q)
        np.testing.assert_array_equal(in_order(bits ^ frame_spec.bits_of(3, room), q), wanted)


@pytest.mark.parametrize("rate", range(5), ids=LDPC_CODES)
def test_every_lifting_size_corrects_errors(rate, rng):
    specs = (
        (length, ldpc_spec.Code(8 * length + 32, ldpc_spec.RATES[rate]))
        for length in [*range(1, 100), *range(100, 1100, 9), 8192]
    )
    code = Code(LDPC_CODES[rate], "qpsk")
    for length, spec in {(s.graph, s.z, s.c): (length, s) for length, s in specs}.values():
        payload = rng.bytes(length)
        bits = code.encode(payload, spec.least_bits + spec.least_bits % 2)
        heard = 6 - 12.0 * bits
        heard[:: len(bits) // 2] *= -0.3
        assert code.decode(heard, length) == payload


@pytest.mark.parametrize(("rate", "snr_db"), [(0, -1.6), (1, 0.9), (4, 5.2)])
def test_min_sum_is_within_0_3_db_of_sum_product(rate, snr_db, rng):
    length, count = 100, 60
    spec, code = ldpc_spec.Code(832, ldpc_spec.RATES[rate]), Code(LDPC_CODES[rate], "qpsk")
    payload, room = rng.bytes(length), spec.least_bits + spec.least_bits % 2
    bits, signs = code.encode(payload, room), 1 - 2 * frame_spec.bits_of(3, room)
    same_noise = [ratios_of(np.random.default_rng(1), bits, snr_db + db, count) for db in (0, 0.3)]
    decided = spec.sum_product(in_order(same_noise[0] * signs, 2), 2)
    theirs = np.any(decided != frame_spec.with_crc(payload), axis=1).sum()
    ours = sum(code.decode(heard, length) != payload for heard in same_noise[1])
    assert ours < theirs < count / 2


def test_the_convolutional_beliefs_are_those_of_trying_every_message(rng):
    """One byte and its CRC are 40 bits; all but 8 of them are made certain."""
    message = rng.integers(2, size=40)
    taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]
    words = []
    for free in itertools.product([0, 1], repeat=8):
        message[16:24] = free
        words.append(np.stack([np.convolve(message, g) % 2 for g in taps], axis=1).ravel())
    signs = 1 - 2 * np.array(words)
    varies = signs.min(0) != signs.max(0)
    heard = np.where(varies, rng.normal(size=92) * 2, 100 * signs[0])
    scores = signs @ heard / 2
    wanted = [scores[s > 0].max() - scores[s < 0].max() for s in signs.T[varies]]

    flips = 1 - 2 * frame_spec.bits_of(3, 92)
    found = Code("1/2", "bpsk").posterior(heard[frame_spec.shuffle(92)] * flips, 1)
    np.testing.assert_allclose(in_order(found * flips, 1)[varies], wanted, atol=0.01)


@pytest.mark.parametrize(("name", "snr_db"), [("1/2", 2), ("3/4", 4), ("ldpc-1/2", 0.3)])
def test_beliefs_mend_bits_that_the_crc_still_refuses(name, snr_db, rng):
    code, payload = Code(name, "qpsk"), rng.bytes(1500)
    bits = code.encode(payload, 24200 if "1/2" in name else 16100)
    (heard,) = ratios_of(rng, bits, snr_db, 1)
    assert code.decode(heard, 1500) == b""
    assert np.mean((code.posterior(heard, 1500) < 0) != bits) < 0.9 * np.mean((heard < 0) != bits)


@pytest.mark.parametrize("name", link_cases.LDPC)
def test_delivery(name):
    link_cases.check_claim(name, 20)


@pytest.mark.parametrize(("code", "snr_db"), [("ldpc-1/2", 2.8), ("1/2", 3.9)])
def test_otfs_on_eva_loses_a_tenth_where_the_manual_says(code, snr_db):
    """By chance, a tenth of 100 packets is 4 to 17."""
    case = link_cases.on_air([link_cases.OTFS], snr_db, link_cases.eva(0.3), mode=("qpsk", code))
    assert 4 <= 100 - link_cases.delivered(case, 100) <= 17
