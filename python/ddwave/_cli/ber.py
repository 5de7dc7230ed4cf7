# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber`: error rates of waveforms against SNR."""

from __future__ import annotations

import argparse
import itertools
import math
import sys
from collections.abc import Callable, Iterator

from .. import _native
from .._channel.antennas import CORRELATIONS
from .._channel.ensemble import CHANNELS
from .._io.csv_rows import Row
from .._link.link import CODES, MAX_ITERATIONS
from .._sweep import packets
from .._sweep.estimators import ESTIMATORS
from .._sweep.pilot_trial import LOSSES_AT, NMSE
from .._sweep.settings import (
    HEARD,
    MAX_BLOCKS,
    MAX_POINTS,
    MAX_SNR_DB,
    MAX_WORKERS,
    WAVEFORMS,
    SweepSettings,
)
from .._sweep.sweep import Report, Sweep
from .._waveform.detection import DETECTORS
from .._waveform.names import FORMS
from . import _arguments, _channel_flags, _pilot_flags
from ._streams import tell

AXES = {"snr_db": "SNR dB", "ebn0_db": "Eb/N0 dB"}


def configure(parser: argparse.ArgumentParser) -> None:
    whole, add = _arguments.whole, parser.add_argument
    add(
        "--waveform",
        action="append",
        help=f"best (what `ddwave design` recommends), {FORMS}; repeat it to compare "
        "(default: ofdm and best)",
    )
    add(
        "--n",
        type=whole(2, _native.MAX_N),
        help="symbols in a block, for a waveform whose name does not say "
        "(default: as in the first name that does, or 256)",
    )
    add("--channel", default="awgn", help=f"{CHANNELS} (default awgn)")
    add(
        "--modulation",
        type=str.lower,
        default="qpsk",
        help="bpsk, qpsk (default), 16qam, 64qam or 256qam",
    )
    add(
        "--snr",
        type=lambda text: HEARD if text.strip().lower() == HEARD else _snrs(text),
        metavar="FIRST:LAST:STEP",
        help="the SNRs in dB, with LAST included, or a list like 3,10,20, or "
        f"{HEARD} for the one at which rx --trace heard the channel (default 0:12:2)",
    )
    add(
        "--ebn0",
        type=_snrs,
        nargs="?",
        const=[],
        metavar="FIRST:LAST:STEP",
        help="show Eb/N0 in place of SNR; with values, measure at those",
    )
    add(
        "--detector",
        action="append",
        type=str.lower,
        choices=DETECTORS,
        help="one-tap divides each symbol by its gain; lmmse also undoes the interference between "
        "symbols, and cg approaches it by conjugate gradients; ep is expectation propagation; "
        "repeat it to compare (default one-tap; cg with --iterations)",
    )
    add(
        "--errors",
        type=whole(1),
        help="end a point after this many wrong bits (default 1000), "
        "or with --code lost packets (100)",
    )
    add(
        "--max-bits",
        type=whole(1),
        help="end a point after this many bits (default 1e8; 1e7 under fading)",
    )
    add(
        "--iterations",
        type=whole(0, MAX_ITERATIONS),
        help="the most steps for cg (default 100; 16 with --code) or ep (10); 0 is one tap",
    )
    add("--cp-len", type=whole(0), help="prefix in samples (default: what the channel needs)")
    add(
        "--antennas",
        type=whole(1, _native.MAX_ANTENNAS),
        default=1,
        metavar="N",
        help="receive antennas, each at the SNR; a .npz or .mat file gives them from --link on",
    )
    add(
        "--correlation",
        type=lambda text: text if text.lower() in CORRELATIONS else _arguments.quantity(text),
        metavar="LEVEL",
        help="of a profile's fading at those antennas: low (default), medium, high, or 0 to 1",
    )
    # These stood for --code before --correlation came.
    add("--co", dest="code", choices=CODES, help=argparse.SUPPRESS)
    add("--csv", metavar="FILE", help="write each point to this file as it finishes")
    _arguments.add_plot(parser, "draw the curves", "ber.png")
    add("--label", action="append", metavar="TEXT", help="a curve's name; give one for each")
    add(
        "--title",
        metavar="TEXT",
        help="the title of the table and the plot (default: the settings)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=whole(1, MAX_WORKERS),
        help="how many processes to use (default: one for each core)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("packet error rates").add_argument
    add(
        "--code",
        choices=CODES,
        help="send packets with this code, to a receiver that must learn the channel",
    )
    add("--bytes", type=whole(1, _native.MAX_PAYLOAD), help="bytes in a packet (default 500)")
    add("--max-packets", type=whole(1), help="end a point after this many packets (default 2000)")
    text = "the carrier, as in sound: each path stretches time by its Doppler over this"
    add("--stretch", type=_arguments.rate, metavar="HZ", help=text)
    purpose = "the channel is then estimated too; repeat it to compare"
    add = _pilot_flags.configure(parser, purpose, action="append").add_argument
    add(
        "--estimator",
        action="append",
        type=str.lower,
        choices=ESTIMATORS,
        help="lmmse (default) fits paths to the pilots and to its decisions on the data, and "
        "pilots-only leaves those out; threshold is the papers' estimator for an embedded pilot; "
        "with known there is no estimate; repeat it to compare",
    )
    add(
        "--blocks",
        type=whole(1, MAX_BLOCKS),
        help="how many blocks in a row an estimator learns from (default 8)",
    )
    # These stood for --bytes and --max-bits before --blocks and --max-bins came.
    add("--b", dest="bytes", type=whole(1, _native.MAX_PAYLOAD), help=argparse.SUPPRESS)
    add("--max-b", "--max-bi", dest="max_bits", type=whole(1), help=argparse.SUPPRESS)
    _channel_flags.configure(parser)


def run(args: argparse.Namespace) -> int:
    settings = _settings(args)
    if args.csv == "-":
        raise ValueError("--csv needs a file's name, since the table goes to standard output")
    sweep = Sweep(settings, lambda text: print(f"warning: {text}", file=sys.stderr))
    with sweep.running() as measure:
        try:
            print(sweep.title(), flush=True)
            _print_table(sweep, measure)
            if settings.coded or sweep.estimates:
                _print_losses(sweep, (packets.LOSS_AT,) if settings.coded else LOSSES_AT)
            for floor in sweep.floors():
                print(f"warning: {floor}", file=sys.stderr)
        except KeyboardInterrupt:
            tell(f"interrupted; {len(sweep.rows)} finished points are kept")
            raise
    return 0


def _settings(args: argparse.Namespace) -> SweepSettings:
    return SweepSettings(
        waveforms=args.waveform or list(WAVEFORMS),
        channel=args.channel,
        link=args.link,
        antennas=args.antennas,
        correlation=args.correlation,
        stretch=args.stretch,
        snr_db=args.snr,
        ebn0_db=args.ebn0,
        detectors=args.detector or [],
        pilots=args.pilots or [],
        estimators=args.estimator or [],
        max_delay=args.max_delay,
        max_bins=args.max_bins,
        blocks=args.blocks,
        labels=args.label or [],
        title=args.title,
        n=args.n,
        samp_rate=args.samp_rate,
        profile_options=_channel_flags.profile_options(args),
        modulation=args.modulation,
        code=args.code,
        bytes=args.bytes,
        iterations=args.iterations,
        cp_len=args.cp_len,
        errors=args.errors,
        max_bits=args.max_bits,
        max_packets=args.max_packets,
        seed=args.seed,
        csv=args.csv,
        plot=args.plot,
        workers=args.workers,
        scheduler=args.scheduler,
    )


def _snrs(text: str) -> list[float]:
    ranged = ":" in text
    values = [_arguments.quantity(part) for part in text.split(":" if ranged else ",")]
    if ranged:
        first, last, step = [*values, 1][:3]
        if len(values) > 3 or step <= 0 or last < first:
            raise argparse.ArgumentTypeError(f"{text!r} must rise as FIRST:LAST:STEP, like 0:20:5")
        steps = math.ceil(min((last - first) / step, MAX_POINTS) - 1e-9)
        values = [*(round(first + k * step, 9) for k in range(steps)), last]
    if len(values) > MAX_POINTS or max(map(abs, values)) > MAX_SNR_DB:
        raise argparse.ArgumentTypeError(
            f"{text!r} must give at most {MAX_POINTS} points, from -{MAX_SNR_DB} to {MAX_SNR_DB} dB"
        )
    return sorted(set(values))


def _print_table(sweep: Sweep, measure: Callable[[Report], Iterator[Row]]) -> None:
    from tqdm import tqdm

    # Its thread is joined at exit, and would wait for ever on a lock that Ctrl-C left held.
    tqdm.monitor_interval = 0
    width = max(map(len, [*sweep.curves, "waveform"]))
    (rate, errors, total), *others = sweep.measures
    added = "{:>14}" * len(others) + "{:>9}" * sweep.estimates
    line = (f"{{:<{width}}}{{:>9}}{{:>11}}{{:>23}}{{:>10}}{{:>12}}" + added).format
    headings = rate.upper(), "95 % interval", "errors", total, f"informed {rate.upper()}", "NMSE dB"
    print(line("waveform", AXES[sweep.axis], *headings), flush=True)
    count, layout = len(sweep.points), "{l_bar}{bar}| {elapsed}"
    with tqdm(total=count, bar_format=layout, leave=False, disable=None, miniters=0) as bar:

        def report(label: str, snr_db: float, progress: float) -> None:
            bar.set_description_str(f"{label} at {snr_db:.4g} dB", refresh=progress == 0)
            bar.update(max(len(sweep.rows) + progress - bar.n - 1e-9, 0))

        for row in measure(report):
            low, high = row[f"{rate}_low"], row[f"{rate}_high"]
            interval = f"{low:.2e} to {high:.2e}" if low else f"0 to {high:.2e}"
            cells = f"{row[rate]:.3e}", interval, row[errors], row[total]
            more = [f"{row[other.rate]:.3e}" for other in others]
            more.append("" if row.get(NMSE.rate) is None else f"{row[NMSE.rate]:.1f}")
            with bar.external_write_mode():
                print(
                    line(row["label"], f"{round(row[sweep.axis], 3):g}", *cells, *more), flush=True
                )


def _print_losses(sweep: Sweep, rates: tuple[float, ...]) -> None:
    name = sweep.measures[0].rate.upper()
    for label, rate in itertools.product(sweep.curves, rates):
        own = [row for row in sweep.rows if row["label"] == label]
        real, informed = (packets.snr_needed(own, m, sweep.axis, rate) for m in sweep.measures)
        told = sweep.estimates and not sweep.curves[label].estimates
        if real is not None and informed is not None and not told:
            print(
                f"{label}: {name} {rate:g} at {real:.2f} dB, or at {informed:.2f} dB when "
                f"given the true channel: loss {real - informed:.2f} dB"
            )
