# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that the lab sends: the user's own, or a train drawn here."""

from __future__ import annotations

import os
import stat

import numpy as np
from PyQt5 import QtCore, QtGui
from PyQt5.QtCore import QPointF, QRectF

from .tiles import HEIGHT, WIDTH, Pixels

MOST_MEGAPIXELS, MOST_MEGABYTES = 64, 128
SIZE = QtCore.QSize(WIDTH, HEIGHT)
SHORE, DECK = 150, 118  # rows of the default picture


def read_picture(file: str) -> Pixels:
    """Return the middle of an image file, scaled to the lab's size."""
    status = os.stat(file)
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"--image {file} is not a file; give a PNG or a JPEG")
    if status.st_size > MOST_MEGABYTES * 1e6:
        raise ValueError(
            f"--image {file} has {status.st_size / 1e6:,.0f} MB, and the limit is "
            f"{MOST_MEGABYTES} MB; scale it down, since only {WIDTH} by {HEIGHT} pixels are sent"
        )
    with open(file, "rb") as stream:
        data = QtCore.QBuffer()
        data.setData(stream.read())
    reader = QtGui.QImageReader(data)
    reader.setAutoTransform(True)
    size = reader.size()
    if size.isValid() and size.width() * size.height() > MOST_MEGAPIXELS * 1e6:
        raise ValueError(
            f"--image {file} has {size.width():,} by {size.height():,} pixels, and the limit is "
            f"{MOST_MEGAPIXELS} million; scale it down, since only {WIDTH} by {HEIGHT} are sent"
        )
    image = reader.read()
    if image.isNull():
        raise ValueError(f"--image {file} is damaged or is no picture; give a PNG or a JPEG")
    part = QtCore.QRect(
        QtCore.QPoint(),
        SIZE.scaled(image.size(), QtCore.Qt.AspectRatioMode.KeepAspectRatio).expandedTo(
            QtCore.QSize(1, 1)
        ),
    )
    part.moveCenter(image.rect().center())
    smooth = QtCore.Qt.TransformationMode.SmoothTransformation
    canvas = _canvas()
    with QtGui.QPainter(canvas) as painter:
        painter.drawImage(canvas.rect(), image.copy(part).scaled(SIZE, transformMode=smooth))
    return _pixels(canvas)


def default_picture() -> Pixels:
    """Return a train on a viaduct at sunset."""
    canvas = _canvas()
    with QtGui.QPainter(canvas) as painter:
        painter.setRenderHint(painter.Antialiasing)
        painter.setPen(QtCore.Qt.PenStyle.NoPen)
        _draw_landscape(painter)
        _draw_viaduct(painter)
        painter.translate(40, DECK)
        draw_train(painter)
    return _pixels(canvas)


def _gradient(top: float, bottom: float, *colours: str) -> QtGui.QBrush:
    gradient = QtGui.QLinearGradient(0, top, 0, bottom)
    for i, colour in enumerate(colours):
        gradient.setColorAt(i / (len(colours) - 1), QtGui.QColor(colour))
    return QtGui.QBrush(gradient)


def _draw_landscape(painter: QtGui.QPainter) -> None:
    painter.fillRect(0, 0, WIDTH, SHORE, _gradient(0, 105, "#2450b8", "#c45fa8", "#ffc56e"))
    painter.setBrush(QtGui.QColor("#fff4c2"))
    painter.drawEllipse(QPointF(208, 56), 25, 25)
    ranges = (
        ("#7d4fa6", "#e58f95", (78, 52, 68, 38, 66, 58, 84, 74, 88, 62, 76)),
        ("#3d3486", "#8a5aa5", (84, 98, 76, 96, 88, 104, 92, 108, 90, 100, 86)),
    )
    for peak, foot, heights in ranges:
        ridge = [QPointF(x, y) for x, y in zip(np.linspace(0, WIDTH, len(heights)), heights)]
        painter.setBrush(_gradient(min(heights), SHORE, peak, foot))
        painter.drawPolygon(QtGui.QPolygonF([*ridge, QPointF(WIDTH, SHORE), QPointF(0, SHORE)]))
    painter.fillRect(0, SHORE, WIDTH, HEIGHT, _gradient(SHORE, HEIGHT, "#35b5c9", "#14508f"))
    painter.setBrush(QtGui.QColor("#ffe9a8"))
    for i, half in enumerate((26, 17, 21, 11, 14)):
        painter.drawRoundedRect(QRectF(208 - half, SHORE + 4 + 7 * i, 2 * half, 2.4), 1, 1)


def _draw_viaduct(painter: QtGui.QPainter) -> None:
    wall, arches = QtGui.QPainterPath(), QtGui.QPainterPath()
    wall.addRect(0, DECK, WIDTH, 54)
    for left in range(-3, WIDTH, 48):
        arches.addRoundedRect(QRectF(left, DECK + 9, 38, 80), 19, 19)
    painter.fillPath(wall.subtracted(arches), QtGui.QColor("#1d1b45"))


def draw_train(painter: QtGui.QPainter) -> None:
    """Draw it 200 long and 18 high, facing right, with its rear wheel at the origin."""
    body = QtGui.QPainterPath(QPointF(0, -1))
    body.quadTo(4, -18, 24, -18)
    body.lineTo(160, -18)
    body.cubicTo(180, -18, 198, -8, 200, -1)
    painter.fillPath(body, QtGui.QColor("#fbfbff"))
    painter.fillRect(QRectF(3, -6, 192, 2.5), QtGui.QColor("#e8344e"))
    for left in range(20, 170, 11):
        painter.fillRect(QRectF(left, -14, 8, 5), QtGui.QColor("#1d2b5c"))


def _canvas() -> QtGui.QImage:
    canvas = QtGui.QImage(SIZE, QtGui.QImage.Format_RGB32)
    canvas.fill(QtGui.QColor("white"))
    return canvas


def _pixels(image: QtGui.QImage) -> Pixels:
    rgb = image.convertToFormat(QtGui.QImage.Format_RGB888)
    data = rgb.constBits().asstring(rgb.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(HEIGHT, WIDTH, 3)
