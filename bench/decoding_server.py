# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes each file that a line of its input names, and answers with what that took.

`versus.py` runs it under any release, so it uses only what the first one had.
"""

from __future__ import annotations

import json
import sys
import time

import numpy as np
from gnuradio.ddwave import Link, Waveform

if __name__ == "__main__":
    link = Link(Waveform(256), 32)
    for line in sys.stdin:
        samples = np.load(line.rstrip("\n"))
        began = time.process_time()
        packets = link.decode(samples)
        print(json.dumps([time.process_time() - began, len(packets)]), flush=True)
