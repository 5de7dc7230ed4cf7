# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave demo`: the same data through one channel, as OFDM and as the matching waveform."""

from __future__ import annotations

import argparse
import math
import os
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .. import _native
from .._channel.path import Path
from .._design.design import Design, design
from .._gui.plane.figure import draw_lattice
from .._link.link import Link
from .._link.loopback import Loopback
from .._waveform.waveform import Waveform
from ._arguments import check_outputs, picture, quantity, whole

TEXT = (
    "A moving channel smears each symbol into its neighbours. If its paths lie on a lattice, the "
    "right waveform gathers them up again, and one multiplication per symbol undoes the channel."
)
N, CP_LEN, MODULATION, CODE = 256, 32, "16qam", "3/4"
PATHS = [Path(0, 0.2 / N, 0.86), Path(8, 0.8 / N, 0.43j), Path(20, 1.7 / N, -0.27)]
PACKET_BYTES, MIN_PACKETS, MAX_BYTES = 500, 300, 4_000_000


class Result(NamedTuple):
    name: str
    lost: int
    bit_error_rate: float
    evm_db: float
    samp_rate: float
    symbols: np.ndarray
    meta: list[dict[str, Any]]
    data: bytes | None  # if every part arrived


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", metavar="FILE", help="a file to send, up to 4 MB")
    what.add_argument("--message", metavar="TEXT", help="a text to send (default: a built-in one)")
    parser.add_argument("--snr", type=quantity, default=25, metavar="DB", help="(default 25)")
    parser.add_argument("--seed", type=whole(0), default=0, help="of the noise")
    parser.add_argument(
        "--plot", type=picture, default="ddwave-demo.png", help="(default %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    data = _data(args)
    if not -100 <= args.snr <= 200:
        raise ValueError(f"--snr {args.snr:g} must be from -100 to 200 dB")
    check_outputs([args.plot], [args.file] if args.file else [])
    parts = [data[at : at + PACKET_BYTES] for at in range(0, len(data), PACKET_BYTES)]
    packets = parts * math.ceil(MIN_PACKETS / len(parts))
    print(f"Sending {len(data)} bytes, in {len(packets)} packets of {MODULATION} at rate {CODE},")
    print(
        f"through {len(PATHS)} moving paths at {args.snr:g} dB SNR. The receiver is not told them."
    )

    def send(name: str, waveform: Waveform, iterations: int) -> Result:
        return _send(
            name, Link(waveform, CP_LEN, MODULATION, CODE), iterations, packets, parts, args
        )

    ofdm = send("OFDM, one tap", Waveform.ofdm(N), 0)
    if not ofdm.meta:
        raise ValueError(
            f"no header was read at {args.snr:g} dB, so no paths were found; raise --snr"
        )
    found = ofdm.meta[0]["paths"]
    best = design(N, found)
    wave = best.waveform
    print(f"It found {len(found)}, and they call for d={wave.d}, beta={wave.beta:.4g}.\n")
    matched = send("matching, one tap", wave, 0)
    results = [ofdm, matched, send("OFDM, iterating", Waveform.ofdm(N), 16)]

    print(f"{'':18}{'packets lost':>14}{'raw BER':>10}{'EVM':>11}{'speed':>13}")
    for r in results:
        print(
            f"{r.name:18}{f'{r.lost}/{len(packets)}':>14}{r.bit_error_rate:10.1e}"
            f"{r.evm_db:8.1f} dB{r.samp_rate / 1e6:8.1f} MS/s"
        )
    outcome = "arrived" if matched.data == data else "did not arrive"
    print(f"\nWith the matching waveform the data {outcome} whole.")
    if matched.data and not args.file:
        print(f"  {matched.data.decode(errors='backslashreplace')}")
    _draw(args.plot, best, found, [ofdm, matched])
    print(f"Picture: {args.plot}")
    return 0


def _data(args: argparse.Namespace) -> bytes:
    if args.file:
        with open(args.file, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    else:
        data = os.fsencode(TEXT if args.message is None else args.message)
    name = args.file or "the message"
    if not data:
        raise ValueError(f"{name} is empty; there is nothing to send")
    if len(data) > MAX_BYTES:
        raise ValueError(f"{name} is over {MAX_BYTES} bytes; `ddwave tx` takes any size")
    return data


def _send(
    name: str,
    link: Link,
    iterations: int,
    packets: list[bytes],
    parts: list[bytes],
    args: argparse.Namespace,
) -> Result:
    """Run the blocks. Errors are counted against what a clean copy of each burst carries."""
    loop = Loopback(link, PATHS, args.snr, iterations, ["pdus", "symbols"], args.seed)
    samp_rate = loop.run(packets)
    arrived = {meta["sequence"]: data.tobytes() for meta, data in loop.received("pdus")}
    copies = {number % len(parts): payload for number, payload in arrived.items()}
    whole_data = b"".join(copies[k] for k in sorted(copies)) if len(copies) == len(parts) else None

    heard = list(loop.received("symbols", MIN_PACKETS))
    got, sent = [np.zeros(0, np.complex64)], [np.zeros(0, np.uint8)]
    for meta, symbols in heard:
        (clean,) = link.decode(link.encode(packets[meta["sequence"]]))
        got.append(symbols)
        sent.append(_native.demap_symbols(clean.symbols, MODULATION))
    symbols, bits = np.concatenate(got), np.concatenate(sent)
    errors = _native.demap_symbols(symbols, MODULATION) != bits
    misses = abs(symbols - _native.map_bits(bits, MODULATION)) ** 2
    return Result(
        name,
        sum(arrived.get(number) != payload for number, payload in enumerate(packets)),
        float(errors.mean()) if heard else math.nan,
        10 * math.log10(misses.mean()) if heard else math.nan,
        samp_rate,
        symbols,
        [meta for meta, _ in heard],
        whole_data,
    )


def _draw(name: str, best: Design, found: list[Path], results: list[Result]) -> None:
    figure = Figure(figsize=(11, 3.7), dpi=100, layout="constrained")
    plane, *panels = figure.subplots(1, 3, width_ratios=[1.25, 1, 1])
    draw_lattice(plane, best.waveform, found, best.delay, best.doppler)
    plane.set(title="The paths found, on the matching lattice", xlabel="delay (symbols)")
    plane.legend(loc="upper left")
    for panel, result, colour in zip(panels, results, ["C3", "C2"]):
        shown = result.symbols[:: max(1, result.symbols.size // 8000)]
        panel.plot(shown.real, shown.imag, ".", color=colour, markersize=2, alpha=0.4)
        panel.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal", xlabel="I", ylabel="Q")
        panel.set_title(f"{result.name}: EVM {result.evm_db:.1f} dB")
    figure.savefig(name)
