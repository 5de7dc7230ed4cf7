# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests that need Qt or GRC, each in a process and a home of its own, with no screen."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = Path(__file__).parent


@functools.cache
def _block_cache():
    with tempfile.TemporaryDirectory() as home:
        words = ["grcc", "-o", home, TESTS.parent / "examples/file_loopback.grc"]
        subprocess.run(words, env=environment(home), check=True, capture_output=True)
        return {f.relative_to(home): f.read_bytes() for f in Path(home).rglob("cache*.json")}


def with_block_cache(home):
    """Spare GRC the seconds that it takes to read GNU Radio's own blocks in a new home."""
    for name, content in _block_cache().items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(content)
    return home


def environment(home):
    """GRC caches block definitions under HOME, and Qt keeps settings there."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("XDG_")}
    return kept | {
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "GRC_BLOCKS_PATH": str(TESTS.parent / "grc"),
        "QT_QPA_PLATFORM": "offscreen",
        "PYTHONPATH": os.pathsep.join([str(TESTS), *filter(None, sys.path)]),
    }


def graph(*parts, connections=()):
    """A flowgraph of (name, kind, parameters), as GRC saves it."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    return {
        "options": {"parameters": {"id": "wired", "generate_options": "qt_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": {k: str(v) for k, v in fields.items()}}
            | {"states": dict(states)}
            for name, kind, fields in parts
        ],
        "connections": [list(each) for each in connections],
        "metadata": {"file_format": 1},
    }


def grcc(home, *graphs):
    """Compile flowgraphs into `home` with GRC's own compiler."""
    env = environment(with_block_cache(home))
    done = subprocess.run(["grcc", "-o", home, *graphs], capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr


def calling(function, **arguments):
    """The words that make Python call `function` while a QApplication exists."""
    name = function.__module__
    code = (
        "from PyQt5.QtWidgets import QApplication; app = QApplication([])\n"
        f"import inspect, {name}; inspect.unwrap({name}.{function.__name__})(**{arguments!r})\n"
        "import os; os._exit(0)"  # GRC's function probes poll on while Python shuts down
    )
    return ["-c", code]


def offscreen(test):
    """Run the test in a process of its own. Its arguments must be plain values."""

    @functools.wraps(test)
    def outside(**arguments):
        with tempfile.TemporaryDirectory() as home:
            words = [sys.executable, *calling(test, **arguments)]
            done = subprocess.run(words, capture_output=True, text=True, env=environment(home))
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr

    return outside


def spin(condition, seconds=60):
    """Run Qt's events until the condition holds."""
    from PyQt5.QtWidgets import QApplication

    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        QApplication.processEvents()
        time.sleep(0.002)


def mouse(plane, kind, place, button="Left", key="No"):
    """Send a Press, Release, DblClick or Move at (symbols, bins) of the plane."""
    from PyQt5 import QtCore, QtGui, QtWidgets

    which = getattr(QtCore.Qt, f"{button}Button")
    event = QtGui.QMouseEvent(
        getattr(QtCore.QEvent, "MouseMove" if kind == "Move" else f"MouseButton{kind}"),
        plane.pixel(*place),
        QtCore.Qt.NoButton if kind == "Move" else which,
        which,
        getattr(QtCore.Qt, f"{key}Modifier"),
    )
    QtWidgets.QApplication.sendEvent(plane.canvas(), event)


def drag(plane, start, end, key="No"):
    for kind, place in (("Press", start), ("Move", end), ("Release", end)):
        mouse(plane, kind, place, key=key)
