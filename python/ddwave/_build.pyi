# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of the module that CMake writes from _build.py.in."""

VERSION: str
GNURADIO: str
PYBIND11: str
KIND: str
