# SPDX-License-Identifier: GPL-3.0-or-later
"""Fails if a file of `lib/` includes one that is not in its own folder or in a row above it."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROWS = [
    ["dsp"],
    ["coding", "channel"],
    ["waveform"],
    ["equalizer", "link"],
    ["estimation"],
    ["receiver", "chain", "sensing"],
    ["blocks"],
]
ROW_OF = {folder: row for row, folders in enumerate(ROWS) for folder in folders}
INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*["<]([^">]+)', re.M)


def faults(lib: Path) -> Iterator[str]:
    for file in sorted(lib.glob("*/**/*")):
        if file.suffix not in (".cc", ".h", ".inc"):
            continue
        name = file.relative_to(lib)
        own = name.parts[0]
        if own not in ROW_OF:
            yield f"lib/{name}: give {own}/ its row in .ci/layers.py"
            continue
        for included in INCLUDE.findall(file.read_text()):
            other = included.split("/")[0]
            if ".." in included.split("/"):
                yield f"lib/{name}: name {included} from lib/ on"
            elif other != own and ROW_OF.get(other, -1) >= ROW_OF[own]:
                yield f"lib/{name}: {own}/ may not include {included}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
