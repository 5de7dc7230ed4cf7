# SPDX-License-Identifier: GPL-3.0-or-later
"""Known symbols and the counter of their bit errors, alone and around a chain with pilots."""

import math

import numpy as np
import pytest
from dense import gaussian
from flow import python_output, run_in_chunks
from gnuradio import blocks, ddwave, gr
from scipy import stats

LENGTH = 256


def sent(count, modulation="qpsk"):
    top, sink = gr.top_block(), blocks.vector_sink_c(LENGTH)
    top.connect(ddwave.known_symbols(LENGTH, modulation), blocks.head(8 * LENGTH, count), sink)
    top.run()
    return np.reshape(sink.data(), (count, LENGTH))


def counted(vectors, *settings):
    counter = ddwave.bit_error_counter(LENGTH, *settings)
    source = blocks.vector_source_c(vectors.ravel(), False, LENGTH)
    run_in_chunks(gr.top_block(), [source, counter], 5)
    return counter


@pytest.mark.parametrize("snr_db", [-5, 6])
def test_the_count_is_exact_across_a_late_start_and_lost_bursts(rng, snr_db):
    x = sent(200)[np.r_[19:40, 48:130, 154:200]]
    y = x + 10 ** (-snr_db / 20) * gaussian(rng, *x.shape)
    counter = counted(y)
    wrong = np.sum(x.real * y.real < 0) + np.sum(x.imag * y.imag < 0)
    assert (counter.errors(), counter.bits(), counter.lost()) == (wrong, 2 * x.size, 32)
    assert counter.ber() == pytest.approx(stats.norm.sf(10 ** (snr_db / 20)), rel=0.1)


def test_noise_counts_as_half_wrong_and_leaves_the_window(rng):
    y = sent(100, "16qam")
    assert np.mean(abs(y) ** 2) == pytest.approx(1, abs=0.02)
    y[10:60] = gaussian(rng, 50, LENGTH)
    everything = counted(y, "16qam")
    assert (everything.ber(), everything.lost()) == (pytest.approx(0.25, abs=0.004), 0)
    assert counted(y, "16qam", 40).summary() == "0 (0 of 40,960 bits wrong, 0 blocks lost)"


def test_a_profiles_lead_needs_a_longer_search_and_the_estimator_says_so():
    said = python_output("""
wave = ddwave.Waveform.otfs(16, 16)
pilots = ddwave.Pilots.embedded(wave, 3, 1)
for max_delay in 3, 11:
    top, counter = gr.top_block(), ddwave.bit_error_counter(pilots.count)
    top.connect(
        ddwave.known_symbols(pilots.count), blocks.head(8 * pilots.count, 40),
        ddwave.pilot_inserter(pilots), ddwave.modulator(wave, 32),
        ddwave.channel(ddwave.profile("eva", 1e6, 1668, lead=8), 0.03), ddwave.cp_remover(wave, 32),
        ddwave.estimator(wave, 32, pilots, max_delay, 0.5, "qpsk"),
        ddwave.demodulator(wave, 32, [], detector="lmmse", pilots=pilots),
        ddwave.pilot_remover(pilots), counter)
    top.run()
    assert (counter.ber() < 1e-3) == (max_delay == 11)
""")
    assert said.count("no paths within") == said.count("no paths within max_delay=3 ") == 1


def test_before_any_vector_and_with_too_short_ones():
    assert math.isnan(ddwave.bit_error_counter(LENGTH).ber())
    with pytest.raises(ValueError, match="holds 62 bits"):
        ddwave.known_symbols(31)
