# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded runs on the steep part of each curve of delivery, where a tenth of a decibel shows.

As a script it prints what arrives at each case's SNR, and 0.3 dB below. The least that the test
takes lies halfway between the two, so it fails a receiver that has lost 0.3 dB.
"""

import air
import pytest
from gnuradio.ddwave import Waveform
from link_cases import AFDM, OFDM, OTFS, QAM16, delivered, eva, on_air

MATCHED = Waveform(256, 1, 0.3 / 8)
LDPC = ("qpsk", "ldpc-1/2")


def echo(bins):
    return lambda rng: air.echo(rng, 8, bins)


# The SNR, the other arguments of on_air, iterations, packets sent, and the least to arrive.
CASES = {
    "one-path": (2.0, [OFDM, OTFS], None, ("qpsk", "1/2"), 16, 120, 60),
    "one-path-ldpc": (-0.1, [AFDM], None, LDPC, 16, 50, 30),
    "still-echo": (9.5, [OFDM], echo(0), QAM16, 0, 200, 114),
    "two-rays-one-tap": (3.8, [MATCHED], echo(0.3), ("qpsk", "1/2"), 0, 200, 120),
    "eva-one-tap": (5.5, [OFDM], eva(0.1), ("qpsk", "1/2"), 0, 200, 111),
    "eva-turbo": (3.0, [OTFS, AFDM], eva(0.3), ("qpsk", "1/2"), 16, 150, 87),
    "eva-fast": (5.0, [OTFS, OFDM], eva(3), ("qpsk", "1/2"), 16, 100, 47),
    "eva-ldpc": (2.0, [OTFS], eva(0.3), LDPC, 16, 80, 51),
}


def arrived(name, loss_db=0):
    snr_db, waveforms, channel, mode, iterations, count, _ = CASES[name]
    case = on_air(waveforms, snr_db - loss_db, channel, mode=mode, length=250)
    return delivered(case._replace(iterations=iterations), count)


@pytest.mark.parametrize("name", CASES)
def test_the_threshold_has_not_risen(name):
    assert arrived(name) >= CASES[name][-1]


if __name__ == "__main__":
    for name in CASES:
        print(name, [arrived(name, loss_db) for loss_db in (0, 0.3)], flush=True)
