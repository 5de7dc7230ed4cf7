# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that each stretch time, against tones whose value is known at every instant."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ddwave, gr

CARRIER, COUNT = 1.5, 30_000
PATHS = [(3.3, 0.006, 0.8), (40, -0.004, 0.5j), (0, 0, 0.2)]


def tones(t):
    return sum(np.exp(2j * np.pi * f * t) for f in (-0.31, 0.02, 0.27)) / 3


@pytest.mark.parametrize("burst", [COUNT, 3000])
def test_each_path_has_its_own_stretch(burst):
    q = np.arange(COUNT)
    tag = {"key": pmt.intern("len"), "value": pmt.from_long(burst)}
    tags = [gr.python_to_tag(tag | {"offset": int(at)}) for at in q[::burst]]
    channel = ddwave.channel(PATHS, length_tag="len" * (burst < COUNT), carrier=CARRIER)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(tones(q), tags=tags), channel, sink)
    top.run()
    expected = sum(
        g * np.exp(2j * np.pi * f * (q - d)) * tones(q - d + f / CARRIER * (q % burst))
        for d, f, g in PATHS
    )
    inside = (q > 60) & (q % burst < 0.99 * burst)
    assert abs(np.array(sink.data()) - expected)[inside].max() < 5e-3
    assert channel.paths() == [ddwave.Path(*path) for path in PATHS]


@pytest.mark.parametrize("carrier", [-1, float("nan"), 0.01])
def test_an_impossible_carrier_is_refused(carrier):
    with pytest.raises(ValueError, match="carrier="):
        ddwave.channel(PATHS, carrier=carrier)


@pytest.mark.parametrize(("doppler", "lost"), [(-0.006, 0), (0.15, 1)])
def test_a_sweep_loses_packets_only_beyond_the_stretch_that_is_followed(doppler, lost):
    link = {"n": 512, "cp_len": 120, "code": "ldpc-1/3", "bytes": 60, "samp_rate": 4000}
    paths = [(0, doppler, 1), (30, doppler, 0.5)]
    (row,) = ddwave.sweep("otfs", paths, 15, stretch=12e3, max_packets=2, workers=0, **link)
    assert (row["per"], row["informed_per"]) == (lost, 0)
