# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a transfer, from opening the file to the summary."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import ExitStack

from .._io.band import Band
from .._io.monitor import Monitor, Progress
from .._io.opening import files, open_sink
from .._io.outputs import check_outputs
from .._io.sockets import ZMQ_END_COPIES
from .._messages import counted, si
from .outgoing import Outgoing
from .._session.partial_link import PartialLink
from .pieces import UNKNOWN
from .results import Sent
from .._session.sending.sender import Sender, SinkStalled, Stopped
from .._session.settings import SendSettings

END_COPIES = 3
FAULT_NAMES = {"underflow": "underflow", "time_error": "late burst", "seq_error": "sequence error"}


def send(settings: SendSettings, monitor: Monitor) -> Sent:
    kind, name, repeat = settings.kind, settings.file, settings.repeat
    check_outputs(files(settings.to), ["/dev/stdin" if name == "-" else name])
    with ExitStack() as stack:
        source = Outgoing(name, settings.packet_size, repeat != 1, stack)
        current = passes = size = 0
        stopped = False

        def status() -> Progress:
            known = None if source.size == UNKNOWN else source.size
            of = "" if known is None else f" of {known:,}"
            return Progress(source.length, known, f"pass {current}: {source.length:,}{of} bytes")

        sender = open_sender(settings, monitor, status)
        try:
            for _ in range(repeat) if repeat else itertools.count():
                current += 1
                _send_pass(source, sender, kind)
                passes, size = passes + 1, source.length
                if kind == "zmq" and repeat:
                    sender.patience = 3  # a receiver leaves once its file is whole
            sender.finish()
        except SinkStalled:
            sender.explain_stall(f"the receiver stopped taking samples in pass {current}")
        except (Stopped, KeyboardInterrupt) as cause:
            stopped = True
            monitor.interrupt()
            monitor.warn(f"stopped in pass {current}, after {counted(source.length, 'byte')}")
            if isinstance(cause, KeyboardInterrupt):
                raise
        finally:
            sender.close()
    monitor.status(status, last=True)
    sent = summary(sender, size, passes, stopped)
    if not stopped:
        report(sent, counted(size, "byte") + f" {passes} times" * (passes > 1), monitor)
    return sent


def open_sender(settings: SendSettings, monitor: Monitor, status: Callable[[], Progress]) -> Sender:
    stored = PartialLink.of(settings.link).given()
    band = Band(settings.link.sps, settings.symbol_rate, settings.offset)
    end = open_sink(settings.to, settings.tuning, monitor, stored, settings.format, band)
    monitor.opened()
    return Sender(settings.link, end, monitor, status, settings.interval, settings.start_time)


def end_copies(kind: str) -> int:
    """Return how often the packet that marks an end is sent to this kind of sink."""
    return ZMQ_END_COPIES if kind == "zmq" else END_COPIES


def summary(sender: Sender, size: int, passes: int, stopped: bool) -> Sent:
    faults = {FAULT_NAMES[key]: count for key, count in sender.faults().items()}
    rate, freq = sender.end.samp_rate, sender.end.freq
    seconds = sender.samples / (rate or 1)
    return Sent(size, passes, sender.packets, seconds, rate, freq, faults, stopped)


def _send_pass(source: Outgoing, sender: Sender, kind: str) -> None:
    for piece in source.data():
        if piece:
            sender.send(piece.pack())
        else:
            sender.idle()
    for _ in range(end_copies(kind)):
        sender.send(source.end().pack())
        sender.after_end_copy()


def report(sent: Sent, what: str, monitor: Monitor) -> None:
    where = f" and {si(sent.freq, 'Hz')}" if sent.freq else ""
    monitor.note(
        f"sent {what} in {counted(sent.packets, 'packet')}: "
        f"{sent.seconds:.3g} s of signal at {si(sent.samp_rate or 0, 'S/s')}{where}"
    )
    if sent.faults:
        listed = ", ".join(counted(count, name) for name, count in sent.faults.items())
        monitor.warn(f"the radio reported {listed}")
