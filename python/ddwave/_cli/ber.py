# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber`: error rates of waveforms against SNR."""

from __future__ import annotations

import argparse
import contextlib
import functools
import itertools
import math
import re
import signal
import sys
from collections.abc import Callable

from .. import _native
from .._advice import advise
from .._scenario import Scenario
from .._sweep import results, runner, theory, workers
from .._sweep.trial import BER, BitTrial
from .._timing import aligned, timed
from . import _arguments, _channel

MAX_POINTS = 1000
MAX_SNR_DB = 100
MAX_BITS = 10**8
MAX_FADING_BITS = 10**7


def configure(parser: argparse.ArgumentParser) -> None:
    whole, add = _arguments.whole, parser.add_argument
    # Otherwise argparse takes the range in `--snr -5:5:1` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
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
    add("--channel", default="awgn", help=f"{_channel.HELP} (default awgn)")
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
    add("--errors", type=whole(1), default=1000, help="to collect at each point (default 1000)")
    add("--max-bits", type=whole(1), help="at each point (default 1e8; 1e7 under fading)")
    add("--iterations", type=whole(0, 1000), default=0, help="of the demodulator (default 0)")
    add("--cp-len", type=whole(0), help="prefix in samples (default: what the channel needs)")
    add("--csv", metavar="FILE", help="write each point as it finishes")
    _arguments.add_plot(parser, "draw the curves", "ber.png")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole(1, 1024), help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _channel.configure(parser)


def run(args: argparse.Namespace) -> int:
    _native.bits_per_symbol(args.modulation)
    names = [name.strip().lower() for name in args.waveform or ["ofdm", "best"]]
    given = [_arguments.waveform_fields(name) for name in names if name != "best"]
    n = args.n or next((_arguments.waveform(f"n={f['n']}", 2).n for f in given if "n" in f), 256)
    channel = _channel.scenario(args, n)
    _arguments.check_outputs([args.csv, args.plot], [args.channel])
    trials = dict(_trial(name, n, channel, args) for name in names)
    title = f"{_channel.describe(channel)}; {args.modulation}, " + (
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
            _sweep(pool, trials, channel, table, args)
        except KeyboardInterrupt:
            print(f"interrupted; {len(table.rows)} finished points are kept", file=sys.stderr)
            raise
        finally:
            if args.plot and table.rows:
                curve = _theory(channel, args.modulation)
                results.plot(args.plot, title, table.rows, BER.rate, curve)
    return 0


_open_csv = functools.partial(open, mode="w", newline="", encoding="utf-8", errors="replace")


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


def _trial(name: str, n: int, channel: Scenario, args: argparse.Namespace) -> tuple[str, BitTrial]:
    """Return the label and the trial of one --waveform."""
    paths = channel.draw(args.seed)
    if name == "best":
        plan = advise(n, channel, args.seed).choice
        wave = plan.waveform
        label = "best: " + (
            f"d={wave.d} beta={wave.beta:.6g}" if wave.d > 1 or wave.beta else "ofdm"
        )
    else:
        wave = _arguments.waveform(name, n)
        plan = aligned(wave, paths)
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
    power = channel.mean_power(heard)
    return label, BitTrial(
        channel, wave, plan.delay, cp_len, power, args.modulation, args.iterations
    )


def _theory(channel: Scenario, modulation: str) -> tuple[str, Callable[[float], float]] | None:
    rayleigh = channel.fading and channel.name == "rayleigh"
    if not (rayleigh or channel.awgn):
        return None
    label = "theory, without Doppler" if rayleigh else "theory"
    return label, functools.partial(theory.bit_error_rate, modulation, rayleigh=rayleigh)


def _sweep(
    pool: workers.Workers,
    trials: dict[str, BitTrial],
    channel: Scenario,
    table: results.Table,
    args: argparse.Namespace,
) -> None:
    from tqdm import tqdm

    limit = args.max_bits or (MAX_FADING_BITS if channel.fading else MAX_BITS)
    goal, curve = runner.Goal(args.errors, limit), _theory(channel, args.modulation)
    points = list(itertools.product(args.snr, trials))
    width = max(map(len, [*trials, "waveform"]))
    line = f"{{:<{width}}}{{:>8}}{{:>11}}{{:>23}}{{:>10}}{{:>12}}".format
    print(line("waveform", "SNR dB", "BER", "95 % interval", "errors", "bits"), flush=True)
    layout = "{l_bar}{bar}| {elapsed}"
    with tqdm(total=len(points), bar_format=layout, leave=False, disable=None, miniters=0) as bar:

        def report(progress: float) -> None:
            bar.update(max(len(table.rows) + progress - bar.n - 1e-9, 0))

        for snr_db, label in points:
            trial, wave = trials[label], trials[label].waveform
            bar.set_description_str(f"{label} at {snr_db:g} dB")
            tallies = runner.measure(pool, trial, snr_db, args.seed, goal, report)
            row = {
                "waveform": label,
                "snr_db": snr_db,
                **results.columns(tallies, independent=channel.awgn),
                "theory": curve[1](snr_db) if curve else None,
                **{"n": wave.n, "d": wave.d, "beta": wave.beta, "cp_len": trial.cp_len},
                **{"modulation": args.modulation, "iterations": args.iterations},
                **{"channel": _channel.describe(channel), "seed": args.seed},
            }
            table.add(row)
            rates = f"{row['ber']:.3e}", f"{row['ber_low']:.2e} to {row['ber_high']:.2e}"
            with bar.external_write_mode():
                print(line(label, f"{snr_db:g}", *rates, row["errors"], row["bits"]), flush=True)
