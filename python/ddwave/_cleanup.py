# SPDX-License-Identifier: GPL-3.0-or-later
"""Closing all that a job has opened, so that no error hides another."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

from ._messages import Warn, explain

Result = TypeVar("Result")


class Cleanup(ExitStack):
    """An ExitStack that raises the first error, and tells `warn` of each later one.

    An interruption counts as an error only if there is no other.
    """

    def __init__(self, warn: Warn) -> None:
        super().__init__()
        self._warn = warn
        self.errors: list[BaseException] = []

    def attempt(self, step: Callable[[], Result]) -> Result | None:
        """Take a step that later ones must follow even if it fails. Its error waits for the end."""
        try:
            return step()
        except BaseException as error:
            self.errors.append(error)
            return None

    def callback(self, function: Any, /, *args: Any, **keywords: Any) -> Any:
        self.push(self._note)
        return super().callback(function, *args, **keywords)

    def enter_context(self, manager: Any) -> Any:
        self.push(self._note)
        return super().enter_context(manager)

    def _note(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None:
            self.errors.append(error)

    def __exit__(self, *details: Any) -> None:
        self._note(*details)
        self.attempt(lambda: ExitStack.__exit__(self, *details))
        errors, self.errors = self.errors, []
        faults: dict[str, BaseException] = {}
        for error in errors:
            if isinstance(error, Exception):
                faults.setdefault(explain(error), error)
        for text in list(faults)[1:]:
            self._warn(text)
        if errors:
            raise next(iter(faults.values()), errors[0])
