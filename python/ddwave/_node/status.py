# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's figures, as a result and as its status line."""

# No postponed annotations: `typing` would look their names up in the public module.
from collections import deque
from dataclasses import dataclass
from typing import Optional

from .._link.link import Link
from .._messages import counted, si
from .._pickles import public
from .._session.reporting.log import lattice_name
from .protocol.machine import Machine
from .protocol.modes import CONTROL

SPAN, STEP = 2.0, 0.1  # seconds behind a throughput, and between the counts that are kept for it


@public
@dataclass(frozen=True)
class NodeStatus:
    """A node at one moment. `tx_` is the direction to the peer, and `rx_` the one from it.

    up: whether the peer acknowledges.
    round_trip: seconds from a burst's start to its acknowledgement, smoothed; or None.
    tx_link, rx_link: the waveform, modulation and code of full bursts.
    tx_snr_db, rx_snr_db: the median of the last five measured packets; or None.
    tx_retries, rx_retries: bursts sent, and bursts heard, that held something sent before.
    tx_throughput, rx_throughput: bits of datagrams a second, since a status about 2 s ago.
    tx_datagrams, rx_datagrams: those acknowledged, and those delivered.
    shed: datagrams dropped to keep the queue short.
    expired: datagrams given up at the end of their lifetime, or at the peer's restart. One may
        still have arrived.
    skipped: datagrams that the peer began to send, and gave up before they had come.
    foreign: packets of other links, or from before a session began.
    forged, replayed, malformed: packets in the peer's name that had the wrong tag, had come
        before, or could not be read.
    """

    peer: int
    up: bool
    round_trip: Optional[float]
    tx_link: Link
    tx_snr_db: Optional[float]
    tx_retries: int
    tx_throughput: float
    tx_datagrams: int
    rx_link: Link
    rx_snr_db: Optional[float]
    rx_retries: int
    rx_throughput: float
    rx_datagrams: int
    shed: int
    expired: int
    skipped: int
    foreign: int
    forged: int
    replayed: int
    malformed: int

    def __str__(self) -> str:
        trip = f"round trip {1e3 * (self.round_trip or 0):.0f} ms"
        state = trip if self.up else f"no answer from node {self.peer}"
        last = ", ".join([state, *troubles(self)])
        if not self.up:
            return last
        tx = _direction(self.tx_link, self.tx_snr_db, self.tx_retries, self.tx_throughput)
        rx = _direction(self.rx_link, self.rx_snr_db, self.rx_retries, self.rx_throughput)
        return f"tx {tx}\nrx {rx}\n{last}"


def troubles(status: NodeStatus) -> list[str]:
    names = "shed", "expired", "skipped", "foreign", "forged", "replayed", "malformed"
    return [f"{count:,} {name}" for name in names if (count := getattr(status, name))]


def summary(status: NodeStatus) -> str:
    sent, retries = counted(status.tx_datagrams, "datagram"), _retries(status.tx_retries)
    return ", ".join(
        [f"sent {sent} with {retries}", f"received {status.rx_datagrams:,}", *troubles(status)]
    )


def _retries(count: int) -> str:
    return "1 retry" if count == 1 else f"{count:,} retries"


def _direction(link: Link, snr_db: Optional[float], retries: int, throughput: float) -> str:
    wave = link.waveform
    name = lattice_name(wave.n, wave.d, float(f"{wave.beta:.3g}"))
    snr = "SNR not measured" if snr_db is None else f"SNR {snr_db:.1f} dB"
    mode = f"{name} {link.modulation} {link.code}"
    return ", ".join([mode, snr, _retries(retries), si(throughput, "bit/s", 3)])


class Meter:
    """Keeps the counts of earlier statuses, from which the throughputs follow."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int, int]] = deque()

    def status(self, machine: Machine, now: float) -> NodeStatus:
        counts, marks = machine.counts, self._marks
        if not marks or now >= marks[-1][0] + STEP:
            marks.append((now, counts.acknowledged_bytes, counts.delivered_bytes))
        while len(marks) > 1 and marks[1][0] <= now - SPAN:
            marks.popleft()
        then, sent, received = marks[0]
        per_byte = 8 / (now - then) if now > then else 0
        asked = machine.peer_fixed.over(machine.request).over(CONTROL)
        return NodeStatus(
            peer=machine.setup.peer,
            up=machine.is_up,
            round_trip=machine.timing.round_trip,
            tx_link=machine.modes.link(machine.choice),
            tx_snr_db=machine.peer_snr_db,
            tx_retries=counts.retries,
            tx_throughput=(counts.acknowledged_bytes - sent) * per_byte,
            tx_datagrams=counts.acknowledged,
            rx_link=machine.modes.link(asked),
            rx_snr_db=machine.snr_db,
            rx_retries=counts.peer_retries,
            rx_throughput=(counts.delivered_bytes - received) * per_byte,
            rx_datagrams=counts.delivered,
            shed=counts.shed,
            expired=counts.expired,
            skipped=counts.skipped,
            foreign=counts.foreign,
            forged=counts.forged,
            replayed=counts.replayed,
            malformed=counts.malformed,
        )
