# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws drive.png: `./run python docs/img/drive_figure.py [LOG]`. LOG keeps its log."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests"))
import drive  # noqa: E402

WAVEFORMS, COUNT, INTERVAL = ["ofdm", "otfs", "afdm"], 180, 0.1


def ddwave(*words):
    return [str(word) for word in (ROOT / "run", *words)]


with tempfile.TemporaryDirectory() as folder:
    sent, log = f"{folder}/sent", sys.argv[1] if sys.argv[1:] else f"{folder}/drive.jsonl"
    turns = [f"--waveform={name}" for name in WAVEFORMS]
    flags = ["--count", COUNT, "--modulation", "16qam", "--packet-size", 1000]
    subprocess.run(ddwave("tx", "--test", *turns, *flags, "--to", f"{sent}.sigmf-meta"), check=True)
    listen = ddwave("rx", "--test", "--from", "-", "--samp-rate", drive.RATE, "--log", log)
    with subprocess.Popen(listen, stdin=subprocess.PIPE) as rx:
        drive.drive(np.random.default_rng(1), drive.bursts_of(sent), INTERVAL, rx.stdin)
    subprocess.run(ddwave("report", log, "--plot", ROOT / "docs/img/drive.png"), check=True)
