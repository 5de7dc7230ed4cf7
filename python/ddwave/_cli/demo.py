# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave demo`: the same data through one channel, as OFDM and as the matching waveform."""

from __future__ import annotations

import argparse
import os

from .._channel.path import Path
from .._counting.plan import known_payload
from .._design.design import design
from .._gui.pictures import draw_demo
from .._io.outputs import check_outputs
from .._link.delivery import Delivery, deliver, packets_of
from .._link.link import Link
from .._waveform.waveform import Waveform
from ._arguments import picture, quantity, whole

TEXT = (
    "A moving channel smears each symbol into its neighbours. If its paths lie on a lattice, the "
    "right waveform gathers them up again, and one multiplication per symbol undoes the channel."
)
N, CP_LEN, MODULATION, CODE = 256, 32, "16qam", "3/4"
PATHS = [Path(0, 0.2 / N, 0.86), Path(8, 0.8 / N, 0.43j), Path(20, 1.7 / N, -0.27)]
PACKET_BYTES, MAX_BYTES = 500, 4_000_000
MEASURED = 40  # packets behind the bit error rate and the EVM


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", metavar="FILE", help="a file to send, up to 4 MB")
    what.add_argument("--message", metavar="TEXT", help="a text to send (default: a built-in one)")
    parser.add_argument(
        "--snr", type=quantity, default=25, metavar="DB", help="the SNR in dB (default 25)"
    )
    parser.add_argument("--seed", type=whole(0), default=0, help="picks the noise (default 0)")
    parser.add_argument(
        "--plot",
        type=picture,
        default="ddwave-demo.png",
        metavar="FILE",
        help="where to draw the paths and the symbols (default %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    data = _data(args)
    if not -100 <= args.snr <= 200:
        raise ValueError(f"--snr {args.snr:g} must be from -100 to 200 dB")
    check_outputs([args.plot], [args.file] if args.file else [])
    parts = [data[at : at + PACKET_BYTES] for at in range(0, len(data), PACKET_BYTES)]
    packets = packets_of(parts)
    print(f"Sending {len(data)} bytes, in {len(packets)} packets of {MODULATION} at rate {CODE},")
    print(
        f"through {len(PATHS)} moving paths at {args.snr:g} dB SNR. The receiver is not told them."
    )

    known = [known_payload(sequence, PACKET_BYTES) for sequence in range(MEASURED)]

    def send(name: str, waveform: Waveform, iterations: int) -> Delivery:
        link = Link(waveform, CP_LEN, MODULATION, CODE)
        return deliver(name, parts, known, link, PATHS, args.snr, iterations, args.seed)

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
    draw_demo(args.plot, best, found, [ofdm, matched])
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
