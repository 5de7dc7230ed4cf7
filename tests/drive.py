# SPDX-License-Identifier: GPL-3.0-or-later
"""A car's drive through a town, in NumPy. It shares no code with the product.

The car speeds up and slows down, buildings shadow it, and it passes through a tunnel. The channel
is ETU, with rays from all around, and the receiver's noise is steady.
"""

import json
from typing import NamedTuple

import numpy as np
from scipy import fft, special

SYMBOL_RATE, SPS, CARRIER, OFFSET = 960e3, 2, 5.9e9, 1500  # hertz
RATE = SPS * SYMBOL_RATE
DELAYS = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
POWERS = 10 ** (np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7]) / 10)
RAYS, LATE, STEP = 24, 40, 32  # of a tap; samples before a burst, and between its gains
TUNNEL = 0.78, 0.83  # as shares of the way


def speed_kmh(share):
    return np.interp(share, [0, 0.08, 0.4, 0.55, 0.75, 1], [30, 30, 220, 220, 120, 50])


def mean_snr_db(share):
    shadows = np.interp(
        share,
        [0, 0.12, 0.2, 0.3, 0.5, 0.6, 0.7, 0.76, 0.88, 1],
        [24, 22, 9, 23, 25, 8, 12, 17, 14, 22],
    )
    return np.where((TUNNEL[0] <= share) & (share < TUNNEL[1]), -30, shadows)


def max_doppler(share):
    return speed_kmh(share) / 3.6 / 299_792_458 * CARRIER


class Truth(NamedTuple):
    """Of one burst."""

    time: float
    share: float
    snr_db: float
    delay_spread: float  # seconds
    doppler_spread: float  # hertz
    ofdm_ber: float  # of QPSK, were there no interference between subcarriers


def bursts_of(name):
    """The bursts of a SigMF recording that tx wrote."""
    x = np.fromfile(f"{name}.sigmf-data", np.complex64)
    with open(f"{name}.sigmf-meta") as file:
        marks = json.load(file)["annotations"]
    return [x[mark["core:sample_start"] :][: mark["core:sample_count"]] for mark in marks]


def drive(rng, bursts, interval, stream):
    """Send a burst every `interval` seconds, write what is heard, and return each one's truth."""
    period, truths = round(interval * RATE), []
    for slot, burst in enumerate(bursts):
        share = slot / len(bursts)
        y, gains, slopes = _faded(rng, burst, share)
        y *= np.exp(2j * np.pi * OFFSET / RATE * np.arange(len(y)))
        power = np.sum(abs(y) ** 2) / (len(burst) - 36 * SPS)  # less the ramps and silence
        heard = rng.standard_normal(2 * period, np.float32).view(np.complex64) * (SPS / 2) ** 0.5
        heard[: len(y)] += y[:period]
        stream.write((heard / 256).tobytes())
        powers, total = np.mean(abs(gains) ** 2, axis=1), np.sum(abs(gains) ** 2)
        delay = np.sqrt(np.cov(DELAYS, aweights=powers, ddof=0))
        turning = np.vdot(gains, slopes).imag / total
        doppler = np.sqrt(np.sum(abs(slopes) ** 2) / total - turning**2) / (2 * np.pi)
        response = np.exp(-2j * np.pi * np.outer(fft.fftfreq(64) * SYMBOL_RATE, DELAYS)) @ gains
        ber = special.ndtr(-abs(response)).mean()
        truths.append(
            Truth(slot * interval + LATE / RATE, share, 10 * np.log10(power), delay, doppler, ber)
        )
    return truths


def _faded(rng, burst, share):
    """Return the burst after the channel, and each tap's gain and its slope along the burst."""
    size = fft.next_fast_len(len(burst) + 4 * LATE)
    dopplers = max_doppler(share) * np.cos(2 * np.pi * rng.random((len(DELAYS), RAYS, 1)))
    times = np.arange(0, size + STEP, STEP) / RATE
    rays = np.exp(2j * np.pi * (dopplers * times + rng.random(dopplers.shape)))
    rays *= np.sqrt(10 ** (mean_snr_db(share) / 10) * POWERS / POWERS.sum() / RAYS)[:, None, None]
    gains, slopes = rays.sum(axis=1), (2j * np.pi * dopplers * rays).sum(axis=1)
    spectrum, y = fft.fft(burst / 0.25, size), np.zeros(size, complex)  # tx sends at 0.25 RMS
    for delay, gain in zip(DELAYS * RATE + LATE, gains):
        late = fft.ifft(spectrum * np.exp(-2j * np.pi * fft.fftfreq(size) * delay))
        y += np.interp(np.arange(size) / RATE, times, gain) * late
    during = slice(LATE // STEP, (LATE + len(burst)) // STEP)
    return y, gains[:, during], slopes[:, during]
