# SPDX-License-Identifier: GPL-3.0-or-later
"""The test format as docs/counting-errors.md gives it, and `rx --test` on some samples."""

import csv
import hashlib
import json

import numpy as np
from gnuradio.ddwave import Link, Waveform
from transfers import ddwave_here

MODES = [[1, 0, "qpsk", "1/2"], [16, 0, "qpsk", "1/2"], [1, 0.25, "qpsk", "1/2"]]


def specified(total, modes=MODES, size=20, names="abc", run="r"):
    """The payloads and bursts of a run, written from the manual."""
    payloads, bursts, done, closings = [], [], 0, 0
    while closings < 3:
        slot = len(bursts)
        if slot % 64 == 0 or done == total:
            closings += done == total
            plan = {"run": run, "total": total, "size": size, "modes": modes, "names": [*names]}
            payload = json.dumps({"ddwave_test": 1, "slot": slot, **plan}).encode()
            d, beta, *rate = 1, 2**-24, "bpsk", "1/2"
        else:
            payload = hashlib.shake_128(bytes([slot % 101])).digest(size)
            d, beta, *rate = modes[done % len(modes)]
            done += 1
        payloads.append(payload)
        bursts.append(Link(Waveform(256, d, beta), 32, *rate).encode(payload, slot))
    return payloads, bursts


def counted(x, *flags, status=0, noisy=True):
    hiss = np.random.default_rng(0).normal(0, 0.003, 2 * len(x)).view(complex)  # at -38 dB
    (x + hiss * noisy).astype(np.complex64).tofile("air.cf32")
    assert ddwave_here("rx", "--test", "--from", "air.cf32", "--csv", "t.csv", *flags) == status
    return table() if status == 0 else None


def table(name="t.csv"):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def losses(rows):
    return [(row["waveform"], int(row["lost"]), int(row["packets"])) for row in rows]
