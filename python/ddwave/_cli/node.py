# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave node`: one end of a two-way link."""

from __future__ import annotations

import argparse
from contextlib import ExitStack

from .._channel.ensemble import CHANNELS
from .._counting.plan import COUNT
from .._counting.two_way import TwoWayTest
from .._io.opening import LIVE, takes_sound
from .._link.link import CODES, MODULATIONS, Link
from .._native import MAX_PAYLOAD
from .._node.opening import run as run_node
from .._node.protocol.modes import CONTROL
from .._node.protocol.wire import Choice
from .._node.settings import (
    MATCHED,
    MAX_ID,
    HostSettings,
    Identity,
    NodeSettings,
    channel_settings,
    ends,
    fixed_choice,
    one_way,
)
from .._node.simulation import SNR_DB
from .._session.settings import PACKET_SIZE, usual_packet_size
from .._waveform.names import FORMS
from ._arguments import quantity, rate, whole
from ._channel_flags import add_draw_arguments, profile_options
from ._console import Console
from ._endpoint_flags import (
    add_band_arguments,
    add_decoding_arguments,
    add_radio_arguments,
    seconds,
    tuning,
)
from ._link_flags import add_link_arguments, partial_link

PORT = whole(1, 65535)


def configure(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, whole(0, MAX_ID)
    add("--id", required=True, type=number, metavar="N", help=f"this node's number, to {MAX_ID}")
    add("--peer", required=True, type=number, metavar="N", help="the other node's number")
    add("--to", required=True, metavar="SINK", help=f"where the samples go: {LIVE}")
    add("--from", dest="source", required=True, metavar="SOURCE", help="where they come from")
    add("--log", metavar="FILE", help="write the metadata of the peer's bursts as JSON Lines")
    add("-q", "--quiet", action="store_true", help="show only what went wrong")

    add = parser.add_argument_group("what it carries", "Nothing is encrypted.").add_argument
    add("--tun", metavar="NAME", help="carry IP through this TUN device, as in dd0; it needs root")
    add("--address", metavar="IP/BITS", help="bring that device up, as in 10.0.0.1/24")
    add("--udp-in", type=PORT, metavar="PORT", help="or carry what comes to this port of 127.0.0.1")
    add("--udp-out", type=PORT, metavar="PORT", help="and pass on the peer's datagrams to this one")
    add("--key", metavar="FILE", help="authenticate every packet with this key, which both have")
    add("--open", action="store_true", help="allow --tun without --key")
    text = "give up a datagram after this long (default: 3, and more on a slow link)"
    add("--lifetime", type=seconds, metavar="SECONDS", help=text)

    link = add_link_arguments(parser, transmit=True)
    link.conflict_handler = "resolve"
    add, chosen = link.add_argument, "that this node sends (default: the peer chooses)"
    text = f"fix the waveform {chosen}: {FORMS}; with --test, repeat it, and {MATCHED} is one too"
    add("--waveform", action="append", metavar="SPEC", help=text)
    add("--d", type=whole(1, 4096), help="or fix its delay step")
    add("--beta", type=quantity, help="and its shear")
    add("--modulation", type=str.lower, choices=MODULATIONS, help=f"fix the modulation {chosen}")
    add("--code", type=str.lower, choices=CODES, help=f"fix the code {chosen}")
    add_decoding_arguments(parser, "1, and with --test one for each core")
    add_radio_arguments(parser, channels=True)
    text = (
        "These replace the radio's flags in one direction. On one frequency the nodes take turns."
    )
    add = parser.add_argument_group("each direction", text).add_argument
    add("--tx-freq", type=rate, metavar="HZ", help="the frequency to send on")
    add("--rx-freq", type=rate, metavar="HZ", help="the frequency to listen on")
    add("--rx-gain", type=quantity, metavar="DB", help="the receiver's gain")
    add("--rx-antenna", metavar="NAME", help="the receiver's antenna port, as in RX2")
    add_band_arguments(parser)

    add = parser.add_argument_group("a simulated channel before the sink").add_argument
    add("--channel", help=f"{CHANNELS}; it is in symbols, and a file is read anew when it changes")
    add("--snr", type=quantity, metavar="DB", help=f"its SNR (default: {SNR_DB:g})")
    add_draw_arguments(parser)

    add = parser.add_argument_group("counting errors").add_argument
    add("--test", action="store_true", help="count each waveform's errors; give it to both nodes")
    add("--count", type=whole(1), metavar="N", help=f"packets of each waveform (default: {COUNT})")
    text = f"bytes in each (default: {PACKET_SIZE})"
    add("--packet-size", type=whole(1, MAX_PAYLOAD), metavar="BYTES", help=text)
    add("--csv", metavar="FILE", help="keep the table in a file too")


def run(args: argparse.Namespace) -> int:
    _check_job(args)
    names = args.waveform or (["ofdm", MATCHED] if args.test and not _has_lattice(args) else [None])
    links = [_link(args, name) for name in names]
    link = next((each for name, each in zip(names, links) if not _is_matched(name)), links[0])
    sending, listening = ends(
        args.to,
        args.source,
        link,
        one_way(tuning(args), freq=args.tx_freq),
        one_way(tuning(args), freq=args.rx_freq, gain=args.rx_gain, antenna=args.rx_antenna),
        args.symbol_rate,
        args.offset,
        args.iterations,
        args.threads,
        "-" if args.log == "/dev/stdout" else args.log,
        args.test,
    )
    if args.test:  # with the mode fixed, the peer chooses the waveform by its leakage
        fixed, host = Choice(None, *CONTROL[1:]), None
    else:
        is_fixed = _has_lattice(args) or not (names[0] is None or _is_matched(names[0]))
        fixed = fixed_choice(link, link.waveform if is_fixed else None, args.modulation, args.code)
        host = HostSettings(args.tun, args.address, args.udp_in, args.udp_out, args.open)
    settings = NodeSettings(
        Identity(args.id, args.peer, args.key, fixed, args.lifetime),
        host,
        sending,
        listening,
        channel_settings(args.channel, args.snr, args.seed, profile_options(args), args.link),
    )
    with ExitStack() as stack:
        console = Console(stack, args.quiet, [sending.kind, listening.kind])
        test = None
        if args.test:
            waves = [None if _is_matched(n) else each.waveform for n, each in zip(names, links)]
            labels = [None if _has_lattice(args) else name for name in names]
            count, size = args.count or COUNT, args.packet_size or usual_packet_size(args.to)
            is_first = args.id < args.peer
            test = TwoWayTest(link, waves, labels, count, size, is_first, args.csv, console)
        run_node(settings, console, None, test)
    return 130 if console.stopping() else 1 if test and not test.is_whole else 0


def _check_job(args: argparse.Namespace) -> None:
    of_test, of_link = ("count", "packet_size", "csv"), ("tun", "address", "udp_in", "udp_out")
    for name in of_link if args.test else of_test:
        if vars(args)[name] is not None:
            flag = f"--{name.replace('_', '-')}"
            raise ValueError(f"{flag} is {'not ' * args.test}for --test; leave one of them out")
    if not args.test and len(args.waveform or ()) > 1:
        raise ValueError("only --test takes more than one --waveform")
    if _has_lattice(args) and any(map(_is_matched, args.waveform or ())):
        raise ValueError(f"--waveform {MATCHED} leaves the choice to the peer; drop --d and --beta")
    if args.test and {args.csv, args.log} & {"-", "/dev/stdout"}:
        raise ValueError("with --test the table goes to standard output; name a file for the rest")


def _has_lattice(args: argparse.Namespace) -> bool:
    return args.d is not None or args.beta is not None


def _is_matched(name: str | None) -> bool:
    return (name or "").strip().lower() == MATCHED


def _link(args: argparse.Namespace, name: str | None) -> Link:
    flags = vars(args) | {"waveform": None if _is_matched(name) else name}
    return partial_link(argparse.Namespace(**flags), takes_sound(args.to)).complete()
