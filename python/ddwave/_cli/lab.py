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

from .._gui.lab.scenarios import CP_LEN, SCENARIOS, SPS, N
from .._gui.lab.session import Session
from .._io.endpoint import Endpoint, Tuning, say, si
from .._link.link import Link
from .._waveform.waveform import Waveform
from . import _arguments, _endpoint_flags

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
    _check_radios(args)
    application = _application()
    from PyQt5 import QtCore

    from .._gui.lab.window import Window

    with contextlib.ExitStack() as stack:
        radios = _open_radios(args, stack) if args.to else None
        session = stack.enter_context(Session(SCENARIOS[args.scenario].paths(), radios))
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


def _check_radios(args: argparse.Namespace) -> None:
    if args.to is None:
        flags = {"source": "from"} | {
            name: name.replace("_", "-")
            for name in ("rx_gain", "rx_antenna", *(f.name for f in dataclasses.fields(Tuning)))
        }
        for name, flag in flags.items():
            if getattr(args, name, None) is not None:
                raise ValueError(f"--{flag} is for radios; add --to uhd:ARGS, or leave it out")
    for name in (args.to, args.source):
        if name is not None and name.partition(":")[0].lower() not in ("uhd", "soapy"):
            raise ValueError(f"{name!r} is not a radio; give uhd:ARGS or soapy:ARGS")


def _open_radios(
    args: argparse.Namespace, stack: contextlib.ExitStack
) -> tuple[Endpoint, Endpoint]:
    sink = _endpoint_flags.open_sink(args.to, args, Link(Waveform(N), CP_LEN, sps=SPS))
    stack.callback(sink.close)
    own = {"gain": args.rx_gain, "antenna": args.rx_antenna, "samp_rate": sink.samp_rate}
    source = _endpoint_flags.open_source(
        args.source or args.to, argparse.Namespace(**vars(args) | own)
    )
    stack.callback(source.close)
    rates = [sink.samp_rate or 0, source.samp_rate or 0]
    if not math.isclose(*rates, rel_tol=1e-5):
        raise ValueError(
            f"the radios run at {si(rates[0], 'S/s')} and {si(rates[1], 'S/s')}; "
            "choose a --samp-rate that both have"
        )
    return sink, source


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
