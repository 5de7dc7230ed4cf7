# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through the independent air, each with the truth of what its burst met.

As a script, with a count and the beginnings of any names, it prints the manual's table of how
far the measured figures lie from that truth.
"""

import copy
import hashlib
import sys
from typing import NamedTuple

import air
import numpy as np
from gnuradio.ddwave import Link, Waveform
from link_cases import AFDM, OFDM, OTFS, eva, standard

FAMILY = [OFDM, OTFS, AFDM, Waveform(256, 4, 1)]


def one_path(rng):
    return [(0, 0, 1)]


def still_echo(rng):
    return air.echo(rng, rng.uniform(1, 24), 0)


def moving_echo(rng):
    return air.echo(rng, rng.uniform(1, 24), rng.uniform(-3, 3), rng.uniform(-12, -3))


def five_rays(rng):
    delays = np.cumsum(rng.uniform(1, 6, 5))
    gains = 10 ** -np.linspace(0, 0.6, 5) * np.exp(2j * np.pi * rng.random(5))
    return list(zip(delays - delays[0], rng.uniform(-1, 1, 5) / 256, gains))


CHANNELS = {
    "one-path": one_path,
    "still-echo": still_echo,
    "moving-echo": moving_echo,
    "five-rays": five_rays,
    "eva-0.1": eva(0.1),
    "eva-0.3": eva(0.3),
    "eva-1": eva(1),
    "etu-0.3": standard("etu", 0.3),
    "full-prefix": lambda rng: air.scattering(rng, 30, 0.3),
}


class Sent(NamedTuple):
    samples: np.ndarray
    paths: list
    first: float  # the time at which the preamble arrives by a path of no delay, in symbols
    length: int  # of the frame, in symbols


def send(rng, link, payload, snr_db, paths, sequence=0, **conditions):
    burst = link.encode(payload, sequence)
    first = copy.deepcopy(rng).uniform(100, 1500) / link.sps + 10  # as `transmit` draws it
    samples = air.transmit(rng, burst, snr_db, paths, sps=link.sps, **conditions)
    return Sent(samples, paths, first, len(burst) // link.sps - 36)


def spreads(sent):
    """The spreads of delay and Doppler, and the mean Doppler, of the power in this burst."""
    t = sent.first + np.arange(8, sent.length, 16)[:, None]
    delays = np.unique([path[0] for path in sent.paths])
    power, first, second = np.zeros((3, len(delays)))
    for i, delay in enumerate(delays):
        f, g = np.array([path[1:] for path in sent.paths if path[0] == delay]).T
        turned = np.exp(2j * np.pi * f.real * t)
        gain, slope = turned @ g, turned @ (f * g)
        power[i], second[i] = np.mean(abs(gain) ** 2), np.mean(abs(slope) ** 2)
        first[i] = np.mean(gain.conj() * slope).real
    share, mean = power / power.sum(), first.sum() / power.sum()
    return (
        np.sqrt(share @ (delays - share @ delays) ** 2),
        np.sqrt(max(second.sum() / power.sum() - mean**2, 0)),
        mean,
    )


def errors(channel, snr_db, count, seed=0, link=None, length=500, radio=None):
    """For each measured packet: the error of its SNR and clock, and each spread with its truth."""
    rows = []
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        used = link or Link(FAMILY[number % len(FAMILY)], 32)
        offset, ppm = rng.uniform(-3, 3) / used.waveform.n, rng.choice([-20, 20])
        payload = known_payload(number, length)
        sent = send(
            rng, used, payload, snr_db, channel(rng), number, offset=offset, ppm=ppm, radio=radio
        )
        delay, doppler, mean = spreads(sent)
        strongest = max(sent.paths, key=lambda path: abs(path[2]))[1]
        for packet in used.decode(sent.samples, failures=True, measure=True):
            if (meta := packet.meta)["measured"]:
                frequency = meta["frequency_offset"] - offset
                rows.append(
                    (
                        meta["snr_db"] - snr_db,
                        meta["clock_offset_ppm"] * np.sign(ppm) - abs(ppm),
                        frequency - (strongest if len(sent.paths) < 9 else mean),
                        *(meta["delay_spread"], delay, meta["doppler_spread"], doppler),
                    )
                )
    names = "snr_db,ppm,frequency,delay,true_delay,doppler,true_doppler"
    return np.rec.fromarrays(np.reshape(rows, (-1, 7)).T, names=names)


def known_payload(sequence, length):
    return hashlib.shake_128(bytes([sequence % 101])).digest(length)


def line(found):
    if not len(found):
        return "  0"

    def ratio(value, truth, least):
        if np.median(truth) < least:
            return f"{np.median(value):.3f} for {np.median(truth):.3f}   "
        share = 100 * (value / np.maximum(truth, least / 10) - 1)
        return f"{np.median(share):+5.1f}% worst {share[abs(share).argmax()]:+4.0f}"

    return (
        f"{len(found):3} | SNR {np.median(found.snr_db):+.2f} worst "
        f"{found.snr_db[abs(found.snr_db).argmax()]:+.2f} | "
        f"ppm {found.ppm.mean():+5.1f} ±{found.ppm.std():5.1f} | "
        f"bins {256 * found.frequency.mean():+.3f} ±{256 * found.frequency.std():.3f} | "
        f"delay {ratio(found.delay, found.true_delay, 0.01)} | "
        f"Doppler {ratio(256 * found.doppler, 256 * found.true_doppler, 0.001)}"
    )


if __name__ == "__main__":
    count, names = int(sys.argv[1]), tuple(sys.argv[2:]) or ""
    for name, channel in CHANNELS.items():
        for snr_db in (0, 10, 35) if name.startswith(names) else ():
            print(f"{name:12}{snr_db:3} dB", line(errors(channel, snr_db, count)), flush=True)
