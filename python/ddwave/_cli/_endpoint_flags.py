# SPDX-License-Identifier: GPL-3.0-or-later
"""An endpoint's name and the radio flags, turned into a GNU Radio source or sink."""

from __future__ import annotations

import argparse
import dataclasses
import os

from gnuradio import gr

from .._io.endpoint import DEFAULT_RATE, Endpoint, Tuning
from .._io.metadata import link_fields
from .._io.playback import open_playback
from .._io.radio import open_radio
from .._io.recording import META, files_of, open_recording, suffix_of
from .._io.samples import RAW
from .._link.link import Link
from ._arguments import quantity, rate

FORMS = (
    "uhd:ARGS, soapy:ARGS, zmq:ADDRESS, a SigMF recording (.sigmf-meta or .sigmf), "
    "or a .cf32, .cs16 or .cu8 file"
)
ZMQ_QUEUE = 2  # messages that ZeroMQ may hold at either end
# A ZeroMQ sink forgets its queue when it closes. Each end packet that it takes as a message of its
# own pushes an earlier message out of that queue and into the socket.
ZMQ_END_COPIES = ZMQ_QUEUE + 4


def add_radio_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `open_source` and `open_sink` read. Each defaults to None."""
    add = parser.add_argument_group("radio").add_argument
    add("-f", "--freq", type=rate, metavar="HZ", help="as in 2.45G; a radio needs it")
    add("-s", "--samp-rate", "--rate", type=rate, metavar="HZ", help="default: 1M")
    add("-g", "--gain", type=quantity, metavar="DB", help="default: the middle of its range")
    add("-A", "--antenna", metavar="NAME", help="as in TX/RX or RX2")
    add("--lo-offset", type=quantity, metavar="HZ", help="default: half the sample rate")
    add("--bandwidth", type=rate, metavar="HZ", help="of the analog filter")
    add("--subdev", "--spec", metavar="SPEC", help="UHD's front end, as in A:B")
    add("--clock-source", metavar="NAME", help="as in internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="as in internal, external or gpsdo")


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=[suffix[1:] for suffix in RAW],
        help="of the samples in a SigMF recording (default: cf32)",
    )


def seconds(text: str) -> float:
    value = quantity(text)
    if not 0 <= value < 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} must be a time in seconds, as in 2 or 50ms")
    return value


def split(name: str) -> tuple[str, str]:
    """Return an endpoint's kind (uhd, soapy, zmq or file) and its address."""
    kind, _, address = name.partition(":")
    if kind.lower() in ("uhd", "soapy", "zmq"):
        return kind.lower(), address
    if suffix_of(name):
        return "file", name
    if os.path.exists(name + META):
        return "file", name + META
    raise ValueError(f"{name!r} is not an endpoint; give {FORMS}")


def files(name: str) -> list[str]:
    """Return the files that an endpoint would read or write."""
    kind, address = split(name)
    return files_of(address) if kind == "file" else []


def open_source(name: str, args: argparse.Namespace) -> Endpoint:
    kind, address = split(name)
    if kind == "file":
        return open_playback(address, _tuning(args))
    return _open_live(kind, address, _tuning(args), transmit=False)


def open_sink(
    name: str, args: argparse.Namespace, link: Link, datatype: str | None = None
) -> Endpoint:
    """A radio sends only bursts that carry the tag `packet_len`. A recording stores `link`."""
    kind, address = split(name)
    tuning = _tuning(args)
    if kind == "file":
        tuning = dataclasses.replace(tuning, samp_rate=tuning.samp_rate or DEFAULT_RATE)
        return open_recording(address, tuning, link_fields(link), datatype)
    return _open_live(kind, address, tuning, transmit=True)


def _tuning(args: argparse.Namespace) -> Tuning:
    return Tuning(**{f.name: getattr(args, f.name, None) for f in dataclasses.fields(Tuning)})


def _open_live(kind: str, address: str, tuning: Tuning, transmit: bool) -> Endpoint:
    if kind != "zmq":
        return open_radio(kind, address, tuning, transmit)
    from gnuradio import zeromq

    full = address if "://" in address else f"tcp://{address}"
    full = full.replace("tcp://localhost:", "tcp://127.0.0.1:")  # binding looks up no names
    make = zeromq.push_sink if transmit else zeromq.pull_source
    try:
        block = make(gr.sizeof_gr_complex, 1, full, 100, False, ZMQ_QUEUE)
    except RuntimeError as error:
        verb, whose = ("listen on", "this") if transmit else ("connect to", "the sending")
        raise ValueError(
            f"cannot {verb} zmq:{address} ({error}); give an address of {whose} machine "
            "and a port, as in zmq:tcp://127.0.0.1:5555"
        ) from None
    peers = []

    def release() -> None:
        """If its peer leaves between a poll and a send, the sink waits for another for ever."""
        peers.append(zeromq.pull_source(gr.sizeof_gr_complex, 1, block.last_endpoint()))

    return Endpoint(kind, block, tuning.samp_rate or DEFAULT_RATE, tuning.freq, release=release)
