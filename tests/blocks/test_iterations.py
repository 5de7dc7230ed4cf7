# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator's refinement, against dense LMMSE on EVA."""

import dense
import flow
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import _native

N, CP_LEN, SAMP_RATE, NOISE = 256, 32, 4e6, 10 ** (-25 / 20)
DRAWS, BLOCKS = 10, 3


def taps(delay):
    first, weights = _native.interpolator(delay)
    return dict(enumerate(weights.tolist(), first))


def block_channel(paths, start):
    """As `dense.block_channel` for OFDM, with one pass for each delay."""
    q, h = np.arange(N), np.zeros((N, N), complex)
    for delay in {p.delay for p in paths}:
        group = (p for p in paths if p.delay == delay)
        gain = sum(p.gain * np.exp(2j * np.pi * p.doppler * (start + q - delay)) for p in group)
        for lag, weight in taps(delay).items():
            h[q, (q - lag) % N] += weight * gain
    return h


def errors_db(bins, lead, iterations, draws=DRAWS):
    """The MSE of dense LMMSE, and of the demodulator with each number of iterations."""
    rng, wave, basis = np.random.default_rng(1), ddwave.Waveform(N), dense.basis(N)
    squares = np.zeros(1 + len(iterations))
    for seed in range(draws):
        paths = ddwave.profile("eva", SAMP_RATE, bins * SAMP_RATE / N, seed, lead=lead)
        sent = dense.qpsk(rng, BLOCKS + 1, N)
        heard = _native.propagate(_native.transmit(wave, CP_LEN, sent), paths, NOISE, seed)
        bodies, sent = heard.reshape(-1, N + CP_LEN)[:BLOCKS, CP_LEN:], sent[:BLOCKS]
        for block, y in enumerate(bodies):
            h = block_channel(paths, block * (N + CP_LEN) + CP_LEN)
            x = np.linalg.solve(h.conj().T @ h + NOISE**2 * np.eye(N), h.conj().T @ y)
            squares[0] += np.sum(abs(basis.conj().T @ x - sent[block]) ** 2)
        for place, count in enumerate(iterations, 1):
            got, _ = flow.run(bodies, ddwave.demodulator(wave, CP_LEN, paths, NOISE, count))
            squares[place] += np.sum(abs(got - sent.ravel()) ** 2)
    return 10 * np.log10(squares / (draws * BLOCKS * N))


@pytest.mark.parametrize("lead", [8, 0])
@pytest.mark.parametrize(("bins", "margin_db"), [(0.1, 0.5), (0.3, 1)])
def test_sixteen_iterations_come_close_to_lmmse(bins, margin_db, lead):
    lmmse, one_tap, refined = errors_db(bins, lead, [0, 16])
    assert refined < lmmse + margin_db
    assert one_tap > lmmse + 2
