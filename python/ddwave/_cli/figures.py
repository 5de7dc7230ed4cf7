# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave figures`: the effective matrix, the pilots, the peaks and the spectrum of waveforms."""

from __future__ import annotations

import argparse

import numpy as np

from .._channel.ensemble import CHANNELS, Ensemble, ensemble_of
from .._channel.timing import timed
from .._checks import real_in
from .._design.choice import choose, first_length
from .._design.design import Design
from .._design.pilot_plan import plan_pilots
from .._gui.figures import Portrait, draw_portraits, shrink
from .._gui.pilot_pattern import pattern_of
from .._io.outputs import check_outputs
from .._link.link import MODULATIONS
from .._link.loopback import ROLL_OFF
from .._signals import allowed, held
from .._waveform.envelope import measure_envelope
from .._waveform.names import FORMS
from .._waveform.pilots import Pilots
from . import _arguments, _channel_flags, _pilot_flags
from ._streams import tell

WAVEFORMS = ["ofdm", "otfs", "afdm"]
MAX_N = 4096  # its dense matrices take a gigabyte
RARE = 0.01  # the share of blocks whose peaks exceed the figure in the table


def configure(parser: argparse.ArgumentParser) -> None:
    whole, add = _arguments.whole, parser.add_argument
    add(
        "--waveform",
        action="append",
        type=lambda text: text.strip().lower(),
        help=f"best (what `ddwave design` recommends), {FORMS}; repeat it to compare "
        f"(default: {', '.join(WAVEFORMS)})",
    )
    add(
        "--n",
        type=whole(2, MAX_N),
        help="symbols in a block (default: as in the first waveform that gives one, or 256)",
    )
    add("--channel", default="eva", help=f"{CHANNELS} (default eva)")
    add(
        "--modulation",
        type=str.lower,
        choices=MODULATIONS,
        default="qpsk",
        help="the symbols' constellation (default qpsk)",
    )
    add("--cp-len", type=whole(0), help="prefix in samples (default: what the channel needs)")
    add(
        "--sps",
        type=whole(1, 16),
        default=4,
        help="samples per symbol; 1 leaves out the pulse shaping (default 4)",
    )
    add(
        "--roll-off",
        type=_arguments.quantity,
        default=ROLL_OFF,
        help=f"the root-raised-cosine pulse's roll-off (default {ROLL_OFF}, as on the link)",
    )
    add(
        "--blocks",
        type=whole(1, 10**7),
        default=2000,
        help="how many blocks to measure (default 2000)",
    )
    add("--title", metavar="TEXT", help="the picture's title (default: the settings)")
    _arguments.add_plot(parser, "where to draw the figures", "figures.png")
    parser.set_defaults(plot="figures.png")
    _pilot_flags.configure(parser, "draw them too, as sent and as received")
    _channel_flags.configure(parser)


def _pilots(args: argparse.Namespace, label: str, plan: Design, channel: Ensemble) -> Pilots | None:
    if args.pilots is None:
        if args.max_delay is not None or args.max_bins is not None:
            raise ValueError("--max-delay and --max-bins need --pilots")
        return None
    try:
        return plan_pilots(args.pilots, plan, channel, args.max_delay, args.max_bins).pilots
    except ValueError as error:
        raise ValueError(f"{args.pilots} on {label}: {error}") from None


def run(args: argparse.Namespace) -> int:
    texts, roll_off = args.waveform or WAVEFORMS, real_in("roll-off", args.roll_off, 0.01, 1, "")
    n = args.n or first_length(texts)
    options = _channel_flags.profile_options(args)
    channel = ensemble_of(args.channel, args.samp_rate, n, options, args.link)
    check_outputs([args.plot], [args.channel])
    plans = dict(choose(text, n, channel, args.seed) for text in texts)
    longest = max(plan.waveform.n for plan in plans.values())
    if longest > min(MAX_N, channel.longest_stretch()):
        raise ValueError(f"n={longest} must be at most {MAX_N}, and no longer than a trace")
    paths = channel.stretch(args.seed, longest).paths
    pilots = {label: _pilots(args, label, plan, channel) for label, plan in plans.items()}

    pulse = f"roll-off {roll_off:g}, {args.sps} samples a symbol" if args.sps > 1 else "no pulse"
    pulse += f"; pilots: {args.pilots}" if args.pilots else ""
    title = (
        f"{channel.describe()}; {args.modulation}, {pulse}" if args.title is None else args.title
    )
    row = f"{{:<{max(map(len, [*plans, 'waveform']))}}}{{:>8}}{{:>14}}{{:>14}}".format
    print(title, row("waveform", "prefix", "off diagonal", f"PAPR at {RARE:.0%}"), sep="\n")

    def portray(label: str, plan: Design) -> None:
        wave, needed = plan.waveform, timed(paths, plan.delay)[1]
        cp_len = min(needed, wave.n) if args.cp_len is None else args.cp_len
        known = pilots[label]
        envelope = measure_envelope(
            wave, cp_len, args.modulation, args.sps, roll_off, args.blocks, args.seed, known
        )
        # The papers draw the channel as it is. `best` only makes sense with its offset removed.
        shown = plan.shift(paths) if label.startswith("best") else paths
        effective = wave.effective(shown)
        pattern = None if known is None else pattern_of(wave, known, effective)
        portraits.append(Portrait(label, wave.n, shrink(effective), envelope, pattern))
        peak = np.quantile(envelope.papr_db, 1 - RARE)
        print(row(label, cp_len, f"{wave.leakage(shown):.1%}", f"{peak:.1f} dB"), flush=True)

    def draw() -> None:
        draw_portraits(args.plot, title, portraits)
        part = f", with {len(portraits)} of {len(plans)} waveforms" * (len(portraits) < len(plans))
        tell(f"wrote {args.plot}{part}")

    portraits: list[Portrait] = []
    with held():
        try:
            with allowed():
                for label, plan in plans.items():
                    portray(label, plan)
        except KeyboardInterrupt:
            if portraits:
                draw()
            raise
        draw()
    return 0
