# SPDX-License-Identifier: GPL-3.0-or-later
"""The framer against docs/open-chain.md, and what it does to tags and to a stream's end."""

import hashlib

import flow
import numpy as np
import pytest
from dense import error_db, gaussian
from frame_spec import bits_of, pulse, symbols_of
from gnuradio import ddwave
from open_chain import through


def sounding(sequence, length):
    return symbols_of(bits_of(sequence, 2 * length), 2)


def specified(x, n, cp_len, sps):
    """The burst as the manual gives it."""
    least = max(512, n, 4 * (cp_len + 8), min(len(x) / 16, 4096))
    length = 2 ** int(np.ceil(np.log2(least)))
    frame = np.concatenate([sounding(16, length), x, sounding(17, length)])
    spikes = np.zeros(sps * (len(frame) + 36 + (length + len(x)) // 4096), complex)
    spikes[: sps * len(frame) : sps] = frame
    return (
        0.25 * np.convolve(spikes, pulse(np.arange(-10 * sps, 10 * sps + 1) / sps))[: len(spikes)]
    )


@pytest.mark.parametrize(
    ("n", "cp_len", "count", "sps"),
    [(256, 32, 8, 2), (2, 0, 1, 3), (600, 0, 1, 2), (200, 121, 2, 16), (256, 32, 300, 2)],
)
def test_a_burst_is_as_the_manual_says(n, cp_len, count, sps, rng):
    x = gaussian(rng, count * (n + cp_len))
    framer = ddwave.framer(n, cp_len, count, sps)
    got, tags = through(x, framer)
    assert error_db(got, specified(x, n, cp_len, sps)) < -100
    assert tags == {"packet_len": [(0, framer.burst_length())]}


def test_version_1_is_pinned_and_its_bursts_are_read():
    burst = specified(np.exp(1j * np.arange(160) ** 2), 64, 16, 2)
    stored = np.round(burst.view(float) * 100 + 0.25).astype(np.int8)
    assert hashlib.sha256(stored).hexdigest()[:16] == "5b05a94af84fe10a"
    got, _ = through(stored.astype(float).view(complex), ddwave.synchronizer(64, 16, 2))
    assert error_db(got, np.exp(1j * np.arange(160) ** 2)) < -33


@pytest.mark.parametrize("chunk", [7, None])
def test_padding_tags_and_a_last_burst_that_is_not_full(chunk, rng):
    x = gaussian(rng, 200)
    given = [(0, "packet_len", 5), (3, "mark", 1), (160, "tx_time", (5, 0.25))]
    framer = ddwave.framer(64, 16, 2, pad_before=30, pad_after=50, sob_eob=True)
    got, tags = through(x, framer, tags=given, chunk=chunk)
    bursts = [
        np.pad(specified(part, 64, 16, 2), (30, 50)) for part in np.pad(x, (0, 120)).reshape(2, -1)
    ]
    length = len(bursts[0])
    assert error_db(got, np.concatenate(bursts)) < -100
    assert tags == {
        "packet_len": [(0, length), (length, length)],
        "tx_sob": [(0, True), (length, True)],
        "tx_eob": [(length - 1, True), (2 * length - 1, True)],
        "mark": [(30 + 2 * (10 + 512 + 3), 1)],
        "tx_time": [(length, (5, 0.25))],
    }
    assert framer.sent() == 2


def test_loud_samples_are_not_clipped_but_named():
    log = flow.python_output("""
top, sink = gr.top_block(), blocks.vector_sink_c()
top.connect(blocks.vector_source_c([20] * 160), ddwave.framer(64, 16, 1), sink)
top.run()
print(round(abs(sink.data()[2 * (10 + 512 + 40)])))
""")
    assert log.count("a radio clips at 1") == 1
    assert "5" in log.split("\n")


@pytest.mark.parametrize("block", [ddwave.framer, ddwave.synchronizer])
def test_bad_settings_are_named(block):
    good = {"n": 256, "cp_len": 32, "blocks": 8, "sps": 2}
    bad = {"n": [1, 2**17], "cp_len": [-1, 257], "blocks": [0, 3641, 1.5], "sps": [1, 17]}
    more = ["pad_before", "pad_after"] if block is ddwave.framer else ["samp_rate"]
    for name, values in (bad | {name: [-1] for name in more}).items():
        for value in values:
            with pytest.raises(ValueError, match=f"^{name}={value} must"):
                block(**good | {name: value})
