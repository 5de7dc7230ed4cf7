# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate-adapting loop, packet by packet. As a script, it prints the manual's table."""

import multiprocessing
import sys

import air
import numpy as np
import pmt
from gnuradio import ddwave
from gnuradio.ddwave import Link, Waveform, profile
from gnuradio.ddwave._link.link import CODES, MODULATIONS

N, LENGTH = 256, 1000
OFDM, OTFS = Waveform(N), Waveform(N, 16)


def two_rays(rng):
    return air.echo(rng, 8, 0.6)


def eva(rng):
    """Its power changes from packet to packet, about a mean of 1."""
    return profile("eva", 3.84e6, 1500, int(rng.integers(2**31)))


CHANNELS = {"two rays": (two_rays, [OFDM, Waveform(N, 1, 0.075), OTFS]), "eva": (eva, [OFDM, OTFS])}


def send(rng, link, channel, snr_db, iterations=16, length=LENGTH):
    """Return the reports of one packet, through the channel block's kernel."""
    paths = channel(rng)
    level = np.sqrt(sum(abs(gain) ** 2 for *_, gain in paths))
    late = rng.uniform(20, 60)
    paths = [(2 * (delay + late), doppler / 2, gain / level) for delay, doppler, gain in paths]
    noise = 0.25 * np.sqrt(2 / 10 ** (snr_db / 10))
    burst = np.pad(link.encode(rng.bytes(length)), (0, 200))
    heard = ddwave._native.propagate(burst, paths, noise, int(rng.integers(2**31)))
    return [packet.meta for packet in link.decode(heard, iterations, failures=True)]


class Loop(ddwave.adapt):
    """The block, with its messages applied at once to the next packet."""

    def __init__(self, **options):
        super().__init__(rate=True)
        self.link, self.rng, self.options = Link(OFDM, 32), np.random.default_rng(1), options

    def message_port_pub(self, _, message):
        asked = pmt.to_python(message)
        waveform = Waveform(N, asked["d"], asked["beta"])
        self.link = Link(waveform, 32, asked["modulation"], asked["code"])

    def send(self, channel, snr_db, change=dict):
        """Return whether the packet arrived, and its samples. `change` edits each report."""
        samples = self.link.burst_length(self.options.get("length", LENGTH))
        reports = send(self.rng, self.link, channel, snr_db, **self.options)
        for meta in reports:
            meta = change(meta)
            self._on_report(pmt.to_pmt(meta | {"paths": [tuple(p) for p in meta["paths"]]}))
        return any(meta["status"] == "ok" for meta in reports), samples

    def goodput(self, channel, snr_db, count):
        """In packets a sample."""
        arrived, samples = np.sum([self.send(channel, snr_db) for _ in range(count)], axis=0)
        return arrived / samples


def fixed_goodput(link, channel, snr_db, count, to_beat=0, length=LENGTH, **options):
    """It stops as soon as the goodput can no longer pass `to_beat`."""
    rng, lost, most = np.random.default_rng(2), 0, 1 / link.burst_length(length)
    for sent in range(1, count + 1):
        reports = send(rng, link, channel, snr_db, length=length, **options)
        lost += all(meta["status"] != "ok" for meta in reports)
        if most * (1 - lost / count) <= to_beat or lost == sent == 6:
            return 0
    return most * (1 - lost / count)


def best_fixed(channel, waveforms, snr_db, count, to_beat=0, length=LENGTH, **options):
    """The best of all modes and `waveforms`, or None if none passes `to_beat`."""
    links = [Link(w, 32, m, c) for w in waveforms for m in MODULATIONS for c in CODES]
    capacity = np.log2(1 + 10 ** ((snr_db + 2) / 10))  # bits a symbol, even in a lucky fade
    best = None
    for link in sorted(links, key=lambda link: -link.burst_length(length)):
        payload_symbols = (link.burst_length(length) / 2 - 1124) * 224 / 288
        if 1 / link.burst_length(length) > to_beat and 8 * length / payload_symbols < capacity:
            found = fixed_goodput(link, channel, snr_db, count, to_beat, length, **options)
            to_beat, best = (found, link) if found > to_beat else (to_beat, best)
    return best, to_beat


def _measure(name):
    (channel, waveforms), count = CHANNELS[name], int(sys.argv[1]) if len(sys.argv) > 1 else 100
    loop, levels = Loop(), [30, 21, 12, 3, 6, 9, 15, 18, 24, 27]
    adapted = {snr_db: loop.goodput(channel, snr_db, count) for snr_db in levels}
    lines = []
    for snr_db in sorted(levels):
        link, fixed = best_fixed(channel, waveforms, snr_db, count // 2, 0.85 * adapted[snr_db])
        best = link and f"{link.waveform.d} {link.waveform.beta} {link.modulation} {link.code}"
        lines.append(f"{name:9} {snr_db:3} dB {adapted[snr_db] / fixed:5.0%} of {best}")
    return "\n".join(lines)


if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        print(*pool.map(_measure, CHANNELS), sep="\n")
