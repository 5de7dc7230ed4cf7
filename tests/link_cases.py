# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions under which the link must deliver. As a script, it prints the rates."""

import sys
from typing import Callable, NamedTuple

import air
import numpy as np
from gnuradio.ddwave import Link, Waveform, design

OFDM = Waveform(256)
FAMILY = [OFDM, *(Waveform(256, *s) for s in [(16, 0), (4, 1), (1, 2), (256, 0), (1, 0.0375)])]


class Case(NamedTuple):
    draw: Callable  # rng -> the link, and the arguments of air.transmit
    share: float
    length: int = 500
    iterations: int = 16


def _any(rng):
    return FAMILY[rng.integers(len(FAMILY))]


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


CASES = {
    "noise": Case(lambda rng: (Link(_any(rng), 32), {"snr_db": 6}), 0.9),
    "offsets": Case(_offsets, 0.99, length=8192),
    "echo-designed": Case(lambda rng: _echo(rng, lambda p: design(256, p).waveform), 0.98),
    "echo-ofdm": Case(lambda rng: _echo(rng, lambda _: OFDM), 0.9),
    "64qam-one-tap": Case(_dense_qam, 0.95, iterations=0),
    "eva": Case(lambda r: (Link(OFDM, 32), {"snr_db": 25, "paths": air.eva(r, 7.68e6, 0.1)}), 0.9),
    "cheap-radio": Case(_cheap, 0.95),
}


def delivered(case, count):
    rng, listener, arrived = np.random.default_rng(4), Link(OFDM, 32), 0
    for _ in range(count):
        (link, conditions), payload = case.draw(rng), rng.bytes(case.length)
        y = air.transmit(rng, link.encode(payload), **conditions)
        arrived += [p.payload for p in listener.decode(y, case.iterations)] == [payload]
    return arrived


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name, case in CASES.items():
        print(f"{name:14} {delivered(case, count)} of {count}", flush=True)
