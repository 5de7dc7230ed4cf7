# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a test, from opening the sink to the summary."""

from __future__ import annotations

from .._io.monitor import Monitor, Progress
from .._io.opening import files
from .._io.outputs import check_outputs
from .._messages import counted
from .._session.ending import end_copies
from .._session.sending.opening import open_sender
from .._session.sending.sender import Sender, SinkStalled, Stopped
from .._session.sending.summary import Sent, report, summary
from .._session.settings import SendSettings
from .plan import Mode, Plan, packets_before

WINDOW = 16  # packets under way; few, since they all go out before a Ctrl-C ends the run


def send_test(settings: SendSettings, plan: Plan, monitor: Monitor) -> Sent:
    """Send the plan's packets."""
    check_outputs(files(settings.to))

    def status() -> Progress:
        done = min(packets_before(sender.packets), plan.total or sender.packets)
        of = "" if plan.total is None else f" of {plan.total:,}"
        return Progress(done, plan.total, f"{done:,}{of} test packets")

    with monitor.job() as stack:
        sender = open_sender(settings, monitor, stack, status)
        sender.window = WINDOW
        stopped, done = False, 0
        try:
            try:
                for mode, payload in plan.packets():
                    _send(sender, settings, mode, payload)
            except Stopped:
                stopped = True
                sender.ignore_stop()
            done = packets_before(sender.packets)
            # Without these, the receiver would count the rest of the plan as lost.
            for mode, payload in plan.closings(sender.packets, end_copies(settings.kind)):
                _send(sender, settings, mode, payload)
                sender.after_end_copy()
            sender.finish()
        except SinkStalled:
            sender.explain_stall("the receiver stopped taking samples")
        except Stopped:
            stopped = True
    sent = summary(sender, done * plan.size, 1, stopped)
    what = f"a test of {counted(len(plan.modes), 'waveform')}"
    report(sent, what, monitor)
    return sent


def _send(sender: Sender, settings: SendSettings, mode: Mode, payload: bytes) -> None:
    sender.send(payload, mode.link(settings.link))
