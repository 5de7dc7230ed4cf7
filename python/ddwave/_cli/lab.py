# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave lab`: a window on a running link."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import math
import os
import signal
import sys
from typing import Any

from .._gui.lab.radios import Radios
from .._gui.lab.scenarios import SCENARIOS
from .._gui.lab.session import Session
from .._io.monitor import Monitor
from .._io.tuning import Tuning
from . import _arguments, _endpoint_flags
from ._console import say

POLL_MS = 100


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenario", choices=SCENARIOS, default="echo", help="the first channel (default echo)")
    add("--packets", type=_arguments.whole(2), metavar="COUNT", help="close after this many")
    add("--to", metavar="SINK", help="transmit on uhd:ARGS or soapy:ARGS (default: simulate)")
    add("--from", dest="source", metavar="SOURCE", help="receive on this radio (default: SINK)")
    add("--rx-gain", type=_arguments.quantity, metavar="DB", help="--gain is the transmitter's")
    add("--rx-antenna", metavar="NAME", help="--antenna is the transmitter's")
    _endpoint_flags.add_radio_arguments(parser)


def run(args: argparse.Namespace) -> int:
    radios = _radios(args)
    application = _application()
    from PyQt5 import QtCore

    from .._gui.lab.window import Window

    with contextlib.ExitStack() as stack:
        ends = radios.open(Monitor(say), stack) if radios else None
        session = stack.enter_context(Session(SCENARIOS[args.scenario].paths(), ends))
        window = Window(session, args.scenario)
        window.show()

        def close_when_done() -> None:
            if session.ofdm.packets + session.chosen.packets >= (args.packets or math.inf):
                application.quit()

        timer = QtCore.QTimer()
        timer.timeout.connect(close_when_done)
        timer.start(POLL_MS)
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, lambda caught, _: application.exit(128 + caught))
            stack.callback(signal.signal, number, before)
        status = application.exec()
    for name, lane in (("OFDM", session.ofdm), ("chosen waveform", session.chosen)):
        print(f"{name}: {lane.packets - lane.lost} of {lane.packets} packets delivered")
    for fault in session.faults():
        say(fault)
    return int(status)


def _radios(args: argparse.Namespace) -> Radios | None:
    if args.to is not None:
        tuning = _endpoint_flags.tuning(args)
        return Radios(args.to, args.source or args.to, tuning, args.rx_gain, args.rx_antenna)
    flags = {"source": "from"} | {
        name: name.replace("_", "-")
        for name in ("rx_gain", "rx_antenna", *(f.name for f in dataclasses.fields(Tuning)))
    }
    for name, flag in flags.items():
        if getattr(args, name) is not None:
            raise ValueError(f"--{flag} is for radios; add --to uhd:ARGS, or leave it out")
    return None


def _application() -> Any:
    """Return the QApplication. Qt aborts if it finds no screen, so its last words are caught."""
    try:
        from PyQt5 import QtCore, QtWidgets

        from .._gui import style  # noqa: F401
    except ImportError as error:
        raise ValueError(f"{error}; install python3-pyqt5 and python3-pyqtgraph") from None

    def on_message(kind: Any, _: Any, text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:
            screen = os.environ.get("DISPLAY")
            why = f"cannot open a window on DISPLAY={screen}" if screen else "there is no display"
            advice = "use a desktop or ssh -X, or run `ddwave demo`, which needs no screen"
            print(f"ddwave lab: {why}; {advice}", file=sys.stderr, flush=True)
            os._exit(2)

    QtCore.qInstallMessageHandler(on_message)
    QtCore.QCoreApplication.setAttribute(QtCore.Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["ddwave"])
    QtCore.qInstallMessageHandler(None)
    return application
