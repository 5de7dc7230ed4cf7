# SPDX-License-Identifier: GPL-3.0-or-later
"""The wording of messages, and how they reach the caller of a Python function.

A message names a setting by its flag, as in `--packet-size`. The Python calls have a keyword of
the same name for each flag, and they respell what passes through them: `packet_size`.
"""

from __future__ import annotations

import contextlib
import logging
import re
import traceback
import unicodedata
from collections.abc import Callable, Iterator

Warn = Callable[[str], None]

LOG = logging.getLogger("gnuradio.ddwave")
FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)(?: (-?\d+)\b)?")
FOREIGN_FLAGS = ("find", "user", "no-deps", "break-system-packages")  # of other programs
PHRASES = {
    "--freq 2.45G": "tuning=Tuning(freq=2.45e9)",
    "use tx --repeat": "have the sender repeat",
    "--repeat without a number": "repeat=None",
    "give one, as in --repeat": "give a number, as in --repeat",
    "samp_rate, --samp-rate": "samp_rate",
}


def si(value: float, unit: str, digits: int = 7) -> str:
    """Return a text like `2.45 GHz`."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale * (1 - 0.5 * 10.0**-digits):
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str, keep: str = "") -> str:
    """Spell out the control characters in a text from outside, but for those to `keep`."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in hidden and char not in keep else char
        for char in text
    )


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def respell(text: str) -> str:
    """Return a message with keywords in place of flags."""

    def keyword(flag: re.Match[str]) -> str:
        if flag[1] in FOREIGN_FLAGS:
            return flag[0]
        return flag[1].replace("-", "_") + (f"={flag[2]}" if flag[2] else "")

    for phrase, python in PHRASES.items():
        text = text.replace(phrase, python)
    return FLAG.sub(keyword, text)


def log_warning(text: str) -> None:
    LOG.warning(respell(text))


@contextlib.contextmanager
def python_call() -> Iterator[None]:
    """Respell the errors that leave a public call, and let them keep nothing open.

    A radio or a socket stays open for as long as anything refers to its block, and an
    interactive session keeps the last traceback, with the variables of all its frames.
    """
    try:
        yield
    except BaseException as error:
        if isinstance(error, (ValueError, OSError)) and error.args == (str(error),):
            error.args = (respell(str(error)),)
        link: BaseException | None = error
        while link is not None:
            traceback.clear_frames(link.__traceback__)
            link = link.__context__
        raise
