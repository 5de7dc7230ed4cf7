# SPDX-License-Identifier: GPL-3.0-or-later
"""How a node is set up. `run_node` explains each field."""

from __future__ import annotations

import dataclasses
import ipaddress
import re
from dataclasses import dataclass
from typing import Any

from .._channel.ensemble import Channel
from .._checks import check_type, real_in, whole_in
from .._io.opening import LIVE, split
from .._io.tuning import Tuning
from .._link.link import CODES, MODULATIONS, Link
from .._link.rate_control import as_sent
from .._session.map_view import MapView
from .._session.partial_link import PartialLink
from .._session.settings import ReceiveSettings, SendSettings
from .._waveform.names import named_waveform
from .._waveform.waveform import Waveform
from .hosts import Address
from .protocol.wire import Choice
from .simulation import SNR_DB, ChannelSettings

MAX_ID = 255
MATCHED = "matched"
DEVICE = re.compile(r"[\w.%-]{1,15}", re.ASCII)


class LiveReceiveSettings(ReceiveSettings):
    is_live = True


@dataclass
class Identity:
    """What the block needs too."""

    id: int
    peer: int
    key: str | None  # its file
    fixed: Choice
    lifetime: float | None

    def __post_init__(self) -> None:
        self.id = whole_in("id", self.id, 0, MAX_ID)
        self.peer = whole_in("peer", self.peer, 0, MAX_ID)
        if self.id == self.peer:
            raise ValueError("--id and --peer must differ; the other node has them the other way")
        if self.lifetime is not None:
            self.lifetime = real_in("lifetime", self.lifetime, 0.001, 3600, "seconds")


@dataclass
class HostSettings:
    tun: str | None
    address: str | None
    udp_in: int | None
    udp_out: int | None
    open: bool

    def __post_init__(self) -> None:
        check_type("tun", self.tun, str)
        check_type("address", self.address, str)
        ports = self.udp_in, self.udp_out
        if ports != (None, None) if self.tun else None in ports:
            raise ValueError("say what to carry: either --tun, or both --udp-in and --udp-out")
        if self.tun and not DEVICE.fullmatch(self.tun):
            raise ValueError(
                f"--tun takes up to 15 letters and digits, as in dd0, not {self.tun!r}"
            )
        if self.address is not None and not self.tun:
            raise ValueError("--address is for --tun; UDP stays on this machine's loopback")
        if not self.tun:
            self.udp_in = whole_in("udp_in", self.udp_in, 1, 65535)
            self.udp_out = whole_in("udp_out", self.udp_out, 1, 65535)
            if self.udp_in == self.udp_out:
                raise ValueError("--udp-in and --udp-out must differ, or all would be sent back")
        self.interface()

    def interface(self) -> Address | None:
        if self.address is None:
            return None
        prefix = "" if "/" in self.address else "/64" if ":" in self.address else "/24"
        try:
            return ipaddress.ip_interface(self.address.strip() + prefix)
        except ValueError:
            raise ValueError(f"--address must be like 10.0.0.1/24, not {self.address!r}") from None


@dataclass
class NodeSettings:
    identity: Identity
    host: HostSettings | None  # None in a test
    sending: SendSettings
    listening: ReceiveSettings
    channel: ChannelSettings | None

    def __post_init__(self) -> None:
        host, has_key = self.host, self.identity.key is not None
        if host and host.tun and not has_key and not host.open:
            raise ValueError(
                "--tun would let anyone with a radio into this machine; "
                "give both nodes the same --key or, to allow that, give --open"
            )
        if host and host.open and has_key:
            raise ValueError("--open is for a node without --key; give one of them")


def ends(
    to: str,
    source: str,
    link: Link,
    tx_tuning: Tuning,
    rx_tuning: Tuning,
    symbol_rate: float | None,
    offset: float | None,
    iterations: int,
    threads: int | None,
    log: str | None,
    is_test: bool = False,
) -> tuple[SendSettings, ReceiveSettings]:
    """Return the settings of `tx` and of `rx` that a node runs with. A test can wait."""
    for name in to, source:
        try:
            is_live = split(name)[0] != "file"
        except ValueError:
            is_live = False
        if not is_live:
            raise ValueError(f"a node needs a radio or a socket, not {name!r}; give {LIVE}")
    if to != source:  # else it opens as many channels to send as to receive, as a B210 demands
        tx_tuning = dataclasses.replace(tx_tuning, channels=None)
    band: dict[str, Any] = {"symbol_rate": symbol_rate, "offset": offset, "format": None}
    sending = SendSettings(
        to=to, link=link, tuning=tx_tuning, interval=None, start_time=None, **band
    )
    listening = (ReceiveSettings if is_test else LiveReceiveSettings)(
        source=source,
        link=PartialLink.of(link),
        tuning=rx_tuning,
        iterations=iterations,
        threads=1 if threads is None and not is_test else threads,
        timeout=None,
        log=log,
        record=None,
        plot=None,
        trace=None,
        map_view=MapView(),
        **band,
    )
    return sending, listening


def fixed_choice(
    link: Link, waveform: Waveform | str | None, modulation: str | None, code: str | None
) -> Choice:
    """An empty text leaves a part open, as None does, and so does the waveform `matched`."""
    n, lattice = link.waveform.n, None
    if isinstance(waveform, str):
        is_open = waveform.strip().lower() in ("", MATCHED)
        waveform = None if is_open else named_waveform(waveform, n)
    if waveform is not None:
        check_type("waveform", waveform, Waveform)
        if waveform.n != n:
            raise ValueError(f"the waveform has n={waveform.n}, but the link has n={n}")
        Link(waveform, link.cp_len)  # raises for what a header cannot carry
        lattice = waveform.d, as_sent(waveform).beta
    for name, value, known in ("modulation", modulation, MODULATIONS), ("code", code, CODES):
        if value and value not in known:
            raise ValueError(f"{name}={value!r} must be one of {', '.join(known)}")
    return Choice(lattice, modulation or None, code or None)


def one_way(tuning: Tuning, **own: Any) -> Tuning:
    """Return the tuning with those of one direction's own settings that are given."""
    check_type("tuning", tuning, Tuning)
    return dataclasses.replace(tuning, **{k: v for k, v in own.items() if v is not None})


def channel_settings(
    channel: Channel | None, snr: float | None, seed: int, options: dict[str, Any], link: int | None
) -> ChannelSettings | None:
    if channel is None and snr is None and not options and link is None:
        return None
    snr_db = SNR_DB if snr is None else real_in("snr", snr, -100, 200, "dB")
    channel = "awgn" if channel is None else channel
    return ChannelSettings(channel, snr_db, whole_in("seed", seed, 0), options, link)
