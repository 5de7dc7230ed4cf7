# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent, as a result and in words."""

from __future__ import annotations

from dataclasses import dataclass

from ..._io.monitor import Monitor
from ..._messages import counted, si
from ..._pickles import public
from .sender import Sender

FAULT_NAMES = {"underflow": "underflow", "time_error": "late burst", "seq_error": "sequence error"}


@public
@dataclass(frozen=True)
class Sent:
    """What `send_file` did. Nothing is acknowledged, so it does not say what arrived.

    size: the file's bytes, or 0 if no pass over it was completed.
    passes: how often all of the file was sent.
    packets, seconds: the bursts, and their time on the air without the pauses.
    samp_rate, freq: hertz, as the radio granted them.
    faults: how often the radio reported an "underflow", a "late burst" or a "sequence error".
    stopped: whether `stop` ended the call.
    """

    size: int
    passes: int
    packets: int
    seconds: float
    samp_rate: float | None
    freq: float | None
    faults: dict[str, int]
    stopped: bool


def summary(sender: Sender, size: int, passes: int, stopped: bool) -> Sent:
    faults = {FAULT_NAMES[key]: count for key, count in sender.faults().items()}
    rate, freq = sender.end.samp_rate, sender.end.freq
    seconds = sender.samples / (rate or 1)
    rate = sender.end.sound.rate if sender.end.sound else rate
    return Sent(size, passes, sender.packets, seconds, rate, freq, faults, stopped)


def report(sent: Sent, what: str, monitor: Monitor) -> None:
    where = f" and {si(sent.freq, 'Hz')}" if sent.freq else ""
    monitor.note(
        f"sent {what} in {counted(sent.packets, 'packet')}: "
        f"{sent.seconds:.3g} s of signal at {si(sent.samp_rate or 0, 'S/s')}{where}"
    )
    if sent.faults:
        listed = ", ".join(counted(count, name) for name, count in sent.faults.items())
        monitor.warn(f"the radio reported {listed}")
