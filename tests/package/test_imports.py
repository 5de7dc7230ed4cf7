# SPDX-License-Identifier: GPL-3.0-or-later
"""What `from gnuradio import ddwave` offers, and what it leaves unloaded."""

import pytest
from flow import python_output
from gnuradio import ddwave

HEAVY = ["PyQt5", "pyqtgraph", "matplotlib", "scipy", "tqdm", "gnuradio.ddwave._cli"]
LATE = [f"gnuradio.ddwave.{name}" for name in ("_io", "_session", "_sweep", "_transfer")]


def loaded(code, names):
    return python_output(f"import sys; {code}; print(*set({names}) & set(sys.modules))").split()


def test_importing_loads_only_what_a_flowgraph_needs():
    assert loaded("pass", HEAVY + LATE) == []


def test_no_public_name_needs_qt_or_matplotlib_to_load():
    assert sorted(loaded("from gnuradio.ddwave import *", HEAVY + LATE)) == LATE


def test_every_public_name_is_listed_and_others_are_refused():
    assert [name for name in dir(ddwave) if not name.startswith("_")] == sorted(ddwave.__all__)
    with pytest.raises(AttributeError, match="has no attribute 'send'"):
        _ = ddwave.send


def test_every_public_class_written_in_python_pickles_under_the_public_name():
    classes = [getattr(ddwave, name) for name in ddwave.__all__ if name[0].isupper()]
    assert {cls.__module__ for cls in classes} == {"gnuradio.ddwave"}
