# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import dense
import flow
import numpy as np
import pmt
import pytest
from dense import error_db, gaussian
from gnuradio import blocks, ddwave, gr, pdu
from gnuradio.ddwave import Path, _native
from scipy import stats

PATHS = [Path(0, 0.013, 0.8), Path(7, -0.31, 0.5j), Path(7, 1.7), Path(20000, 1e-7, -0.2)]


def test_the_formula(rng):
    x = gaussian(rng, 100_003)
    y, _ = flow.run(x, ddwave.channel(PATHS))
    assert error_db(y, dense.stream_channel(x, PATHS)) < -120


@pytest.mark.parametrize("max_doppler", [0, 1e-6, 1e-4, 1.5e-3, 1e-2])
def test_a_fading_tap_is_the_sum_of_its_paths(max_doppler, rng):
    paths = [Path(3, max_doppler * np.cos(angle), gaussian(rng)[()]) for angle in range(32)]
    x = gaussian(rng, 70_000)
    assert error_db(_native.propagate(x, paths), dense.stream_channel(x, paths)) < -110


def test_the_phase_after_a_trillion_samples():
    start, doppler = 10**12 + 77, 0.1234567891
    y, _ = flow.run(np.ones(3000), ddwave.channel([Path(0, doppler)], start=start))
    turns = [float(Fraction(doppler) * (start + q) % 1) for q in range(3000)]
    assert error_db(y, np.exp(2j * np.pi * np.array(turns))) < -120


def test_fractional_delays_at_every_fraction_and_frequency():
    frequencies = np.linspace(-0.4, 0.4, 161)
    for delay in np.linspace(0, 1, 101):
        response = _native.propagate(np.eye(1, 64, 32)[0], [Path(delay, 0)])
        lags = np.arange(64) - 32 - delay
        spectrum = np.exp(-2j * np.pi * np.outer(frequencies, lags)) @ response
        assert 20 * np.log10(abs(spectrum - 1).max() + 1e-30) < -53


def test_a_fractional_delay_with_doppler_follows_the_formula():
    q, path = np.arange(2000), Path(2.6, 0.01, 1j)
    y, _ = flow.run(np.exp(2j * np.pi * 0.37 * q), ddwave.channel([path]))
    wanted = 1j * np.exp(2j * np.pi * 0.38 * (q - 2.6))
    assert error_db(y[20:-20], wanted[20:-20]) < -50


@pytest.mark.parametrize("length", [1, 5, 8, 9, 3001])
@pytest.mark.parametrize("chunk", [1, 7, 513, None])
def test_no_bit_depends_on_the_scheduler_and_the_tail_is_flushed(length, chunk, rng):
    paths = [Path(0.4, 0.01), Path(9, 0), *(Path(2.5, 1e-5 * k, 0.1) for k in range(8))]
    x = gaussian(rng, length)
    tags = [(0, "first"), (length - 1, "last")]
    y, found = flow.run(x, ddwave.channel(paths, 0.1, seed=5), tags=tags, chunk=chunk)
    np.testing.assert_array_equal(y, _native.propagate(x, paths, 0.1, 5))
    assert found == tags


def test_a_tagged_burst_does_not_wait_for_the_next(rng):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    top.connect(source, ddwave.channel([Path(0.5, 0)], length_tag="packet_len"), sink)
    top.start()
    try:
        for total in (100, 103):
            burst = np.ones(total - len(sink.data()), np.complex64)
            flow.post(source, "pdus", pmt.cons(pmt.PMT_NIL, pmt.to_pmt(burst)))
            flow.wait_for(lambda total=total: len(sink.data()) == total)
    finally:
        top.stop()
        top.wait()
    assert error_db(np.array(sink.data())[20:80], np.ones(60)) < -50


def test_noise_is_white_gaussian_and_seeded():
    def noise(seed):
        return _native.propagate(np.zeros(2_000_000), [Path(0, 0)], 0.5, seed) / 0.5

    w = noise(0).astype(complex)
    assert np.mean(abs(w) ** 2) == pytest.approx(1, abs=0.003)
    assert stats.kstest(w.real * np.sqrt(2), "norm").pvalue > 0.001
    assert stats.kstest(np.angle(w), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    assert np.sum(abs(w) ** 2 > 10) == pytest.approx(len(w) * np.exp(-10), rel=0.35)
    correlation = np.fft.ifft(abs(np.fft.fft(w)) ** 2) / len(w)
    assert abs(correlation[1:]).max() < 0.004
    assert abs(np.vdot(w, noise(1))) / len(w) < 0.003
    np.testing.assert_array_equal(noise(0), w)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paths": [(-2, 0, 1)]}, "delay=-2"),
        ({"paths": [Path(0, 0)], "noise_voltage": np.nan}, "noise_voltage=nan"),
        ({"paths": [Path(0, 0)], "noise_voltage": -1}, "noise_voltage=-1"),
        ({"paths": [Path(0, 0)], "start": -1}, "start=-1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        ddwave.channel(**arguments)
