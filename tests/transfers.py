# SPDX-License-Identifier: GPL-3.0-or-later
"""The transfer format as docs/recordings.md gives it, and the commands run in this process."""

import hashlib
import json
import subprocess
import sys

import numpy as np
from flow import MAIN
from gnuradio import ddwave
from gnuradio.ddwave._cli import main

LINK = ddwave.Link(ddwave.Waveform(256), 32)


def content(size, seed=1):
    return np.random.default_rng(seed).bytes(size)


def packets(data, step=1000, stream=None):
    """The data packets and then one end packet. `stream` is the identifier of a pipe's transfer."""
    digest = hashlib.sha256(data).digest()

    def head(kind, offset, size):
        numbers = offset.to_bytes(6, "big") + size.to_bytes(6, "big")
        return b"DF" + bytes([1, kind]) + (stream or digest[:8]) + numbers

    size = 2**48 - 1 if stream else len(data)
    pieces = [head(0, at, size) + data[at : at + step] for at in range(0, len(data), step)]
    return [*pieces, head(1, len(data), len(data)) + digest]


def samples(payloads, lose=()):
    bursts = [LINK.encode(payload, k) for k, payload in enumerate(payloads) if k not in lose]
    return np.concatenate(bursts)


def ddwave_here(*words):
    return main([str(word) for word in words])


def start(*words, **options):
    words = [sys.executable, "-c", MAIN, *map(str, words)]
    return subprocess.Popen(words, **{"stderr": subprocess.PIPE, **options})


def read_until(process, words):
    """Return the process's standard error up to the line that holds `words`."""
    text = ""
    while words not in text:
        line = process.stderr.readline()
        assert line, text
        text += line if isinstance(line, str) else line.decode()
    return text


def log_of(path):
    def refuse(word):
        raise ValueError(f"{word} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in path.read_text().splitlines()]
