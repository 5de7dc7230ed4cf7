# SPDX-License-Identifier: GPL-3.0-or-later
"""This build's receiver beside that of another checkout, on the same samples.

./run python -m gnuradio.ddwave._bench.versus OTHER_CHECKOUT [CASE ...]
"""

from __future__ import annotations

import json
import os
import pathlib
import subprocess
import sys
import tempfile
from typing import NamedTuple

import numpy as np
from gnuradio.ddwave import Link, Path, Waveform

from .echoes import OFDM, ONE_PATH, OTFS, STILL, eva, heard
from .measure import Effort, compare, with_noise

AFDM, SHEARED = Waveform(256, 1, 1), Waveform(256, 4, 1)
SERVER = str(pathlib.Path(__file__).with_name("decoding_server.py"))


class Case(NamedTuple):
    link: Link
    paths: list[Path]
    snr_db: float
    packets: int
    length: int = 500

    def samples(self) -> np.ndarray:
        if not self.packets:
            return with_noise(np.zeros(2_000_000), 1)
        rng = np.random.default_rng(2)
        payloads = [rng.bytes(self.length) for _ in range(self.packets)]
        return heard(self.link, payloads, self.paths, self.snr_db)


QAM, LDPC = Link(OTFS, 32, "64qam", "3/4"), Link(OTFS, 32, code="ldpc-1/2")
CASES = {
    "otfs": Case(Link(OTFS, 32), eva(0.3), 20, 40),
    "afdm": Case(Link(AFDM, 32), eva(0.3), 20, 40),
    "otfs-1-bin": Case(Link(OTFS, 32), eva(1), 20, 20),
    "afdm-1-bin": Case(Link(AFDM, 32), eva(1), 20, 20),
    "64qam": Case(QAM, eva(0.3), 26, 20, 1500),
    "ldpc-near": Case(LDPC, eva(0.3), 4, 20),
    "lost": Case(Link(OTFS, 32), eva(0.3), 0, 20),
    "lost-ldpc": Case(LDPC, eva(0.3), -1, 10),
    "lost-64qam": Case(QAM, eva(0.3), 14, 10, 1500),
    "lost-one-path": Case(Link(OFDM, 32, "16qam", "ldpc-3/4"), ONE_PATH, 7, 10, 1500),
    "idle": Case(LDPC, [], 0, 0),
    "one-path": Case(Link(SHEARED, 32), ONE_PATH, 20, 200),
    "still-echo": Case(Link(OFDM, 32), STILL["one still echo"], 20, 200),
}


class Side:
    """A process that decodes under one build."""

    def __init__(self, *python: str, **environment: str) -> None:
        self.process = subprocess.Popen(
            [*python, SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
        )
        self.delivered = 0

    def rate(self, file: pathlib.Path) -> float:
        """Return MS for each second of processor time."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        print(file, file=self.process.stdin, flush=True)
        seconds, self.delivered = json.loads(self.process.stdout.readline())
        return float(np.load(file, mmap_mode="r").size / 1e6 / seconds)


def _compare(name: str, folder: pathlib.Path, repeats: int, ours: Side, theirs: Side) -> str:
    file = folder / f"{name}.npy"
    if not file.exists():
        np.save(file, CASES[name].samples())
    peers = {"other": lambda: theirs.rate(file)}
    (row,) = compare(name, "", Effort(repeats, 1), lambda: ours.rate(file), peers)
    assert row.ratio is not None
    return (
        f"{name:14} {row.ours.median:7.2f} MS/s, {row.ratio.median:.2f} times the other's "
        f"[{row.ratio.low:.2f} to {row.ratio.high:.2f}]; "
        f"{ours.delivered} and {theirs.delivered} of {CASES[name].packets} packets"
    )


def main(other: str, names: list[str], folder: str, repeats: int = 7) -> None:
    """The samples are kept in `folder`, and those already there are used."""
    ours = Side(sys.executable)
    theirs = Side(os.path.abspath(f"{other}/run"), "python", DDWAVE_BUILD_DIR="")
    with ours.process, theirs.process:
        for name in names or CASES:
            print(_compare(name, pathlib.Path(folder), repeats, ours, theirs), flush=True)


if __name__ == "__main__":
    if (
        len(sys.argv) < 2
        or not os.path.isfile(f"{sys.argv[1]}/run")
        or set(sys.argv[2:]) - {*CASES}
    ):
        sys.exit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as spare:
        main(sys.argv[1], sys.argv[2:], spare)
