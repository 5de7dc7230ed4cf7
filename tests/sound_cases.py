# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/sound.md: ./run python tests/sound_cases.py DRAWS [CASE ...]

Each draw is another channel, through which `tx` sends a file of five packets to `rx`.
"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import acoustics
import numpy as np
from gnuradio import ddwave
from scipy.io import wavfile

PACKETS, SIZE = 5, 192
WAVED = partial(acoustics.room, speed=1, echo_db=-10)
CASES = {  # the channel, the carrier and the waveform
    "waved": (WAVED, None, "ofdm"),
    "waved-2": (partial(WAVED, speed=2), None, "ofdm"),
    "waved-3": (partial(WAVED, speed=3, hertz=2), None, "ofdm"),
    "still": (partial(acoustics.room, reverb_db=0), None, "ofdm"),
    "still+6": (partial(acoustics.room, reverb_db=6), None, "ofdm"),
    **{f"water-{w}": (acoustics.water, 12e3, w) for w in ("ofdm", "otfs", "afdm")},
    **{
        f"apart-{apart}-{w}": (partial(acoustics.water, speed=1.5, apart=apart), 12e3, w)
        for apart in (0.5, 2)
        for w in ("ofdm", "otfs")
    },
}


def delivered(case, seed, folder):
    """Return how many of the file's PACKETS came, and the log."""
    channel, carrier, waveform = CASES[case]
    rng, tuning = np.random.default_rng([seed, *case.encode()]), ddwave.Tuning(freq=carrier)
    file, sound, log = (Path(folder, name) for name in ("in", "a.wav", "log"))
    file.write_bytes(rng.bytes(PACKETS * SIZE))
    link = ddwave.Link(ddwave.named_waveform(waveform, 512), 120, "qpsk", "ldpc-1/3")
    ddwave.send_file(file, sound, None if waveform == "ofdm" else link, tuning=tuning)
    rate, x = wavfile.read(sound)
    x = x[: round(rate * (0.3 + 1.28 * PACKETS))]  # without the end packets
    wavfile.write(sound, rate, channel(rng, x / 32768, rate).astype(np.float32))
    got = ddwave.receive_file(sound, Path(folder, f"{case}{seed}"), tuning=tuning, log=log)
    return got.arrived // SIZE, [json.loads(line) for line in log.read_text().splitlines()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for case in sys.argv[2:] or CASES:
            began = time.process_time()
            counts = [delivered(case, seed, folder)[0] for seed in range(int(sys.argv[1]))]
            spent = time.process_time() - began
            print(
                f"{case}: {sum(counts)} of {PACKETS * len(counts)} {counts}, {spent:.0f} s",
                flush=True,
            )
