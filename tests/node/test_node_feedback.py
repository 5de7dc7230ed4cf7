# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations with the real receiver, on a clock that the tests pass in."""

import air
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._node.protocol.wire import Choice
from node_air import Radio


def echoes(first, second, **level):
    return {
        1: lambda rng: air.echo(rng, *first, **level),
        2: lambda rng: air.echo(rng, *second, **level),
    }


def one_path(rng):
    return [(0, 0, 1)]


def load(radio, seconds, size, ids=(1,)):
    """Return the bits a second that node 2 gets."""
    radio.got[2].clear()
    for _ in range(round(seconds / 0.025)):
        for id in ids:
            radio.offer(id, bytes(size))
        radio.run(0.025)
    return 8 * sum(map(len, radio.got[2])) / seconds


def shears(radio):
    return [radio.status(id).tx_link.waveform.beta for id in (1, 2)]


def test_each_direction_finds_its_waveform_within_a_second_and_again_after_the_echo_moves():
    radio = Radio(echoes((8, 0.6), (13, -0.4)), 25, iterations=0)
    radio.run(1)
    assert shears(radio) == pytest.approx([0.6 / 8, -0.4 / 13], rel=0.05)
    load(radio, 0.3, 3000, (1, 2))
    radio.channels = echoes((5, -0.5), (20, 0.7))
    load(radio, 1, 3000, (1, 2))
    assert shears(radio) == pytest.approx([-0.5 / 5, 0.7 / 20], rel=0.05)
    assert load(radio, 0.3, 3000) > 800e3
    ours, theirs = radio.status(1), radio.status(2)
    assert (ours.tx_snr_db, ours.rx_snr_db) == pytest.approx((25, 25), abs=0.7)
    assert ours.rx_link.waveform == theirs.tx_link.waveform


def test_control_packets_reach_a_one_tap_receiver_whose_ofdm_is_all_interference():
    radio = Radio(dict.fromkeys((1, 2), lambda _: [(0, 0, 1), (8, 1 / 256, 1j)]), 20, iterations=0)
    radio.run(1)
    assert shears(radio) == pytest.approx([1 / 8] * 2, rel=0.05)


def test_the_rate_follows_the_snr_down_and_up():
    radio = Radio(dict.fromkeys((1, 2), one_path), 25)
    radio.until_up(), load(radio, 0.2, 7000)
    assert radio.status(1).tx_link.modulation == "256qam"
    radio.snr_db = 6
    load(radio, 0.5, 100)
    assert radio.status(1).tx_link.modulation in ("qpsk", "16qam")
    assert load(radio, 1.5, 1000) > 300e3  # long enough to outweigh a packet that is sent again
    radio.snr_db = 25
    load(radio, 0.3, 1000)
    assert radio.status(1).tx_link.modulation == "256qam"


@pytest.mark.parametrize(
    ("fixed", "expected"),
    [
        (Choice(None, "qpsk", None), (1, 0.075, "qpsk", "ldpc-5/6")),
        (Choice(None, None, "1/2"), (1, 0.075, "64qam", "1/2")),
        (Choice(None, "qpsk", "1/2"), (1, 0.075, "qpsk", "1/2")),
        (Choice((1, 0), None, None), (1, 0, "16qam", "ldpc-1/3")),
    ],
)
def test_the_peer_chooses_what_is_not_fixed(fixed, expected):
    radio = Radio(echoes((8, 0.6), (8, 0.6)), 18, iterations=0, fixed=fixed, measures=0)
    radio.until_up(), load(radio, 0.5, 700)
    link = radio.status(1).tx_link
    assert (link.waveform.d, link.waveform.beta) == pytest.approx(expected[:2], abs=0.004)
    assert (link.modulation, link.code) == expected[2:]
    assert load(radio, 0.25, 700) > 180e3
    assert radio.status(1).rx_snr_db is None  # no quick figure stands in for it


def test_in_fast_fading_the_quick_snr_does_not_hold_the_rate_down():
    def eva(rng):
        return ddwave.profile("eva", 3.84e6, 15e3, int(rng.integers(2**31)))

    radio = Radio({1: eva, 2: one_path}, 28, measures=0)
    radio.until_up(), load(radio, 0.5, 1000)
    assert radio.status(1).tx_link.modulation in ("64qam", "256qam")
