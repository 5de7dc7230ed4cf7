# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of radios and recordings."""

from __future__ import annotations

import argparse
import dataclasses

from .._io.radio_pair import Radios
from .._io.samples import FORMATS
from .._io.tuning import Tuning
from .._link.link import ITERATIONS, MAX_ITERATIONS
from .._session.settings import MAX_THREADS
from ._arguments import quantity, rate, whole


def add_radio_arguments(parser: argparse.ArgumentParser, channels: bool = False) -> None:
    """Add the flags that `tuning` reads. Each defaults to None."""
    add = parser.add_argument_group("radio").add_argument
    parser.set_defaults(channels=None)
    if channels:
        add(
            "--channels",
            type=lambda text: [whole(0)(part) for part in text.replace(",", " ").split()],
            metavar="0,1",
            help="receive on these channels together, one for each antenna, up to four "
            "(default: a radio's first, or all of a SigMF recording's)",
        )
    add(
        "-f",
        "--freq",
        type=rate,
        metavar="HZ",
        help="centre frequency, as in 2.45G; a radio needs it. "
        "For sound, the carrier (default: 4.5k)",
    )
    add(
        "-s",
        "--samp-rate",
        "--rate",
        type=rate,
        metavar="HZ",
        help="sample rate (default: 1M, 48k for sound, or what a recording says)",
    )
    add(
        "-g",
        "--gain",
        type=quantity,
        metavar="DB",
        help="overall gain (default: the middle of its range, or less)",
    )
    add("-A", "--antenna", metavar="NAME", help="antenna port, as in TX/RX or RX2")
    add(
        "--lo-offset",
        type=quantity,
        metavar="HZ",
        help="how far to tune the local oscillator from --freq, to keep its spur out of the signal "
        "(default: up to half the sample rate)",
    )
    add(
        "--bandwidth",
        type=rate,
        metavar="HZ",
        help="width that the analog filter must pass round the signal",
    )
    add("--subdev", "--spec", metavar="SPEC", help="UHD's front end, as in A:B")
    add(
        "--clock-source",
        metavar="NAME",
        help="frequency reference, as in internal, external or gpsdo",
    )
    add("--time-source", metavar="NAME", help="time reference, as in internal, external or gpsdo")


def add_pair_arguments(parser: argparse.ArgumentParser, title: str, text: str, *to: str) -> None:
    """Add the flags that `radio_pair` reads. Those in `to` name the transmitter."""
    add = parser.add_argument_group(title, text).add_argument
    text = "transmit on this radio, given as uhd:ARGS, soapy:ARGS or pluto:URI"
    add(*to, dest="to", metavar="SINK", help=text)
    text = "receive on this radio; the default is the one that transmits"
    add("--from", dest="source", metavar="SOURCE", help=text)
    text = "the receiver's gain; --gain sets only the transmitter's"
    add("--rx-gain", type=quantity, metavar="DB", help=text)
    text = "the receiver's antenna; --antenna sets only the transmitter's"
    add("--rx-antenna", metavar="NAME", help=text)
    add_radio_arguments(parser)


def radio_pair(args: argparse.Namespace, to: str) -> Radios | None:
    if args.to is not None:
        return Radios(args.to, args.source or args.to, tuning(args), args.rx_gain, args.rx_antenna)
    names = "rx_gain", "rx_antenna", *(field.name for field in dataclasses.fields(Tuning))
    for name, flag in {
        "source": "from",
        **{name: name.replace("_", "-") for name in names},
    }.items():
        if getattr(args, name) is not None:
            raise ValueError(f"--{flag} is for radios; add {to} uhd:ARGS, or leave it out")
    return None


def add_band_arguments(parser: argparse.ArgumentParser) -> None:
    text = "Use these if the two ends have different sample rates, or the signal is off-centre."
    add = parser.add_argument_group("resampling", text).add_argument
    add(
        "--symbol-rate",
        type=rate,
        metavar="HZ",
        help="symbols a second, which both ends must share "
        "(default: the sample rate over --sps; 4k for sound)",
    )
    add(
        "--offset",
        type=quantity,
        metavar="HZ",
        help="how far the signal lies above the centre of the samples (default: 0, and a receiver "
        "searches the whole band)",
    )


def add_decoding_arguments(
    parser: argparse.ArgumentParser, threads: str = "one for each core"
) -> None:
    add = parser.add_argument_group("decoding").add_argument
    add(
        "--iterations",
        type=whole(0, MAX_ITERATIONS),
        default=ITERATIONS,
        metavar="N",
        help="the most that the equalizer spends on a block; 0 gives each symbol one gain, "
        "as in plain OFDM (default: %(default)s)",
    )
    add(
        "--threads",
        type=whole(1, MAX_THREADS),
        metavar="N",
        help=f"decode this many bursts at once (default: {threads})",
    )


def add_format_argument(parser: argparse.ArgumentParser, of: str = "a SigMF recording") -> None:
    text = f"type of the samples in {of} (default: cf32)"
    parser.add_argument("--format", type=str.lower, choices=FORMATS, help=text)


def seconds(text: str) -> float:
    value = quantity(text)
    if not 0 <= value < 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} must be a time in seconds, as in 2 or 50ms")
    return value


def tuning(args: argparse.Namespace) -> Tuning:
    return Tuning(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Tuning)})
