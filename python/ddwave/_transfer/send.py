# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a transfer, from opening the file to the summary."""

from __future__ import annotations

import itertools
from contextlib import ExitStack

from .._io.monitor import Monitor, Progress
from .._io.opening import files, open_sink
from .._io.outputs import check_outputs
from .._io.sockets import ZMQ_END_COPIES
from .._messages import counted, si
from .outgoing import Outgoing
from .partial_link import PartialLink
from .pieces import UNKNOWN
from .results import Sent
from .sender import Sender, SinkStalled, Stopped
from .settings import SendSettings

END_COPIES = 3
FAULT_NAMES = {"underflow": "underflow", "time_error": "late burst", "seq_error": "sequence error"}


def send(settings: SendSettings, monitor: Monitor) -> Sent:
    kind, name, link, repeat = settings.kind, settings.file, settings.link, settings.repeat
    check_outputs(files(settings.to), ["/dev/stdin" if name == "-" else name])
    with ExitStack() as stack:
        source = Outgoing(name, settings.packet_size, repeat != 1, stack)
        stored = PartialLink.of(link).given()
        end = open_sink(settings.to, settings.tuning, monitor, stored, settings.format)
        monitor.opened()
        current = passes = size = 0
        stopped = False

        def status() -> Progress:
            known = None if source.size == UNKNOWN else source.size
            of = "" if known is None else f" of {known:,}"
            return Progress(source.length, known, f"pass {current}: {source.length:,}{of} bytes")

        sender = Sender(link, end, monitor, status, settings.interval, settings.start_time)
        try:
            for _ in range(repeat) if repeat else itertools.count():
                current += 1
                _send_pass(source, sender, kind)
                passes, size = passes + 1, source.length
                if kind == "zmq" and repeat:
                    sender.patience = 3  # a receiver leaves once its file is whole
            sender.finish()
        except SinkStalled:
            if kind in ("uhd", "soapy"):
                raise ValueError("the radio stopped taking samples; check its cable") from None
            if kind == "zmq":
                monitor.remark(f"the receiver stopped taking samples in pass {current}")
        except (Stopped, KeyboardInterrupt) as cause:
            stopped = True
            monitor.interrupt()
            monitor.warn(f"stopped in pass {current}, after {counted(source.length, 'byte')}")
            if isinstance(cause, KeyboardInterrupt):
                raise
        finally:
            sender.close()
    monitor.status(status, last=True)
    faults = {FAULT_NAMES[key]: count for key, count in sender.faults().items()}
    seconds = sender.samples / (end.samp_rate or 1)
    sent = Sent(size, passes, sender.packets, seconds, end.samp_rate, end.freq, faults, stopped)
    if not stopped:
        _report(sent, monitor)
    return sent


def _send_pass(source: Outgoing, sender: Sender, kind: str) -> None:
    for piece in source.data():
        if piece:
            sender.send(piece.pack())
        else:
            sender.idle()
    for _ in range(ZMQ_END_COPIES if kind == "zmq" else END_COPIES):
        sender.send(source.end().pack())
        if kind == "zmq":
            sender.drain()


def _report(sent: Sent, monitor: Monitor) -> None:
    where = f" and {si(sent.freq, 'Hz')}" if sent.freq else ""
    monitor.note(
        f"sent {counted(sent.size, 'byte')}"
        + f" {sent.passes} times" * (sent.passes > 1)
        + f" in {counted(sent.packets, 'packet')}: "
        f"{sent.seconds:.3g} s of signal at {si(sent.samp_rate or 0, 'S/s')}{where}"
    )
    if sent.faults:
        listed = ", ".join(counted(count, name) for name, count in sent.faults.items())
        monitor.warn(f"the radio reported {listed}")
