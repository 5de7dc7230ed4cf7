# SPDX-License-Identifier: GPL-3.0-or-later
"""One small transfer as other programs would record it, and `rx` reading it back."""

import json
import os
import struct
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import signal
from transfers import LINK, content, ddwave_here, log_of, packets, samples

DATA = content(2000)
AIR = samples(packets(DATA))
STARTS = np.array([0, 1, 2]) * LINK.burst_length(1024)
PARTS = AIR.view(np.float32)
S16 = np.rint(PARTS * 32767).astype("<i2")
S8 = np.rint(PARTS * 127).astype("i1")
U8 = np.rint(PARTS * 127.5 + 127.5).astype("u1")


def receives(source, *flags):
    """Return the log, once it is known that every packet came."""
    Path("out").unlink(missing_ok=True)
    assert ddwave_here("rx", "--from", source, "--out", "out", "--log", "log", *flags) == 0
    assert Path("out").read_bytes() == DATA
    log = log_of(Path("log"))
    assert [(entry["status"], entry["sequence"]) for entry in log[:3]] == [
        ("ok", k) for k in range(3)
    ]
    return log


def rate_of(source, *flags):
    assert receives(source, "--record", "copy.sigmf-meta", *flags)
    return json.loads(Path("copy.sigmf-meta").read_text())["global"].get("core:sample_rate")


def recorded(rate, offset=0, air=AIR):
    """`air` at 1 MS/s as a radio of another rate would have it, by way of one long FFT."""
    air = np.pad(air, (0, -len(air) % 1000))
    resampled = signal.resample(air, round(len(air) * rate / 1e6))
    turns = np.exp(2j * np.pi * offset / rate * np.arange(len(resampled)))
    return (resampled * turns).astype(np.complex64)


def noise(count, level, seed=5):
    return level * np.random.default_rng(seed).standard_normal(2 * count, "f4").view(np.complex64)


@contextmanager
def piped(data):
    """Give `data` to standard input, its first bytes one at a time."""
    (reading, writing), saved = os.pipe(), os.dup(0)

    def feed():
        with open(writing, "wb") as pipe:
            for at in range(200):
                os.write(writing, data[at : at + 1])
            pipe.write(data[200:])

    feeder = threading.Thread(target=feed)
    os.dup2(reading, 0)
    os.close(reading)
    feeder.start()
    try:
        yield "-"
    finally:
        os.dup2(saved, 0)
        os.close(saved)
        feeder.join()


def riff(data, code=1, bits=16, size=None, before=b"", after=b"", rf64=False, channels=2):
    layout = struct.pack("<HHIIHH", code, channels, 2_000_000, 500_000 * bits, bits // 4, bits)
    if code == 0xFFFE:
        layout += struct.pack("<HHIH14x", 22, bits, 3, 3)
    head = b"RIFF\0\0\0\0WAVE"
    if rf64:
        head = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, len(data), 0, 0)
    size = 0xFFFFFFFF if rf64 else len(data) if size is None else size
    chunks = [b"fmt ", struct.pack("<I", len(layout)), layout, before, b"data"]
    return b"".join([head, *chunks, struct.pack("<I", size), data, after])
