# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave lab`: a window on a running link."""

from __future__ import annotations

import argparse
import math
import os
import sys
from collections.abc import Callable
from typing import Any

from .._cleanup import Cleanup
from .._doctor.system import package_names
from .._gui.lab.air import Air
from .._gui.lab.runner import Runner
from .._gui.lab.scenarios import SCENARIOS
from .._gui.lab.session import Session
from .._gui.lab.setup import MATCHED
from .._gui.lab.stage import Stage
from .._io.monitor import Monitor
from .._io.opening import takes_sound
from .._signals import Watch, allowed, held
from . import _arguments, _endpoint_flags
from ._console import say

REFRESH_MS = 66

DESCRIPTION = """Open a window in which a picture is sent, again and again, through a channel that
you change with the mouse. Two or three waveforms send it side by side, and their lost packets show
as grey tiles. The channel is simulated, and no radio is needed."""
KEYS = "In the window, Space pauses, R starts the scenario afresh, and F fills the screen."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description, parser.epilog = DESCRIPTION, KEYS
    add = parser.add_argument
    titles = ", ".join(f"{name} ({each.title.lower()})" for name, each in SCENARIOS.items())
    text = f"the scenario to begin with: {titles}; the default is echo"
    add("--scenario", choices=SCENARIOS, default="echo", metavar="NAME", help=text)
    add("--image", metavar="FILE", help="send this PNG or JPEG instead of the built-in picture")
    add("--full-screen", action="store_true", help="fill the screen and use large type")
    text = "close the window after this many packets, counting those of all waveforms"
    add("--packets", type=_arguments.whole(2), metavar="COUNT", help=text)

    text = "The simulated channel is applied first, and the result is sent through the radios. "
    text += (
        "With --to audio:, or only --from audio: or a .wav file, real sound is measured instead."
    )
    _endpoint_flags.add_pair_arguments(parser, "sending through radios", text, "--to")


def run(args: argparse.Namespace) -> int:
    if any(takes_sound(name or "") for name in (args.to, args.source)):
        return _run_over_sound(args)
    radios = _endpoint_flags.radio_pair(args, "--to")
    application = _application()
    from .._gui.lab.picture import default_picture, read_picture

    picture = default_picture() if args.image is None else read_picture(args.image)
    with held(deliver=False), Cleanup(say) as stack:
        signals = Watch()
        with allowed():
            ends = radios.open(Monitor(say), stack) if radios else None
        air = stack.enter_context(Air(ends))
        stage = Stage(Runner(Session(air, picture), SCENARIOS[args.scenario].setup), args.scenario)
        stack.callback(_summarize, stage, air)
        from .._gui.lab.window import Window

        window = Window(stage)
        window.controls.full_screen.setChecked(args.full_screen)
        with stage.runner:
            _show(application, window, lambda: stage.packets >= (args.packets or math.inf), signals)
    return 128 + signals.latest() if signals.latest() else 0


def _run_over_sound(args: argparse.Namespace) -> int:
    source = args.source or args.to
    if not takes_sound(source) or not (args.to or "audio:").lower().startswith("audio:"):
        raise ValueError("over sound, --to takes audio:DEVICE, and --from that or a .wav file")
    if args.image or args.rx_gain is not None or args.rx_antenna:
        raise ValueError("--image, --rx-gain and --rx-antenna are not for sound; leave them out")
    application = _application()
    from .._gui.lab.sound_window import SoundWindow
    from .._gui.lab.sounding import Sounding

    with held(deliver=False), Cleanup(say) as stack:
        signals = Watch()
        with allowed():
            lab = Sounding(args.to, source, _endpoint_flags.tuning(args), Monitor(say), stack)
        window = SoundWindow(lab)
        if args.full_screen:
            window.showFullScreen()

        def is_done() -> bool:
            return bool(args.packets) and (lab.packets >= args.packets or lab.has_ended)

        _show(application, window, is_done, signals)
        print(f"sound: {lab.delivered} of {lab.packets} packets delivered")
    return 128 + signals.latest() if signals.latest() else 0


def _summarize(stage: Stage, air: Air) -> None:
    for lane in stage.lanes:
        name = "chosen waveform" if lane.setup.choice == MATCHED else lane.setup.choice
        name += f" with {lane.setup.iterations} iterations" * (lane.setup.iterations > 0)
        print(f"{name}: {lane.delivered} of {lane.packets} packets delivered")
    for fault in air.faults():
        say(fault)


def _show(application: Any, window: Any, is_done: Callable[[], bool], signals: Watch) -> None:
    """Run the window until it is closed, the packets are sent, or a signal comes."""
    from PyQt5 import QtCore

    failures = []

    def refresh() -> None:
        try:
            window.refresh()
        except Exception as error:  # PyQt would abort, with the radios still open
            failures.append(error)
        if failures or signals.latest() or is_done():
            application.quit()

    window.show()
    timer = QtCore.QTimer()
    timer.timeout.connect(refresh)
    timer.start(REFRESH_MS)
    application.exec()
    if failures:
        raise failures[0]


def _application() -> Any:
    """Return the QApplication. Qt aborts if it finds no screen, so its last words are caught."""
    try:
        from PyQt5 import QtCore, QtWidgets
    except ImportError as error:
        raise ValueError(f"{error}; install {package_names('python3-pyqt5')}") from None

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
