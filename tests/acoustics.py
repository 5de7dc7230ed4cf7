# SPDX-License-Identifier: GPL-3.0-or-later
"""A room and open water, on real sound. It shares no code with the product.

Each path reads the sound at t - delay(t), so its Doppler and its stretch come from the geometry.
"""

import numpy as np
from scipy import signal

AIR, WATER = 343.0, 1500.0  # metres a second
FINE = 16


def arrivals(x, rate, paths, extra=0.6):
    """The sum of (gain, delay) paths, where a delay is a function of the time, in seconds."""
    fine = signal.resample_poly(x, FINE, 1, window=("kaiser", 9))
    t = np.arange(len(x) + round(extra * rate)) / rate
    grid = np.arange(len(fine))
    return sum(g * np.interp((t - d(t)) * rate * FINE, grid, fine, 0, 0) for g, d in paths)


def tail(rng, rate, rt60=0.4, onset=0.005):
    """Reverberation of unit energy, which falls by 60 dB in `rt60`."""
    t = np.arange(round(rt60 * rate)) / rate
    h = rng.normal(size=len(t)) * 10 ** (-3 * t / rt60) * (t >= onset)
    return h / np.linalg.norm(h)


def noisy(rng, y, snr_db, rate, band=4000):
    """The SNR is in `band` hertz, while the signal is on."""
    power = np.mean(y[abs(y) > 0.01 * abs(y).max()] ** 2)
    y = y + rng.normal(size=len(y)) * np.sqrt(power * rate / 2 / band) * 10 ** (-snr_db / 20)
    return 0.5 * y / abs(y).max()


def room(rng, x, rate, speed=0, hertz=1, reverb_db=-10, echo_db=None, snr_db=25, onset=0.005):
    """A microphone that is waved, with this greatest speed. The echo moves the other way, and the
    reverberation comes from six directions, each with its own share of the motion."""
    phase, direct = rng.uniform(0, 2 * np.pi), rng.uniform(0.002, 0.004)

    def moving(delay, share):
        swing = share * speed / (2 * np.pi * hertz) / AIR
        return lambda t: delay + swing * np.sin(2 * np.pi * hertz * t + phase)

    paths = [(1, moving(direct, 1))]
    if echo_db is not None:
        paths.append((10 ** (echo_db / 20), moving(direct + rng.uniform(0.002, 0.008), -1)))
    y = arrivals(x, rate, paths)
    shares = np.linspace(-5 / 6, 5 / 6, 6) if speed else [0]
    for share in shares:
        late = signal.fftconvolve(x, tail(rng, rate, onset=onset))
        gain = 10 ** (reverb_db / 20) / np.sqrt(len(shares))
        y += arrivals(late, rate, [(gain, moving(direct, share))])[: len(y)]
    return noisy(rng, y, snr_db, rate)


def water(rng, x, rate, speed=3, apart=0, fall_db=6, snr_db=20):
    """Eight paths over 20 ms, whose power falls by `fall_db`. They close at `speed`, and each by up
    to `apart` more or less. Their delays would cross in time, so keep `x` short."""
    delays = np.concatenate([[0], np.sort(rng.uniform(0, 0.02, 6)), [0.02]])
    speeds = speed + apart * rng.permutation(np.linspace(-1, 1, 8))
    gains = 10 ** (-fall_db * delays / 0.02 / 20) * rng.choice([-1, 1], 8)
    paths = [
        (g, lambda t, d=d, v=v: 0.05 + d - v / WATER * t) for g, d, v in zip(gains, delays, speeds)
    ]
    return noisy(rng, arrivals(x, rate, paths), snr_db, rate)
