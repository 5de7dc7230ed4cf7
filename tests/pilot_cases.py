# SPDX-License-Identifier: GPL-3.0-or-later
"""The chain with pilots through the independent air, beside a demodulator that is told the channel.

As a script, with a count of bursts and the beginnings of any names, it prints the manual's tables.
"""

import copy
import sys
from typing import Callable, NamedTuple

import air
import numpy as np
from dense import gaussian, qpsk
from gnuradio import ddwave, gr
from gnuradio.ddwave import Pilots, Waveform
from open_chain import rays, through


class Case(NamedTuple):
    wave: Waveform
    pilots: Pilots
    channel: Callable  # rng -> paths
    max_delay: float
    max_bins: float
    snr_db: tuple
    cp_len: int = 16
    blocks: int = 8
    modulation: str = "qpsk"
    detector: str = "lmmse"
    method: str = "lmmse"
    radio: Callable = None


def sending(case):
    wave, cp_len = case.wave, case.cp_len
    blocks = [ddwave.modulator(wave), ddwave.cp_inserter(wave, cp_len)]
    return [ddwave.pilot_inserter(case.pilots), *blocks, ddwave.framer(wave.n, cp_len, case.blocks)]


def detecting(case):
    options = {"detector": case.detector, "pilots": case.pilots}
    demodulator = ddwave.demodulator(case.wave, case.cp_len, [], **options)
    return [demodulator, ddwave.pilot_remover(case.pilots)]


def receiving(case):
    wave, cp_len = case.wave, case.cp_len
    limits = case.max_delay, case.max_bins, case.modulation, case.method
    return [
        ddwave.synchronizer(wave.n, cp_len, case.blocks),
        ddwave.cp_remover(wave, cp_len),
        ddwave.estimator(wave, cp_len, case.pilots, *limits),
        *detecting(case),
    ]


