# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave design`: which waveform suits a channel, and by how much."""

from __future__ import annotations

import argparse
import json
import math
import sys
from typing import Any

from .. import _native
from .._channel.ensemble import CHANNELS, Ensemble, ensemble_of
from .._channel.path import Path
from .._channel.timing import timed
from .._design.advice import MARGIN_DB, OTHER_DRAWS, Advice, advise, name_family, sir_db, spell_sir
from .._design.design import Design
from .._gui.pictures import draw_advice
from .._io.outputs import check_outputs
from .._messages import counted
from .._signals import held
from .._waveform.names import short_name, spell
from . import _arguments, _channel_flags


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Waveforms are ranked by the signal-to-interference ratio (SIR) that is left when the "
        "receiver only divides each symbol by its gain (one tap). A waveform's lattice is the set "
        "of delays and Dopplers at which paths cause no interference: d is its step in delay, "
        "and beta the Doppler, in subcarriers, by which it rises with each step."
    )
    parser.add_argument("channel", metavar="FILE|PROFILE", help=CHANNELS)
    parser.add_argument(
        "--n",
        type=_arguments.whole(2, _native.MAX_N),
        default=256,
        help="symbols in a block (default 256)",
    )
    _arguments.add_plot(parser, "draw the paths on the best lattice and on OFDM's", "design.png")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object in place of the table"
    )
    _channel_flags.configure(parser)


def run(args: argparse.Namespace) -> int:
    options = _channel_flags.profile_options(args)
    channel = ensemble_of(args.channel, args.samp_rate, args.n, options, args.link)
    check_outputs([args.plot], [args.channel])
    paths = channel.draw(args.seed)
    advice = advise(args.n, channel, args.seed)
    with held():
        _report(args, channel, paths, advice)
    return 0


def _report(args: argparse.Namespace, channel: Ensemble, paths: list[Path], advice: Advice) -> None:
    title = channel.describe() + (f", draw of seed {args.seed}" if channel.fading else "")
    verdict = _verdict(advice, channel.fading)
    if args.json:
        report = {
            **_entry(advice.choice, paths),
            "beats_ofdm": advice.beats_ofdm,
            "gain_db": _finite(advice.gain_db),
            "ofdm_sir_db": _finite(sir_db(advice.ofdm.leakage)),
            "verdict": verdict,
            "channel": channel.name,
            "samp_rate": channel.samp_rate,
            "seed": args.seed,
            "ranking": [_entry(each, paths) for each in advice.ranking],
        }
        print(json.dumps(report, allow_nan=False))
    else:
        count = channel.trace.delays.size if channel.trace else len(paths)
        print(f"{title}: {counted(count, 'path')}, n = {args.n}, one tap\n")
        _print_ranking(advice, paths)
        print(f"\n{verdict}")
    prefix = timed(paths, advice.choice.delay)[1]
    if prefix > args.n:
        print(
            f"warning: the channel needs a prefix of {prefix} samples, longer than the block, so "
            f"these figures cannot be reached; raise --n to at least {prefix}",
            file=sys.stderr,
        )
    if args.plot:
        draw_advice(args.plot, title, advice, paths)
        print(f"wrote {args.plot}", file=sys.stderr)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _entry(result: Design, paths: list[Path]) -> dict[str, Any]:
    return {
        "n": result.waveform.n,
        "d": result.waveform.d,
        "beta": result.waveform.beta,
        "family": name_family(result),
        "name": short_name(result.waveform, result.waveform.n),
        "delay": result.delay,
        "doppler": result.doppler,
        "leakage": result.leakage,
        "sir_db": _finite(sir_db(result.leakage)),
        "cp_len": timed(paths, result.delay)[1],
    }


def _print_ranking(advice: Advice, paths: list[Path]) -> None:
    row = "{:<18}{:>6}{:>13}{:>11}{:>8}  {}".format
    print(row("waveform", "d", "beta", "SIR", "prefix", "--waveform"))
    for each in advice.ranking:
        wave = each.waveform
        print(
            row(
                name_family(each),
                wave.d,
                f"{wave.beta:.6g}",
                spell_sir(each),
                timed(paths, each.delay)[1],
                short_name(wave, wave.n),
            )
        )


def _verdict(advice: Advice, fading: bool) -> str:
    best, ofdm = advice.ranking[0], advice.ofdm
    draws = f" on the worst of {OTHER_DRAWS + 1} draws" if fading else ""
    if best is ofdm:
        return "Nothing beats OFDM on this channel."
    if not advice.beats_ofdm:
        return (
            f"Nothing beats OFDM on this channel: the best edge, {advice.gain_db:.1f} dB{draws}, "
            f"is under {MARGIN_DB:g} dB."
        )
    gain = f"gains {advice.gain_db:.1f} dB over OFDM{draws}"
    return (
        f"Use {spell(best.waveform)} ({name_family(best)}): "
        f"it {gain if math.isfinite(advice.gain_db) else 'is exact, and OFDM is not'}.\n"
        f"That shows once the SNR nears OFDM's SIR of {spell_sir(ofdm)}."
    )
