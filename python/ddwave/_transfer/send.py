# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a transfer, from opening the file to the summary."""

from __future__ import annotations

import itertools

from .._io.monitor import Monitor, Progress
from .._io.opening import files
from .._io.outputs import check_outputs
from .._messages import counted
from .._session.ending import end_copies
from .._session.sending.opening import open_sender
from .._session.sending.sender import Sender, SinkStalled, Stopped
from .._session.sending.summary import Sent, report, summary
from .outgoing import Outgoing
from .pieces import UNKNOWN
from .settings import SendFileSettings


def send(settings: SendFileSettings, monitor: Monitor) -> Sent:
    kind, name, repeat = settings.kind, settings.file, settings.repeat
    check_outputs(files(settings.to), ["/dev/stdin" if name == "-" else name])
    with monitor.job() as stack:
        source = Outgoing(name, settings.packet_size, repeat != 1, stack)
        current = passes = size = 0
        stopped = False

        def status() -> Progress:
            known = None if source.size == UNKNOWN else source.size
            of = "" if known is None else f" of {known:,}"
            return Progress(source.length, known, f"pass {current}: {source.length:,}{of} bytes")

        sender = open_sender(settings, monitor, stack, status)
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
        except Stopped:
            stopped = True
            monitor.warn(f"stopped in pass {current}, after {counted(source.length, 'byte')}")
    monitor.status(status, last=True)
    sent = summary(sender, size, passes, stopped)
    if not stopped:
        report(sent, counted(size, "byte") + f" {passes} times" * (passes > 1), monitor)
    return sent


def _send_pass(source: Outgoing, sender: Sender, kind: str) -> None:
    for piece in source.data():
        if piece:
            sender.send(piece.pack())
        else:
            sender.idle()
    for _ in range(end_copies(kind)):
        sender.send(source.end().pack())
        sender.after_end_copy()
