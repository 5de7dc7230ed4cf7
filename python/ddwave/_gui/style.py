# SPDX-License-Identifier: GPL-3.0-or-later
"""The colours and the look that all plots share."""

from __future__ import annotations

from PyQt5 import QtWidgets  # isort: skip  # first, so that pyqtgraph takes this Qt
import pyqtgraph as pg

WINDOW, PANEL, RULE = "#10141c", "#181e2a", "#2c3547"
TEXT, FAINT = "#e3e8f0", "#93a0b5"
OFDM, CHOSEN = "#ffa24c", "#3fd4e8"
TRUTH, ESTIMATE = "#ff5c8a", "#ffffff"


def plot(x_label: str = "", y_label: str = "") -> pg.PlotWidget:
    """Return an empty dark plot that the mouse cannot pan or zoom."""
    widget = pg.PlotWidget(background=PANEL, enableMenu=False)
    widget.setFrameShape(QtWidgets.QFrame.NoFrame)
    item = widget.getPlotItem()
    item.setMouseEnabled(False, False)
    item.hideButtons()
    item.disableAutoRange()
    item.layout.setContentsMargins(4, 8, 12, 4)
    for side, label in (("bottom", x_label), ("left", y_label)):
        axis = item.getAxis(side)
        axis.setPen(RULE)
        axis.setTextPen(FAINT)
        axis.enableAutoSIPrefix(False)
        if label:
            axis.setLabel(label, color=FAINT)
    return widget
