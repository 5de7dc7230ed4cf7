# SPDX-License-Identifier: GPL-3.0-or-later
"""What a packet's delay-Doppler map costs, beside decoding that packet."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gnuradio.ddwave import Link, Path, Waveform
from gnuradio.ddwave._link.channel_map import measure_map

from .echoes import STILL, UNIT, eva, heard
from .measure import Effort, Row, check, compare, per_cpu_second

SNR_DB = 40
SHAPES = [(256, 32, 500), (256, 32, 8192), (64, 16, 8192), (127, 127, 8192)]  # n, prefix, bytes


def _rows(effort: Effort, link: Link, length: int, name: str, paths: list[Path]) -> list[Row]:
    rng = np.random.default_rng(2)
    payloads = [rng.bytes(length) for _ in range(effort.of(20_000 / length))]
    y = heard(link, payloads, paths, SNR_DB)
    packets = link.decode(y, sense=True)
    check([packet.payload for packet in packets] == payloads, "Link.decode")
    for found in (packet.map for packet in packets):
        check(found and abs(found.taps).max() <= 20, "a map has false taps")

    def measure() -> None:
        for packet in packets:
            measure_map(link, y, packet.payload, packet.meta)

    return compare(
        f"decoding {length} bytes, n = {link.waveform.n}, prefix {link.cp_len}, {name}",
        UNIT,
        effort,
        lambda: per_cpu_second(len(packets), lambda: link.decode(y)),
        {"their maps": lambda: per_cpu_second(len(packets), measure)},
    )


def maps(effort: Effort) -> Iterator[Row]:
    """The first side decodes, so each ratio is a map's cost in decodings."""
    for n, cp_len, length in SHAPES:
        link = Link(Waveform(n), cp_len)
        moving = [Path(0.3, 0, 0.86), Path(3.7, 0.1 / n, 0.43j), Path(8, -0.2 / n, 0.26)]
        for name, paths in {**STILL, "three moving paths": moving}.items():
            yield from _rows(effort, link, length, name, paths)
    yield from _rows(effort, Link(Waveform(256), 32), 500, "EVA at 0.3 bins", eva(0.3))
