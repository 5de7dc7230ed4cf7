# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a transfer: opening the source and the outputs, and closing them."""

from __future__ import annotations

import os
from contextlib import ExitStack
from typing import IO

from .._io.endpoint import Endpoint
from .._io.monitor import Monitor
from .._io.opening import files, open_source
from .._io.outputs import check_outputs
from .._io.pipes import open_output
from .._io.recording import open_recording
from .._messages import si
from .assembly import Assembly
from .partial_link import FRAME, PartialLink
from .reception import Reception
from .results import Received
from .settings import ReceiveSettings


def receive(settings: ReceiveSettings, monitor: Monitor) -> Received:
    out = settings.out
    with ExitStack() as stack:
        end = open_source(settings.source, settings.tuning, monitor)
        stack.callback(end.close)
        link = settings.link.complete(end.link)
        _check_outputs(settings, end, monitor.stdout)

        def stream(name: str) -> IO[bytes]:
            target = os.dup(monitor.stdout) if name == "-" and monitor.stdout is not None else name
            return stack.enter_context(open_output(target, monitor.stopping))

        piped = out == "-" or (os.path.exists(out) and not os.path.isfile(out))
        pipe = stream(out) if piped else None
        assembly = Assembly("standard output" if out == "-" else out, pipe)
        stack.callback(assembly.close)
        recording = None
        if settings.record:
            frame = {name: getattr(PartialLink.of(link), name) for name in FRAME}
            recording = open_recording(
                settings.record, end.samp_rate, end.freq, frame, settings.format, monitor.stopping
            )
            stack.callback(recording.close)
        log = stream(settings.log) if settings.log else None

        monitor.opened()
        if end.kind != "file":
            tuned = f" at {si(end.freq or 0, 'Hz')}, {si(end.samp_rate or 0, 'S/s')}"
            monitor.note(f"listening on {settings.source}{tuned * (end.kind != 'zmq')}")
        reception = Reception(settings, monitor, end, link, recording, assembly, log, pipe)
        try:
            reception.listen()
        except KeyboardInterrupt:
            monitor.interrupt()
            raise
        finally:
            reception.listener.stop()
            saved = reception.finish()
        return reception.report(saved)


def _check_outputs(settings: ReceiveSettings, end: Endpoint, stdout: int | None) -> None:
    if stdout is None:
        if "-" in (settings.out, settings.log):
            raise ValueError(
                'only `ddwave rx` takes "-" for standard output; name a file or a pipe'
            )
    elif any(
        os.path.samestat(os.fstat(stdout), os.stat(name))
        for name in end.files
        if os.path.exists(name)
    ):
        raise ValueError("standard output is the source itself; send it to another file")
    outputs = [name for name in (settings.out, settings.log) if name != "-"]
    check_outputs([*outputs, *(files(settings.record) if settings.record else [])], end.files)
