# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave node` as a Python function."""

from __future__ import annotations

import threading

from .._channel.ensemble import Channel
from .._checks import FileName, check_type, name_of
from .._io.monitor import Monitor
from .._io.opening import takes_sound
from .._io.tuning import Tuning
from .._link.link import ITERATIONS, Link
from .._messages import python_call
from .._session.partial_link import default_link
from .._waveform.waveform import Waveform
from .loop import OnStatus
from .opening import run
from .settings import (
    HostSettings,
    Identity,
    NodeSettings,
    channel_settings,
    ends,
    fixed_choice,
    one_way,
)
from .status import NodeStatus

ENDPOINT = "an endpoint's name, as in uhd: or zmq:tcp://127.0.0.1:5555"


def run_node(
    id: int,
    peer: int,
    to: str,
    source: str,
    link: Link | None = None,
    *,
    tun: str | None = None,
    address: str | None = None,
    udp_in: int | None = None,
    udp_out: int | None = None,
    key: FileName | None = None,
    open: bool = False,
    waveform: Waveform | str | None = None,
    modulation: str | None = None,
    code: str | None = None,
    lifetime: float | None = None,
    tuning: Tuning | None = None,
    tx_freq: float | None = None,
    rx_freq: float | None = None,
    rx_gain: float | None = None,
    rx_antenna: str | None = None,
    symbol_rate: float | None = None,
    offset: float | None = None,
    iterations: int = ITERATIONS,
    threads: int | None = None,
    channel: Channel | None = None,
    snr: float | None = None,
    seed: int = 0,
    log: FileName | None = None,
    status: OnStatus | None = None,
    stop: threading.Event | None = None,
) -> NodeStatus:
    """Be one end of a two-way link, as `ddwave node` is, until `stop` is set or Ctrl-C comes.

    id, peer: this node's number and the other's, from 0 to 255.
    to, source: "uhd:ARGS", "soapy:ARGS", "pluto:URI", "audio:DEVICE" or "zmq:ADDRESS".
    link: only its n, cp_len and sps count, and both nodes must agree on them.
    tun, address: the TUN device whose IP packets are carried, and its address, as in 10.0.0.1/24.
    udp_in, udp_out: in place of `tun`, the ports of 127.0.0.1 on which datagrams are taken, and to
        which the peer's go.
    key: a file that both nodes have. It authenticates every packet; nothing is encrypted.
    open: allows `tun` without a key.
    waveform, modulation, code: fix that part of what this node sends. The peer chooses the rest.
    lifetime: seconds after which a datagram is given up; by default 3, and more on a slow link.
    tuning: the settings of a radio. `tx_freq`, `rx_freq`, `rx_gain` and `rx_antenna` replace them
        in one direction. On one frequency the nodes take turns.
    symbol_rate, offset, iterations, threads: as for `receive_file`.
    channel, snr, seed: a simulated channel before the sink, and its SNR in dB. It is a list of
        paths in symbols, a `Trace`, a profile's name, or a file, which is read anew if it changes.
    log: a file for the metadata of the peer's bursts, as JSON Lines.
    status: called with a `NodeStatus` about five times a second. It holds up the link meanwhile.

    Returns the last status. Bad arguments raise TypeError or ValueError, and a file that cannot be
    opened raises OSError. Warnings go to the logger "gnuradio.ddwave".
    """
    with python_call():
        check_type("link", link, Link)
        if status is not None and not callable(status):
            raise TypeError(f"status={status!r} must be a function of a NodeStatus")
        link = default_link(takes_sound(str(to))) if link is None else link
        tuning = Tuning() if tuning is None else tuning
        fixed = fixed_choice(link, waveform, modulation, code)
        sending, listening = ends(
            name_of("to", to, ENDPOINT),
            name_of("source", source, ENDPOINT),
            link,
            one_way(tuning, freq=tx_freq),
            one_way(tuning, freq=rx_freq, gain=rx_gain, antenna=rx_antenna),
            symbol_rate,
            offset,
            iterations,
            threads,
            None if log is None else name_of("log", log),
        )
        settings = NodeSettings(
            Identity(id, peer, None if key is None else name_of("key", key), fixed, lifetime),
            HostSettings(tun, address, udp_in, udp_out, bool(open)),
            sending,
            listening,
            channel_settings(channel, snr, seed, {}, None),
        )
        return run(settings, Monitor(stop=stop), status)
