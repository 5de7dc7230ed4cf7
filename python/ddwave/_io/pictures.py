# SPDX-License-Identifier: GPL-3.0-or-later
"""Text in pictures, and their files."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 150


def plain(text: str) -> str:
    """Keep Matplotlib from reading a formula into a text, or hiding it for its underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def save(figure: Figure, file: str) -> None:
    """Write the format of the file's ending. Text stays text, and in a PDF it is TrueType."""
    import matplotlib

    with (
        matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}),
        replacing(file, "wb") as stream,
    ):
        figure.savefig(stream, dpi=DPI, format=file.rpartition(".")[2].lower())
