# SPDX-License-Identifier: GPL-3.0-or-later
"""The air and the radios on either side of it, in NumPy. It shares no code with the product.

Delays are in symbols and Dopplers in cycles per symbol.
"""

import numpy as np
from scipy import fft

EVA = [
    (0, 0),
    (30, -1.5),
    (150, -1.4),
    (310, -3.6),
    (370, -0.6),
    (710, -9.1),
    (1090, -7),
    (1730, -12),
    (2510, -16.9),
]


def echo(rng, delay, bins, level_db=-3, n=256):
    return [(0, 0, 1), (delay, bins / n, 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random()))]


def eva(rng, symbol_rate, max_bins, n=256, rays=16):
    return [
        (
            delay_ns * 1e-9 * symbol_rate,
            max_bins / n * np.cos(2 * np.pi * rng.random()),
            10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random()),
        )
        for delay_ns, level_db in EVA
        for _ in range(rays)
    ]


def raised_cosine(t):
    return np.sinc(t) * np.cos(np.pi * t / 4) / (1 - (t / 2 + 1e-9) ** 2)


def resample(x, ppm):
    """x at instants q / (1 + ppm / 1e6): what a faster clock sees."""
    fine = fft.ifft(np.insert(fft.fft(x), len(x) // 2, np.zeros(7 * len(x)))) * 8
    at = np.arange(len(x)) * 8 / (1 + ppm * 1e-6)
    base = np.minimum(at.astype(int), len(fine) - 3)
    t = np.minimum(at - base, 1)
    nodes = range(-1, 3)  # cubic Lagrange
    return sum(
        fine[base + k] * np.prod([(t - j) / (k - j) for j in nodes if j != k], axis=0)
        for k in nodes
    )


def transmit(
    rng, burst, snr_db, paths=((0, 0, 1),), offset=0, ppm=0, sps=2, radio=None, start=None
):
    """The burst amid noise, with random timing, phase and level."""
    start = rng.uniform(100, 1500) if start is None else start
    size = fft.next_fast_len(len(burst) + 2200 + int(sps * max(path[0] for path in paths)))
    spectrum, q = fft.fft(burst.astype(complex), size), np.arange(size)
    coarse = np.arange(0, size + 256, 256)[:, None]
    y = np.zeros(size, complex)
    for delay in {path[0] for path in paths}:
        gain = sum(
            (g * np.exp(2j * np.pi * f / sps * coarse) * np.exp(2j * np.pi * f / sps * q[:256]))
            for t, f, g in paths
            if t == delay
        ).ravel()[:size]
        shift = np.exp(-2j * np.pi * fft.fftfreq(size) * (start + delay * sps))
        y += gain * fft.ifft(spectrum * shift)
    if ppm:
        y = resample(y, ppm)
    y *= np.exp(2j * np.pi * (offset / sps * q + rng.random()))
    y /= np.sqrt(np.sum(abs(y) ** 2) / (len(burst) - 36 * sps))  # less the ramps and silence
    y += np.sqrt(sps / 2) * 10 ** (-snr_db / 20) * rng.normal(size=(size, 2)).view(complex)[:, 0]
    if radio:
        y = radio(rng, y)
    return (y * 10 ** rng.uniform(-4, 3)).astype(np.complex64)


def cheap_radio(rng, y, linewidth=1e-5):
    """DC at -15 dB, an image at -30 dB, 12 bits, and phase noise of `linewidth` rad^2 a sample."""
    y = y * np.exp(1j * np.cumsum(rng.normal(size=len(y)) * np.sqrt(linewidth)))
    image, dc = 10 ** (np.array([-30, -15]) / 20) * np.exp(2j * np.pi * rng.random(2))
    y = (y + image * y.conj() + dc) * 256
    return (np.clip(y.view(float).round(), -2048, 2047) / 256).view(complex)


def scattering(rng, spread, max_bins, n=256, taps=32, rays=8):
    """Taps of one power all over `spread` symbols: the hardest kind to detect and to learn."""
    return [
        (delay, max_bins / n * np.cos(2 * np.pi * rng.random()), np.exp(2j * np.pi * rng.random()))
        for delay in np.linspace(0, spread, taps)
        for _ in range(rays)
    ]


# Disturbances, each a `radio` for transmit(). Levels are in dB above the signal, and lengths
# in samples. Those that strike once need an SNR of 15 dB or more to find the burst.


def _within_burst(rng, y, length=1):
    loud = np.flatnonzero(np.convolve(abs(y) ** 2, np.ones(32) / 32, "same") > 0.3)
    return rng.integers(loud[0], loud[-1] - length)


def _add_noise(rng, y, level_db):
    y += 10 ** (level_db / 20) / np.sqrt(2) * rng.normal(size=(len(y), 2)).view(complex)[:, 0]


def noise_burst(rng, y, length=300, level_db=20):
    at = _within_burst(rng, y, length)
    _add_noise(rng, y[at : at + length], level_db)
    return y


def dropout(rng, y, length=300):
    at = _within_burst(rng, y, length)
    y[at : at + length] = 0
    return y


def click(rng, y, level_db=40):
    y[_within_burst(rng, y)] += 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random())
    return y


def busy_band(rng, y, shortest=100, longest=400, level_db=10, share=0.2):
    mean_gap = (shortest + longest) / 2 * (1 / share - 1)
    at = -int(rng.uniform(0, mean_gap + longest))
    while at < len(y):
        length = rng.integers(shortest, longest + 1)
        _add_noise(rng, y[max(at, 0) : max(at + length, 0)], level_db)
        at += length + int(rng.exponential(mean_gap))
    return y


def tone(rng, y, level_db=10):
    turns = rng.uniform(-0.25, 0.25) * np.arange(len(y)) + rng.random()
    return y + 10 ** (level_db / 20) * np.exp(2j * np.pi * turns)


def gain_step(rng, y, size_db=10):
    y[_within_burst(rng, y) :] *= 10 ** (rng.choice([-1, 1]) * size_db / 20)
    return y


def ramp(rng, y, rate=3e-7):
    """The frequency rises by `rate` cycles a sample with each sample."""
    return y * np.exp(1j * np.pi * rate * np.arange(len(y)) ** 2.0)


def fsk(rng, size, width):
    """Unit power with continuous phase. By Carson's rule it is `width` cycles a sample wide."""
    bits = rng.choice([-1, 1], int(size * width / 2) + 2)[(np.arange(size) * width / 2).astype(int)]
    return np.exp(2j * np.pi * (np.cumsum(bits) * width / 4 + rng.random()))


def narrow_noise(rng, size, width):
    spectrum = rng.normal(size=(size, 2)).view(complex)[:, 0] * (abs(fft.fftfreq(size)) < width / 2)
    x = fft.ifft(spectrum)
    return x / np.sqrt(np.mean(abs(x) ** 2))


def neighbours(rng, y, count=3, share=0.05, level_db=20, kind=None, switching=False, sps=2):
    """Signals that are each `level_db` strong, and together cover a `share` of our band."""
    band, size = 1.25 / sps, y.shape[-1]
    q = np.arange(size)
    for _ in range(count):
        x = (kind or rng.choice([fsk, narrow_noise]))(rng, size, share * band / count)
        centre = rng.uniform(-0.5, 0.5) * (1 - share / count) * band
        if switching:  # on and off for 1,000 to 6,000 samples at a time
            edges = np.cumsum(rng.integers(1000, 6000, size // 1000 + 7)) - rng.integers(6000)
            x = x * ((np.searchsorted(edges, q) + rng.integers(2)) % 2)
        y = y + 10 ** (level_db / 20) * x * np.exp(2j * np.pi * centre * q)
    return y
