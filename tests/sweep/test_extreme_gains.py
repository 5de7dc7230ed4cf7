# SPDX-License-Identifier: GPL-3.0-or-later
"""SNR is against the channel's own power, so its level changes no result."""

import numpy as np
import pytest
from gnuradio import ddwave

GAINS = np.exp(2j * np.pi * np.outer(np.arange(200) / 20e3, [900, -400])) * [1, 0.5]
CHANNELS = {
    "trace": lambda level: ddwave.Trace([0, 7.5], GAINS * level, 200),
    "paths": lambda level: [(0, 1e-3, level), (7.5, -4e-4, level / 2)],
}


def errors(channel):
    bits = ddwave.sweep("ofdm", channel, 8, detector=["one-tap", "lmmse"], max_bits=4e3, workers=1)
    (packets,) = ddwave.sweep("ofdm", channel, 4, code="1/2", max_packets=4, workers=1)
    return [row["errors"] for row in bits], packets["packet_errors"], packets["informed_errors"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", CHANNELS)
def test_the_level_of_the_gains_changes_nothing(kind):
    usual = errors(CHANNELS[kind](1))
    assert all(usual[0])
    for level in (2.0**-100, 2.0**-19, 2.0**55):
        assert errors(CHANNELS[kind](level)) == usual


def test_gains_past_single_precision_are_refused():
    for level, words in [(1e-60, "too small for single precision"), (1e60, "at most 1e")]:
        with pytest.raises(ValueError, match=words):
            CHANNELS["trace"](level)