def told(rng, case, data, paths, first, length, snr_db):
    """The data as the demodulator has it with perfect radios, given the burst's true paths.

    The burst begins at the time `first`, and is `length` symbols long.
    """
    wave, cp_len = case.wave, case.cp_len
    x, _ = through(data, *sending(case)[:-1])
    delays, dopplers, gains = (np.array(column) for column in zip(*paths))
    distinct = np.unique(delays)
    members = (delays[:, None] == distinct) * gains[:, None]
    curves = np.exp(2j * np.pi * dopplers * (first + np.arange(0, length, 16)[:, None])) @ members
    together = curves.conj().T @ curves / len(curves)
    level = np.sum(together * air.raised_cosine(distinct - distinct[:, None])).real ** 0.5
    anchor = distinct[together.diagonal().real.argmax()]
    lead = np.ceil(anchor) + min(6, (cp_len - np.ceil(distinct[-1])) // 2) - anchor

    start, q = first + (length - len(x)) / 2, np.arange(len(x))
    y, lags = np.zeros(len(x), complex), np.arange(-10, cp_len + 10)
    for delay, weights in zip(distinct, members.T):
        own = weights != 0
        coarse = np.arange(0, len(x) + 16, 16)
        turns = np.exp(2j * np.pi * dopplers[own] * (start + coarse[:, None])) * weights[own]
        curve = (turns @ np.exp(2j * np.pi * dopplers[own, None] * q[:16])).ravel()[: len(x)]
        y += curve * np.convolve(x, air.raised_cosine(lags - delay - lead))[10:][: len(x)] / level
    noise = 10 ** (-snr_db / 20) * np.sqrt(
        np.mean(abs(x) ** 2) * len(x) / length + 1 - len(x) / length
    )
    timed = gains / level * np.exp(2j * np.pi * dopplers * (start + delays + lead))
    known = [(float(t), float(f), complex(g)) for t, f, g in zip(delays + lead, dopplers, timed)]
    tags = [(0, "paths", known), (0, "noise_voltage", float(noise)), (0, "pulse", "raised-cosine")]
    remover = ddwave.cp_remover(wave, cp_len)
    return through(y + noise * gaussian(rng, len(y)), remover, *detecting(case), tags=tags)[0]


def bursts(case, snr_db, count, seed=0, reference=True):
    """Yield the data of each burst that is found: as sent, as received, and given the channel."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        data, paths = qpsk(rng, case.blocks, case.pilots.count), case.channel(rng)
        burst, _ = through(data, *sending(case))
        offsets = {"offset": rng.uniform(-3, 3) / case.wave.n, "ppm": rng.choice([-20, 20])}
        first = copy.deepcopy(rng).uniform(100, 1500) / 2 + 10  # as `transmit` draws it
        y = air.transmit(rng, burst, snr_db, paths, radio=case.radio, **offsets)
        got, _ = through(y, *receiving(case))
        if len(got):
            length = len(burst) // 2 - 36
            given = told(rng, case, data, paths, first, length, snr_db) if reference else None
            yield data.ravel(), got, given


def wrong_bits(sent, got):
    return np.sum(sent.real * got.real <= 0) + np.sum(sent.imag * got.imag <= 0)


def compare(case, snr_db, count, seed=0):
    """The bursts found; and the error rate and the EVM in dB, estimated and given the channel."""
    sent, *both = map(np.concatenate, zip(*bursts(case, snr_db, count, seed)))
    rates = [wrong_bits(sent, got) / (2 * len(sent)) for got in both]
    evms = [10 * np.log10(np.mean(abs(got - sent) ** 2)) for got in both]
    return len(sent) // (case.blocks * case.pilots.count), rates, evms


def phase_noise(rng, y):
    return y * np.exp(1j * np.cumsum(rng.normal(size=len(y)) * np.sqrt(1e-5)))


def eva(rate, bins, n, rays=8):
    return lambda rng: air.eva(rng, rate, bins, n, rays)


def standard(name, bins, rate, n):
    return lambda rng: ddwave.profile(name, rate, bins * rate / n, int(rng.integers(2**31)))


OTFS, AFDM = Waveform.otfs(64, 16), Waveform.afdm(1024, 7 / 2048)
OFDM, MATCHED, SHEARED = Waveform(256), Waveform(256, 1, 0.3 / 8), Waveform(256, 8, 1)
FAST, COMB = eva(960e3, 1.98, 1024), Pilots.scattered(256)
PAPERS = Case(OTFS, Pilots.embedded(OTFS, 3, 2), FAST, 3, 2, (13, 17))
AT_13_DB = PAPERS._replace(snr_db=(13,))
SCATTERED = Case(OFDM, COMB, eva(3.84e6, 0.1, 256), 10, 0.1, (16,), 32)
TWO_RAYS = Case(MATCHED, COMB, lambda rng: air.echo(rng, 8, 0.3), 8, 0.3, (30,), 32, 8, "", "")
CASES = {
    "otfs": PAPERS,
    "afdm": PAPERS._replace(wave=AFDM, pilots=Pilots.embedded(AFDM, 3, 3)),
    "otfs-pilot-alone": AT_13_DB._replace(modulation=""),
    "otfs-threshold": AT_13_DB._replace(method="threshold"),
    "ofdm": SCATTERED,
    "ofdm-pilots-alone": SCATTERED._replace(modulation=""),
    "two-rays": TWO_RAYS,
    "two-rays-phase-noise": TWO_RAYS._replace(radio=phase_noise),
    "two-rays-deciding": TWO_RAYS._replace(radio=phase_noise, modulation="qpsk"),
    "superimposed": AT_13_DB._replace(pilots=Pilots.superimposed(1024)),
    "zero-padded": AT_13_DB._replace(pilots=Pilots.zero_padded(OTFS, 7, pilot=True)),
    "profile-eva": Case(
        w := Waveform.otfs(16, 16), COMB, eva(3.84e6, 0.3, 256), 10, 0.3, (30,), 32
    ),
    "etu": Case(OTFS, Pilots.embedded(OTFS, 5, 2), standard("etu", 1.98, 960e3, 1024), 5, 2, (12,)),
    "otfs-ep": PAPERS._replace(detector="ep", snr_db=(12,)),
    "ofdm-fast": SCATTERED._replace(channel=eva(3.84e6, 0.5, 256), max_bins=0.5),
    "ofdm-faster": SCATTERED._replace(channel=eva(3.84e6, 1, 256), max_bins=1),
    "flat": SCATTERED._replace(channel=standard("rayleigh", 0.05, 3.84e6, 256)),
    "eight-rays": SCATTERED._replace(channel=rays(8), max_delay=28, max_bins=1),
    "sheared": Case(SHEARED, Pilots.embedded(SHEARED, 3, 1), eva(960e3, 1, 256), 3, 1, (12,)),
}

EVA_WHOLE = [(round(ns * 960e-6), 10 ** (db / 10)) for ns, db in air.EVA]
SINGLE = {
    "OTFS 32 by 8, embedded": (w := Waveform.otfs(32, 8), Pilots.embedded(w, 2, 2)),
    "AFDM, embedded": (w := Waveform.afdm(256, 5 / 512), Pilots.embedded(w, 2, 2)),
    "d = 8, beta = 1, embedded": (SHEARED, Pilots.embedded(SHEARED, 2, 2)),
    "OFDM, every eighth": (OFDM, COMB),
    "OTFS, superimposed": (Waveform.otfs(32, 8), Pilots.superimposed(256)),
}


def one_block(wave, pilots, count, seed=0, snr_db=15):
    """The error rates given the channel, from the pilots alone, and with decisions."""
    rng, noise, errors = np.random.default_rng(seed), 10 ** (-snr_db / 20), np.zeros(3)
    total, q = sum(power for _, power in EVA_WHOLE), np.arange(wave.n)
    for _ in range(count):
        paths = [
            (
                delay,
                np.cos(rng.uniform(0, 2 * np.pi)) / wave.n,
                gaussian(rng, 1)[0] * (p / total) ** 0.5,
            )
            for delay, p in EVA_WHOLE
        ]
        data = qpsk(rng, pilots.count)
        x = wave.modulate(pilots.insert(data))
        y = sum(g * np.exp(2j * np.pi * f * (q - t)) * np.roll(x, t) for t, f, g in paths)
        y += noise * gaussian(rng, wave.n)
        found = [ddwave.estimate(wave, pilots, y, noise, 2, 1, each) for each in (None, "qpsk")]
        for i, channel in enumerate([paths, *found]):
            got = ddwave.detect(wave, channel, y, noise, "qpsk", "lmmse", pilots=pilots)
            errors[i] += wrong_bits(data, pilots.extract(got))
    return errors / (2 * count * pilots.count)


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)
    count, names = int(sys.argv[1]), tuple(sys.argv[2:]) or ""
    for name, case in CASES.items():
        for snr_db in case.snr_db if name.startswith(names) else ():
            found, rates, evms = compare(case, snr_db, count)
            print(
                f"{name:22}{snr_db:3} dB {found:4} bursts  BER {rates[0]:.2e}, given the channel "
                f"{rates[1]:.2e}  EVM {evms[0]:.1f} and {evms[1]:.1f} dB",
                flush=True,
            )
    for name, (wave, pilots) in SINGLE.items() if "single".startswith(names) else ():
        print(f"{name:28}", *(f"{rate:.1e}" for rate in one_block(wave, pilots, 25 * count)))
