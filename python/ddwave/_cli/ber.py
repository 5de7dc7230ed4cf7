# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber`: error rates of waveforms against SNR."""

from __future__ import annotations

import argparse
import contextlib
import functools
import itertools
import math
import signal
import sys
from collections.abc import Callable
from typing import NamedTuple

from .. import _native
from .._channel.model import ChannelModel
from .._channel.timing import timed
from .._design.advice import advise
from .._design.alignment import align_best
from .._link.link import CODES, Link
from .._sweep import packets, results, runner, theory, workers
from .._sweep.trial import BER, BitTrial, Measure, Trial
from . import _arguments, _channel_flags

MAX_POINTS = 1000
MAX_SNR_DB = 100
MAX_BITS = 10**8
MAX_FADING_BITS = 10**7


class Curve(NamedTuple):
    trial: Trial
    settings: results.Row


def configure(parser: argparse.ArgumentParser) -> None:
    whole, add = _arguments.whole, parser.add_argument
    add(
        "--waveform",
        action="append",
        help="ofdm, best, or n=120,d=6,beta=7; repeat it to compare (default: ofdm and best)",
    )
    add(
        "--n",
        type=whole(2, _native.MAX_N),
        help="block length, where a waveform gives none (default: the first given, or 256)",
    )
    add("--channel", default="awgn", help=f"{_channel_flags.HELP} (default awgn)")
    add(
        "--modulation",
        type=str.lower,
        default="qpsk",
        help="bpsk, qpsk (default), 16qam, 64qam or 256qam",
    )
    add(
        "--snr",
        type=_snrs,
        default="0:12:2",
        metavar="FIRST:LAST:STEP",
        help="dB, the last included; or a list like 3,10,20 (default 0:12:2)",
    )
    add("--errors", type=whole(1), help="to collect at each point (default 1000; 100 with --code)")
    add("--max-bits", type=whole(1), help="at each point (default 1e8; 1e7 under fading)")
    add("--iterations", type=whole(0, 1000), help="0 is one tap (default 0; 16 with --code)")
    add("--cp-len", type=whole(0), help="prefix in samples (default: what the channel needs)")
    add("--csv", metavar="FILE", help="write each point as it finishes")
    _arguments.add_plot(parser, "draw the curves", "ber.png")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole(1, 1024), help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("packet error rates").add_argument
    add("--code", choices=CODES, help="send packets over the link; --samp-rate is then in symbols")
    add("--bytes", type=whole(1, _native.MAX_PAYLOAD), help="in a packet (default 500)")
    add("--max-packets", type=whole(1), help="at each point (default 2000)")
    _channel_flags.configure(parser)


def run(args: argparse.Namespace) -> int:
    _settle(args)
    names = [name.strip().lower() for name in args.waveform or ["ofdm", "best"]]
    given = [_arguments.waveform_fields(name) for name in names if name != "best"]
    n = args.n or next((_arguments.waveform(f"n={f['n']}", 2).n for f in given if "n" in f), 256)
    channel = _channel_flags.scenario(args, n)
    _arguments.check_outputs([args.csv, args.plot], [args.channel])
    curves = dict(_curve(name, n, channel, args) for name in names)
    mode = (
        f"{args.modulation}, code {args.code}, {args.bytes} bytes" if args.code else args.modulation
    )
    measures = [packets.PER, packets.INFORMED] if args.code else [BER]
    title = f"{_channel_flags.describe(channel)}; {mode}, " + (
        f"{args.iterations} iterations" if args.iterations else "one tap"
    )

    with contextlib.ExitStack() as stack:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        pool = stack.enter_context(
            workers.cluster(args.scheduler) if args.scheduler else workers.local(args.workers)
        )
        table = results.Table(args.csv and stack.enter_context(_open_csv(args.csv)))
        try:
            print(title, flush=True)
            _sweep(pool, curves, measures, channel, table, args)
            if args.code:
                _print_losses(table.rows)
        except KeyboardInterrupt:
            print(f"interrupted; {len(table.rows)} finished points are kept", file=sys.stderr)
            raise
        finally:
            if args.plot and table.rows:
                rates = [measure.rate for measure in measures]
                results.plot(args.plot, title, table.rows, rates, _theory(channel, args))
    return 0


_open_csv = functools.partial(open, mode="w", newline="", encoding="utf-8", errors="replace")


def _settle(args: argparse.Namespace) -> None:
    """Refuse the options of the other kind of sweep, and fill in this kind's defaults."""
    _native.bits_per_symbol(args.modulation)
    if args.code and args.max_bits:
        raise ValueError("--max-bits is for uncoded sweeps; with --code give --max-packets")
    if not args.code and (args.bytes or args.max_packets):
        raise ValueError(f"{'--bytes' if args.bytes else '--max-packets'} needs --code")
    if args.csv == "-":
        raise ValueError("--csv needs a file's name, since the table goes to standard output")
    for_packets = {"errors": 100, "iterations": 16, "bytes": 500, "max_packets": 2000}
    for name, value in (for_packets if args.code else {"errors": 1000, "iterations": 0}).items():
        if getattr(args, name) is None:
            setattr(args, name, value)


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


