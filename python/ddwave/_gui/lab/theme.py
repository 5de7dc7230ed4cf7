# SPDX-License-Identifier: GPL-3.0-or-later
"""The look of the lab's controls, at any size of type."""

from __future__ import annotations

from PyQt5 import QtCore, QtGui, QtWidgets

from ..style import FAINT, PANEL, RULE, TEXT, WINDOW

BASE_SIZE, BASE_TYPE = QtCore.QSize(1024, 600), 13  # pixels


def type_size(window: QtCore.QSize, large: bool) -> int:
    """Return it in pixels. Large type grows with the window, and the usual type more slowly."""
    growth = min(window.width() / BASE_SIZE.width(), window.height() / BASE_SIZE.height())
    return round(BASE_TYPE * max(growth, 1) ** (1 if large else 0.6))


def darken_application() -> None:
    QtWidgets.QApplication.setStyle("Fusion")
    palette = QtGui.QPalette(QtGui.QColor(RULE), QtGui.QColor(WINDOW))
    palette.setColor(QtGui.QPalette.Base, QtGui.QColor(PANEL))
    palette.setColor(QtGui.QPalette.Highlight, QtGui.QColor(TEXT))
    palette.setColor(QtGui.QPalette.HighlightedText, QtGui.QColor(WINDOW))
    QtWidgets.QApplication.setPalette(palette)


def sheet(size: int) -> str:
    """Return the style sheet for type of this many pixels."""
    pad, lit = size // 3, QtGui.QColor(RULE).lighter(130).name()
    return f"""
        QWidget {{ font-size: {size}px }}
        QPushButton {{
            background: {RULE}; color: {TEXT}; border-radius: {pad}px;
            padding: {pad + 1}px {2 * pad}px
        }}
        QPushButton:hover, QPushButton:focus {{ background: {lit} }}
        QPushButton:checked {{ background: {TEXT}; color: {WINDOW} }}
        QSlider {{ min-height: {4 * pad + 2}px }}
        QSlider::groove {{ background: {RULE}; height: {pad}px }}
        QSlider::sub-page {{ background: {FAINT} }}
        QSlider::handle {{
            background: {TEXT}; width: {3 * pad}px; margin: {-3 * pad // 2}px 0;
            border-radius: {pad}px
        }}
        #headline {{ color: {TEXT}; font-size: {round(1.25 * size)}px; font-weight: bold }}
        #facts, #status {{ color: {FAINT} }}
    """
