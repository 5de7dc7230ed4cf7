# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the manual. As a program, it stands in for `./run` in the manual's commands."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

from gnuradio.ddwave._cli import main, parse

ROOT = Path(__file__).parents[1]
SHORTER = {
    "ber": ["--workers", "1"],
    "bench": ["--quick"],
    "lab": ["--packets", "4"],
}


def blocks(page, language):
    found = re.findall(rf"^ *```{language}\n(.*?)^ *```$", page.read_text(), re.M | re.S)
    return [textwrap.dedent(block) for block in found]


def run(words):
    """Run a command with less work. One that names a radio or another machine is only parsed."""
    name, rest = words[0], words[1:]
    if name == "grc":
        return not (ROOT / rest[0]).is_file()  # test_examples.py compiles and runs them
    if name == "test":
        return subprocess.call([sys.executable, "-m", "pytest", "--co", *rest], cwd=ROOT)
    if any(re.match("uhd:|soapy:|pluto:|audio:|zmq:|tcp:", word) for word in rest):
        parse(words)
        return 0
    if name == "ber":
        rest += ["--max-packets", "8"] if "--code" in rest else ["--max-bits", "1e4"]
        for axis in {"--snr", "--ebn0"} & set(rest):  # in place of the page's many points
            rest += [axis, "12,20"]
    return main([name, *rest, *SHORTER.get(name, [])])


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    sys.exit(run(sys.argv[1:]))
