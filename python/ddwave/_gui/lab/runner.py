# SPDX-License-Identifier: GPL-3.0-or-later
"""The thread that runs a session, so that a slow receiver never holds up the window."""

from __future__ import annotations

import threading
import time
from collections import deque

from .session import Round, Session
from .setup import Setup

ROUNDS_A_SECOND = 20  # at most
BACKLOG = 10  # rounds that may wait for the window


class Runner:
    """`setup` and `paused` may be assigned at any time, and count from the next round."""

    def __init__(self, session: Session, setup: Setup) -> None:
        self.session, self.setup, self.paused = session, setup, False
        self._rounds: deque[Round] = deque()
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lab")

    def __enter__(self) -> Runner:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()

    def step(self) -> None:
        """Run one round. Without the thread, that is the caller's job."""
        self._rounds.append(self.session.step(self.setup))

    def collect(self) -> list[Round]:
        """Return the rounds since the last call, or raise what has ended the thread."""
        if self._failure is not None:
            raise self._failure
        return [self._rounds.popleft() for _ in range(len(self._rounds))]

    def _run(self) -> None:
        due = time.monotonic()
        while not self._closing.wait(max(due - time.monotonic(), 0)):
            due = time.monotonic() + 1 / ROUNDS_A_SECOND
            try:
                if not self.paused and len(self._rounds) < BACKLOG:
                    self.step()
            except Exception as error:
                self._failure = error
                return
