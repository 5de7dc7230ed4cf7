# SPDX-License-Identifier: GPL-3.0-or-later
"""The terminal while a flowgraph runs: a status line and notices."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from .._io.monitor import Monitor, Progress
from .._messages import printable
from .._signals import held
from ._streams import flush_c, tell

LOG_PERIOD = 5  # seconds between status lines that go to a file
# All that gr-soapy says of a fault. Some drivers put a letter of their own before it.
LETTERS = re.compile(rb"^(?:[OU]*(?:s[OU]|t[GP]))+|\A[OU]+\Z", re.MULTILINE)


def say(text: str) -> None:
    erase = "\x1b[J" * sys.stderr.isatty()  # a status line may stand here
    tell(f"{erase}ddwave: {printable(text)}")


class Console(Monitor):
    """Takes over the process's output until `stack` closes.

    GNU Radio logs to standard output, so that goes to standard error, and `stdout` is the
    descriptor of the real one. Ctrl-C only asks the job to stop, and its result says so.
    `kinds` are those of its endpoints.
    """

    def __init__(self, stack: ExitStack, quiet: bool, kinds: Sequence[str]) -> None:
        super().__init__(say)
        self._quiet, self._terminal, self._line = quiet, os.isatty(2), ""
        if not self._terminal:
            self._period = LOG_PERIOD
        self._stack, self._result = stack, ""
        stack.enter_context(held(deliver=False))
        stack.push(self._show_result)
        if has_letters := not {"soapy", "pluto"}.isdisjoint(kinds):
            self._read_letters()
        self.stdout = self._redirect(1, 2 if has_letters else sys.stderr.fileno())
        stack.callback(flush_c)
        stack.callback(self.clear)

    def status(self, progress: Callable[[], Progress], last: bool = False) -> None:
        """Show the line or lines, if it is time: in place on a terminal, and seldom in a log."""
        if self._quiet or last or not self._is_due():
            return
        text = progress().line
        if self._terminal:
            size = os.terminal_size((0, 0))
            with suppress(OSError):  # the terminal may have been closed
                size = os.get_terminal_size(sys.stderr.fileno())
            lines = text.split("\n")[: max((size.lines or 24) - 1, 1)]
            shown = "\n".join(line[: (size.columns or 80) - 1] for line in lines)
            back = f"\x1b[{len(lines) - 1}A" * (len(lines) > 1)
            tell(f"\x1b[J{shown}{back}", end="\r")
        elif text != self._line:
            tell(text)
        self._line = text

    def clear(self) -> None:
        if self._terminal and self._line:
            tell("\x1b[J", end="")

    def note(self, text: str) -> None:
        self.clear()
        if not self._quiet:
            tell(printable(text, keep="\n"))

    def remark(self, text: str) -> None:
        if not self._quiet:
            say(text)

    def shortfall(self, text: str) -> None:
        say(text)

    def result(self, text: str) -> None:
        self._result = text

    def _show_result(self, failed: object, *_: object) -> None:
        if self._result and failed:  # standard output may lie on the disk that is full
            tell(self._result)
        elif self._result:
            print(self._result)

    def _redirect(self, descriptor: int, target: int) -> int:
        saved = os.dup(descriptor)
        self._stack.callback(os.close, saved)
        self._stack.callback(os.dup2, saved, descriptor)
        os.dup2(target, descriptor)
        return saved

    def _read_letters(self) -> None:
        """Count gr-soapy's letters, drop gr-iio's, and pass on whatever else libraries write."""
        reading, writing = os.pipe()
        real = self._stack.enter_context(open(os.dup(2), "w", 1, errors="backslashreplace"))  # noqa: SIM115
        self._stack.callback(setattr, sys, "stderr", sys.stderr)
        sys.stderr = real

        def relay() -> None:
            with open(reading, "rb", 0) as pipe:
                while text := pipe.read(1 << 16):
                    self.letters.update(re.findall(b"s[OU]", b"".join(LETTERS.findall(text))))
                    with suppress(OSError):
                        os.write(real.fileno(), LETTERS.sub(b"", text))

        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        self._stack.callback(thread.join, 1)
        self._redirect(2, writing)
        os.close(writing)
