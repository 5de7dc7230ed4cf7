# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions of the manual's tables of delivery, and the rates that it claims for them.

As a script, with a count and the beginnings of any names, it measures those rates.
"""

import functools
import multiprocessing
import re
import sys
from pathlib import Path
from typing import Callable, NamedTuple

import air
import numpy as np
from gnuradio.ddwave import Link, Waveform, design, profile
from scipy import stats

OFDM, OTFS, AFDM = Waveform(256), Waveform(256, 16), Waveform(256, 1, 1)
FAMILY = [OFDM, *(Waveform(256, *s) for s in [(16, 0), (4, 1), (1, 2), (256, 0), (1, 0.0375)])]
SYMBOL_RATE = 3.84e6


class Case(NamedTuple):
    draw: Callable  # rng -> the link, and the arguments of air.transmit
    length: int = 500
    iterations: int = 16


def _any(rng, waveforms=FAMILY):
    return waveforms[rng.integers(len(waveforms))]


def _offsets(rng):
    offsets = {"offset": rng.uniform(-8, 8) / 256, "ppm": rng.uniform(-40, 40)}
    return Link(_any(rng), 32), {"snr_db": 20, **offsets}


def _echo(rng, choose):
    paths = air.echo(rng, rng.uniform(0.5, 24), rng.uniform(-3, 3))
    return Link(choose(paths), 32), {"snr_db": 20, "paths": paths}


def _dense_qam(rng):
    link = Link(Waveform(256, 1, 0.3 / 12), 32, "64qam", "3/4")
    return link, {"snr_db": 32, "paths": air.echo(rng, 12, 0.3)}


def _cheap(rng):
    radio = {"radio": air.cheap_radio, "offset": rng.uniform(-2, 2) / 256}
    return Link(_any(rng), 32, "16qam"), {"snr_db": 22, **radio}


def on_air(waveforms, snr_db, channel=None, radio=None, mode=("qpsk", "1/2"), length=500):
    """One of `waveforms`, with up to 3 bins of carrier offset and 20 ppm of clock offset."""

    def draw(rng):
        link = Link(_any(rng, waveforms), 32, *mode)
        offset = rng.uniform(-3, 3) / link.waveform.n
        conditions = {"snr_db": snr_db, "offset": offset, "ppm": rng.choice([-20, 20])}
        return link, conditions | {"radio": radio} | ({"paths": channel(rng)} if channel else {})

    return Case(draw, length)


def eva(bins, symbol_rate=SYMBOL_RATE, n=256):
    return lambda rng: air.eva(rng, symbol_rate, bins, n)


def standard(name, bins, **options):
    hertz = bins * SYMBOL_RATE / 256
    return lambda rng: profile(name, SYMBOL_RATE, hertz, int(rng.integers(2**31)), **options)


def _any_profile(rng):
    name = _any(rng, ["epa", "etu", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"])
    return standard(name, 0.3, **({"delay_spread": 300e-9} if "tdl" in name else {}))(rng)


QAM16, BOTH = ("16qam", "1/2"), [OFDM, OTFS]
RAYS = {
    "noise": Case(lambda rng: (Link(_any(rng), 32), {"snr_db": 6})),
    "offsets": Case(_offsets, length=8192),
    "echo-designed": Case(lambda rng: _echo(rng, lambda p: design(256, p).waveform)),
    "echo-ofdm": Case(lambda rng: _echo(rng, lambda _: OFDM)),
    "64qam-one-tap": Case(_dense_qam, iterations=0),
    "cheap-radio": Case(_cheap),
}
FADING = {
    "eva-slow": on_air([OTFS, AFDM], 18, eva(0.1), mode=QAM16, length=1500),
    "eva-medium": on_air([OTFS, AFDM, OFDM], 10, eva(0.3)),
    "eva-fast": on_air([Waveform(256, 1, 3), OFDM], 18, eva(1)),
    "eva-64x16": on_air([Waveform(1024, 64)], 14, eva(1.977, 960e3, 1024), length=1000),
    "eva-64qam": on_air([OTFS], 30, eva(0.3), mode=("64qam", "3/4"), length=1500),
    "eva-ofdm": on_air([OFDM], 20, eva(0.1)),
    "profiles": on_air(FAMILY, 14, _any_profile),
    "full-prefix": on_air(FAMILY, 14, lambda rng: air.scattering(rng, 30, 0.3)),
}
CROWDED = {
    "noise-burst": on_air(BOTH, 25, radio=air.noise_burst),
    "click": on_air(BOTH, 25, radio=air.click),
    "dropout": on_air(BOTH, 25, radio=air.dropout),
    "busy-band": on_air(BOTH, 25, radio=air.busy_band),
    "tone": on_air(BOTH, 25, radio=air.tone),
    "gain-step": on_air(BOTH, 25, radio=air.gain_step, mode=QAM16),
    "ramp": on_air(BOTH, 25, radio=air.ramp),
    "eva-busy": on_air(BOTH, 25, eva(0.3), air.busy_band),
}
LDPC = {
    "ldpc-1/3": on_air(FAMILY, -0.2, mode=("qpsk", "ldpc-1/3")),
    "ldpc-1/2": on_air(FAMILY, 1.8, mode=("qpsk", "ldpc-1/2")),
    "ldpc-3/4": on_air(FAMILY, 16.8, mode=("64qam", "ldpc-3/4"), length=1500),
    "ldpc-eva": on_air([OTFS], 5, eva(0.3), mode=("qpsk", "ldpc-1/2")),
}
CASES = RAYS | FADING | CROWDED | LDPC


def with_(disturbance, **settings):
    return functools.partial(disturbance, **settings)


# Each is a pair: about the most that works, and a little more.
LIMITS = {
    "eva": [on_air(BOTH, 18, eva(bins)) for bins in (3, 5)],
    "eva-64qam": [on_air([OTFS], 30, eva(bins), mode=("64qam", "3/4")) for bins in (2, 3)],
    "full-prefix": [
        on_air(BOTH, 18, with_(air.scattering, spread=30, max_bins=bins)) for bins in (0.4, 0.7)
    ],
    "busy-band": [on_air(BOTH, 25, radio=with_(air.busy_band, share=s)) for s in (0.4, 0.6)],
    "tone": [on_air(BOTH, 25, radio=with_(air.tone, level_db=db)) for db in (30, 45)],
    "gain-step": [
        on_air(BOTH, 25, radio=with_(air.gain_step, size_db=db), mode=QAM16) for db in (20, 30)
    ],
    "ramp": [on_air(BOTH, 25, radio=with_(air.ramp, rate=rate)) for rate in (2e-6, 5e-6)],
}
CASES |= {f"limit-{name}-{k}": pair[k] for name, pair in LIMITS.items() for k in (0, 1)}


def packets(case, count):
    """Yield what was sent, and every burst that a receiver reports for it."""
    rng = np.random.default_rng(4)
    for _ in range(count):
        (link, conditions), payload = case.draw(rng), rng.bytes(case.length)
        y = air.transmit(rng, link.encode(payload), **conditions)
        listener = Link(Waveform(link.waveform.n), link.cp_len)
        yield payload, listener.decode(y, case.iterations, failures=True)


def delivered(case, count):
    return sum(
        [p.payload for p in heard if p.payload] == [sent] for sent, heard in packets(case, count)
    )


def check_claim(name, count):
    """The first `count` of the manual's 1,000 packets lose no more than their share of its loss."""
    manual = (Path(__file__).parents[1] / "docs/link.md").read_text()
    claimed = re.search(rf"^\| `{name}` \|.*\| ([\d,]+) \|$", manual, re.M)[1]
    lost = 1000 - int(claimed.replace(",", ""))
    allowed = min(lost, stats.binom.ppf(0.99, count, lost / 1000))
    assert count - delivered(CASES[name], count) <= allowed


def _measure(name):
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    return f"{name:20} {delivered(CASES[name], count)} of {count}"


if __name__ == "__main__":
    names = [name for name in CASES if name.startswith(tuple(sys.argv[2:]) or "")]
    names = names if sys.argv[2:] else [name for name in names if "limit" not in name]
    with multiprocessing.Pool() as pool:
        for line in pool.imap(_measure, names):
            print(line, flush=True)
