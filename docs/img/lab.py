# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes lab.gif and lab.png, by playing the lab with no screen: ./run python docs/img/lab.py"""

from __future__ import annotations

import os
import pathlib

import numpy as np
from gnuradio.ddwave._gui.lab.air import Air
from gnuradio.ddwave._gui.lab.picture import default_picture
from gnuradio.ddwave._gui.lab.runner import ROUNDS_A_SECOND, Runner
from gnuradio.ddwave._gui.lab.scenarios import SCENARIOS
from gnuradio.ddwave._gui.lab.session import Session
from gnuradio.ddwave._gui.lab.stage import Stage
from gnuradio.ddwave._gui.lab.window import Window
from PIL import Image, ImageDraw
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QImage
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

HERE = pathlib.Path(__file__).parent
SIZE = 1024, 600
ROUNDS_A_FRAME = 3
MOST_BYTES = 2_000_000
UNCHANGED = 255  # the GIF's transparent colour
ARROW = (0, 0), (0, 22), (5, 17), (9, 26), (13, 24), (9, 16), (16, 16)


class Film:
    """Plays the lab round by round, so that a slow machine makes the same film."""

    def __init__(self, stage: Stage) -> None:
        self.frames: list[Image.Image] = []
        self.stage, self.window = stage, Window(stage)
        self.window.resize(*SIZE)
        self.window.show()
        QTest.qWaitForWindowActive(self.window)
        self._pointer: QPoint | None = None

    def play(self, rounds: int) -> None:
        for _ in range(rounds):
            self.stage.runner.step()
            self.window.refresh()
        self.window.show_figures()
        QApplication.processEvents()

    def still(self) -> Image.Image:
        image = self.window.grab().toImage().convertToFormat(QImage.Format_RGB888)
        data = image.constBits().asstring(image.sizeInBytes())
        size = image.width(), image.height()
        return Image.frombytes("RGB", size, data, "raw", "RGB", image.bytesPerLine())

    def shoot(self, frames: int) -> None:
        for _ in range(frames):
            self.play(ROUNDS_A_FRAME)
            frame = self.still()
            if (at := self._pointer) is not None:
                arrow = [(at.x() + x, at.y() + y) for x, y in ARROW]
                ImageDraw.Draw(frame).polygon(arrow, "white", "black")
            self.frames.append(frame)

    def drag(self, start: tuple[float, float], end: tuple[float, float], frames: int) -> None:
        """Drag the path at `start`, in symbols and bins."""
        plane, handle = self.window.scene.plane, self.window.windowHandle()
        way = [plane.mapTo(self.window, plane.pixel(*at)) for at in np.linspace(start, end, frames)]
        QTest.mousePress(handle, Qt.LeftButton, Qt.NoModifier, way[0])
        for place in way:
            self._pointer = place
            QTest.mouseMove(handle, place)
            self.shoot(1)
        QTest.mouseRelease(handle, Qt.LeftButton, Qt.NoModifier, way[-1])
        QTest.mouseMove(handle, QPoint(1, 1))
        self._pointer = None

    def enter(self, scenario: str) -> None:
        self.window.controls.scenario.setCurrentText(SCENARIOS[scenario].title)


def save_gif(frames: list[Image.Image], file: pathlib.Path) -> None:
    """All frames share a palette, and each stores only the pixels that changed."""
    sample = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::6]]))
    palette = sample.quantize(UNCHANGED, Image.MAXCOVERAGE, kmeans=1)
    indices = [np.asarray(frame.quantize(palette=palette, dither=Image.NONE)) for frame in frames]
    changes = [np.where(new == old, UNCHANGED, new) for old, new in zip(indices, indices[1:])]
    first, *rest = (Image.fromarray(each.astype(np.uint8)) for each in (indices[0], *changes))
    for image in (first, *rest):
        image.putpalette([*palette.getpalette()[: 3 * UNCHANGED], 255, 0, 255])
    first.save(
        file,
        save_all=True,
        append_images=rest,
        duration=1000 * ROUNDS_A_FRAME // ROUNDS_A_SECOND,
        loop=0,
        disposal=1,
        transparency=UNCHANGED,
        optimize=False,
    )
    if (size := file.stat().st_size) > MOST_BYTES:
        raise SystemExit(f"{file} has {size:,} bytes, above {MOST_BYTES:,}; shoot fewer frames")


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QApplication(["ddwave"])
    with Air() as air:
        film = Film(Stage(Runner(Session(air, default_picture()), SCENARIOS["echo"].setup), "echo"))
        film.play(90)
        film.still().save(HERE / "lab.png", optimize=True)
        film.shoot(10)
        film.drag((12, 0.8), (7, 1.6), 8)
        film.shoot(32)
        film.enter("grid")
        film.shoot(32)
    save_gif(film.frames, HERE / "lab.gif")
    application.quit()


if __name__ == "__main__":
    main()
