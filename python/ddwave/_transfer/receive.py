# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a transfer: opening the source and the outputs, and closing them."""

from __future__ import annotations

import os

from .._io.monitor import Monitor
from .._session.listening.opening import open_stream, open_tuned_source, start_listening
from .assembly import Assembly
from .file_receiver import FileReceiver
from .results import Received
from .settings import ReceiveFileSettings


def receive(settings: ReceiveFileSettings, monitor: Monitor) -> Received:
    out = settings.out
    with monitor.job() as stack:
        end, link = open_tuned_source(settings, [out], monitor, stack)
        piped = out == "-" or (os.path.exists(out) and not os.path.isfile(out))
        pipe = open_stream(out, monitor, stack) if piped else None
        assembly = Assembly("standard output" if out == "-" else out, pipe)
        stack.callback(assembly.close)
        session = start_listening(settings, end, link, monitor, stack)
        receiver = FileReceiver(settings, monitor, session, assembly, pipe)
        session.run(receiver.listen, receiver.take)
        saved = stack.attempt(assembly.save)
        if stack.errors and isinstance(stack.errors[0], BrokenPipeError) and piped:
            raise stack.errors[0]  # whoever would want the report has left
        return receiver.report(saved)
