# SPDX-License-Identifier: GPL-3.0-or-later
"""Working without a home folder that can be written, as in a container or a service."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator

from gnuradio import gr

from ._doctor.system import has_home
from ._signals import held


def name_home() -> None:
    """Set HOME if it is unset, as in a system service. UHD opens no radio without it."""
    home = os.path.expanduser("~")
    os.environ.setdefault("HOME", home if os.path.isabs(home) and os.access(home, os.X_OK) else "/")


@contextlib.contextmanager
def spare_folder(variable: str) -> Iterator[None]:
    """Let an environment variable name a temporary folder for a while."""
    before = os.environ.get(variable)
    try:
        folder = tempfile.TemporaryDirectory(prefix="ddwave-")
    except OSError:  # a container's only writable place may be its shared memory
        folder = tempfile.TemporaryDirectory(prefix="ddwave-", dir="/dev/shm")
    with folder as os.environ[variable]:
        try:
            yield
        finally:
            if before is None:
                del os.environ[variable]
            else:
                os.environ[variable] = before


def _can_keep_preferences() -> bool:
    home = os.environ.get("HOME", "")
    folder = os.path.join(home, ".gnuradio", "prefs")
    if os.path.isfile(os.path.join(folder, "vmcircbuf_default_factory")):
        return True
    if not has_home():
        return False
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def prepare_flowgraphs() -> None:
    """Let flowgraphs start in this process, whatever HOME is.

    For a process's first buffer, GNU Radio chooses a kind of memory and notes it under HOME. It
    throws if it cannot, and never looks there again.
    """
    if _can_keep_preferences():
        return
    from gnuradio import blocks

    level = gr.logging().default_level()
    with held(), contextlib.suppress(OSError, RuntimeError), spare_folder("HOME"):
        gr.logging().set_default_level(gr.log_levels.err)  # newer versions remark on a first run
        try:
            top = gr.top_block()
            top.connect(blocks.vector_source_b([]), blocks.null_sink(1))
            top.run()
        finally:
            gr.logging().set_default_level(level)