def _curve(name: str, n: int, channel: ChannelModel, args: argparse.Namespace) -> tuple[str, Curve]:
    """Return the label and the trial of one --waveform."""
    paths = channel.draw(args.seed)
    if name == "best":
        plan = advise(n, channel, args.seed).choice
        wave = plan.waveform
        label = f"best: d={wave.d} beta={wave.beta:.6g}"
        if wave.d == 1 and wave.beta == 0:
            plan, label = align_best(wave, paths), "best: ofdm"  # sampled as --waveform ofdm is
    else:
        wave = _arguments.waveform(name, n)
        plan = align_best(wave, paths)
        label = name if name == "ofdm" else _arguments.spell(wave).replace(",", " ")
    heard, needed = timed(paths, plan.delay)
    cp_len = needed if args.cp_len is None else args.cp_len
    if cp_len > wave.n:
        raise ValueError(
            f"a prefix of {cp_len} samples is longer than the block of n={wave.n}; "
            "raise n, or give a shorter --cp-len"
        )
    if cp_len < needed:
        print(f"warning: --cp-len {cp_len} is short; {label} needs {needed}", file=sys.stderr)
    settings: results.Row = {"n": wave.n, "d": wave.d, "beta": wave.beta, "cp_len": cp_len}
    settings |= {"modulation": args.modulation, "iterations": args.iterations}
    if args.code:
        link = Link(wave, cp_len, args.modulation, args.code)
        trial: Trial = packets.PacketTrial(channel, link, args.bytes, args.iterations)
        code = args.code if args.code == "none" else f"rate {args.code}"  # 1/2 reads as a date
        settings |= {"code": code, "bytes": args.bytes}
    else:
        power = channel.mean_power(heard)
        trial = BitTrial(channel, wave, plan.delay, cp_len, power, args.modulation, args.iterations)
    return label, Curve(trial, settings)


def _theory(
    channel: ChannelModel, args: argparse.Namespace
) -> tuple[str, Callable[[float], float]] | None:
    rayleigh = channel.fading and channel.name == "rayleigh"
    if args.code or not (rayleigh or channel.awgn):
        return None
    label = "theory, without Doppler" if rayleigh else "theory"
    return label, functools.partial(theory.bit_error_rate, args.modulation, rayleigh=rayleigh)


def _sweep(
    pool: workers.Workers,
    curves: dict[str, Curve],
    measures: list[Measure],
    channel: ChannelModel,
    table: results.Table,
    args: argparse.Namespace,
) -> None:
    from tqdm import tqdm

    limit = args.max_packets or args.max_bits or (MAX_FADING_BITS if channel.fading else MAX_BITS)
    goal, closed_form = runner.Goal(args.errors, limit), _theory(channel, args)
    points = list(itertools.product(args.snr, curves))
    width = max(map(len, [*curves, "waveform"]))
    (rate, errors, total), *others = measures
    line = (f"{{:<{width}}}{{:>8}}{{:>11}}{{:>23}}{{:>10}}{{:>12}}" + "{:>14}" * len(others)).format
    headings = rate.upper(), "95 % interval", "errors", total, "informed PER"
    print(line("waveform", "SNR dB", *headings), flush=True)
    layout = "{l_bar}{bar}| {elapsed}"
    with tqdm(total=len(points), bar_format=layout, leave=False, disable=None, miniters=0) as bar:

        def report(progress: float) -> None:
            bar.update(max(len(table.rows) + progress - bar.n - 1e-9, 0))

        for snr_db, label in points:
            trial, settings = curves[label]
            bar.set_description_str(f"{label} at {snr_db:g} dB")
            tallies = runner.measure(pool, trial, snr_db, args.seed, goal, report)
            row = {
                "waveform": label,
                "snr_db": snr_db,
                **results.columns(tallies, independent=channel.awgn or bool(args.code)),
                "theory": closed_form[1](snr_db) if closed_form else None,
                **settings,
                **{"channel": _channel_flags.describe(channel), "seed": args.seed},
            }
            table.add(row)
            interval = f"{row[f'{rate}_low']:.2e} to {row[f'{rate}_high']:.2e}"
            cells = f"{row[rate]:.3e}", interval, row[errors], row[total]
            more = (f"{row[other.rate]:.3e}" for other in others)
            with bar.external_write_mode():
                print(line(label, f"{snr_db:g}", *cells, *more), flush=True)


def _print_losses(rows: list[results.Row]) -> None:
    for label in dict.fromkeys(row["waveform"] for row in rows):
        own = [row for row in rows if row["waveform"] == label]
        real, informed = (packets.snr_needed(own, m) for m in (packets.PER, packets.INFORMED))
        if real is not None and informed is not None:
            print(
                f"{label}: PER {packets.LOSS_AT:g} at {real:.2f} dB, or at {informed:.2f} dB when "
                f"given the true channel: loss {real - informed:.2f} dB"
            )
