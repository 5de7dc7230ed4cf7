# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions of the tables in docs/antennas.md.

As a script, with a count of packets and the beginnings of any names, it measures them.
"""

import sys
import time

import air
import numpy as np
from gnuradio.ddwave import Link, Waveform
from link_cases import AFDM, OFDM, OTFS, SYMBOL_RATE

WAVEFORMS = [OFDM, OTFS, AFDM, Waveform(256, 1, 0.3 / 12)]  # the last is matched to `echo`
QAM16, LDPC = ("16qam", "1/2"), ("qpsk", "ldpc-1/2")


def direct(rng):
    return [(0, 0, 1)]


def echo(rng, bins=0.3):
    return air.echo(rng, 12, bins)


def eva(rng, bins=0.3):
    return air.eva(rng, SYMBOL_RATE, bins)


class Scene:
    """One packet at some antennas, which share the timing and the offsets and nothing else.

    Each antenna's burst has exactly unit power, so none fades as a whole.
    """

    def __init__(self, seed, antennas, channel=direct, mode=("qpsk", "1/2"), length=200, wave=None):
        self.rng = rng = np.random.default_rng(seed)
        self.link = Link(wave or WAVEFORMS[seed % 4], 32, *mode)
        self.payload = rng.bytes(length)
        burst = self.link.encode(self.payload)
        shared = {"start": rng.uniform(100, 1500), "offset": rng.uniform(-3, 3) / 256}
        rows = [air.transmit(rng, burst, 200, channel(rng), **shared) for _ in range(antennas)]
        symbols = len(burst) - 72
        self.clean = np.array([y / np.linalg.norm(y) * np.sqrt(symbols) for y in rows])
        self.noise = self.white(self.clean.shape)

    def white(self, shape):
        """Of unit power in one symbol rate of bandwidth."""
        return self.rng.normal(size=(*shape, 2)).view(complex)[..., 0]

    def at(self, snr_db):
        return self.clean + self.noise * 10 ** (-np.c_[np.ravel(snr_db)] / 20)

    def arrives(self, y, iterations=16):
        return [p.payload for p in self.link.decode(y, iterations)] == [self.payload]

    def threshold(self, change, low, high, iterations=16, steps=6):
        """The SNR from which `change(samples)` decodes, by bisection."""
        for _ in range(steps):
            middle = (low + high) / 2
            arrived = self.arrives(change(self.at(middle)), iterations)
            low, high = (low, middle) if arrived else (middle, high)
        return (low + high) / 2

    def jammed(self, snr_db=20, level_db=10):
        """With noise all over the band, from a direction at least 30 degrees of phase from ours."""
        own = np.exp(1j * np.angle(self.clean @ self.clean[0].conj()))
        away = np.exp(1j * self.rng.uniform(np.pi / 6, 11 * np.pi / 6) * np.arange(len(own)))
        jammer = 10 ** (level_db / 20) * self.white(self.clean.shape[1:])
        return self.at(snr_db) + np.outer(own * away, jammer)


def first(count):
    return lambda y: y[:count]


def spoiled(how):
    """The first of two antennas."""
    return lambda y: np.array([how(y[1], y[0]), y[0]])


def _dead(y, good):
    return np.random.default_rng(1).normal(size=(len(y), 2)).view(complex)[:, 0] * 0.3


FAULTS = {
    "dead": _dead,
    "weak": lambda y, good: _dead(y, good) + 10 ** (-30 / 20) * y,
    "clipped": lambda y, good: np.clip(y.view(float), -0.2, 0.2).view(complex),
    "nan": lambda y, good: np.full_like(y, np.nan),
}
ONE_TWO = {"one": first(1), "two": first(2)}
WITH_FAULTS = {name: spoiled(how) for name, how in FAULTS.items()}

# The arguments of Scene, the receiver's iterations, the SNRs to search, and what to compare.
GAINS = {
    "noise": ((4, direct, QAM16), 16, (0, 12), ONE_TWO | {"four": first(4)} | WITH_FAULTS),
    "eva": ((2, eva, LDPC), 16, (-4, 5), ONE_TWO | {"dead": WITH_FAULTS["dead"]}),
    "echo": ((2, echo, QAM16, 200, WAVEFORMS[3]), 0, (4, 20), ONE_TWO),
}


def thresholds(name, count, only=None):
    """Each packet's, for each way of hearing it."""
    scene, iterations, (low, high), ways = GAINS[name]
    scenes = [Scene(seed, *scene) for seed in range(count)]
    return {
        way: np.array([each.threshold(ways[way], low, high, iterations) for each in scenes])
        for way in only or ways
    }


def beside(channel=direct, mode=("qpsk", "1/2"), snr_db=20, **neighbours):
    def arrives(seed):
        scene = Scene(seed, 1, channel, mode, 500)
        return scene.arrives(air.neighbours(scene.rng, scene.at(snr_db)[0], **neighbours))

    return arrives


def jammed(antennas=2, channel=direct, level_db=10):
    def arrives(seed):
        scene = Scene(seed, antennas, channel)
        return scene.arrives(scene.jammed(level_db=level_db))

    return arrives


DELIVERY = {
    "jammer": jammed(),
    "jammer-one-antenna": jammed(1),
    "jammer-eva": jammed(channel=eva),
    "jammer-40": jammed(level_db=40),
    "narrow-one": beside(count=1, share=0.02),
    "narrow-three": beside(),
    "narrow-switching": beside(switching=True),
    "narrow-fifth": beside(count=1, share=0.2, level_db=10),
    "limit-eva": beside(eva),
    "limit-30": beside(level_db=30),
    "limit-third": beside(count=1, share=1 / 3, level_db=10),
    "limit-16qam": beside(mode=QAM16),
    "limit-snr-10": beside(snr_db=10),
}


def delivered(name, count):
    return sum(map(DELIVERY[name], range(count)))


def time_ratio(channel, snr_db, count):
    """The processor time of two antennas over that of one, on a stream of such packets."""
    y = np.hstack([Scene(seed, 2, channel, length=500).at(snr_db) for seed in range(count)])
    y, link, least = y.astype(np.complex64), Link(OFDM, 32), [np.inf, np.inf]
    for antennas in (1, 2) * 3:
        began = time.thread_time()
        link.decode(y[:antennas])
        least[antennas - 1] = min(least[antennas - 1], time.thread_time() - began)
    return least[1] / least[0]


TIMES = {
    "time-idle": (direct, -40),
    "time-noise": (direct, 15),
    "time-echo": (echo, 15),
    "time-fast-echo": (lambda rng: echo(rng, 2), 15),
    "time-eva": (eva, 15),
}

if __name__ == "__main__":
    packets, wanted = int(sys.argv[1]), tuple(sys.argv[2:]) or ""
    for case in filter(lambda name: name.startswith(wanted), [*GAINS, *DELIVERY, *TIMES]):
        if case in DELIVERY:
            said = f"{delivered(case, packets)} of {packets}"
        elif case in TIMES:
            said = f"{time_ratio(*TIMES[case], packets):.2f}"
        else:
            found = thresholds(case, packets)
            needed = {way: np.quantile(each, 0.9) for way, each in found.items()}
            said = ", ".join(
                f"{way} {db:.2f} dB (mean {found[way].mean():.2f})" for way, db in needed.items()
            )
        print(f"{case:20} {said}", flush=True)
