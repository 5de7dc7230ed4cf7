# SPDX-License-Identifier: GPL-3.0-or-later
"""From the receiver's messages to bursts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pmt

from .._link.link import Link
from .._session.listening.session import ReceiveSession
from .._session.metadata import field
from .._session.reporting.log import Entry, entry_of
from .burst import Burst, judge

DECODED = pmt.intern("decoded")


def burst_of(symbols: Any, link: Link) -> Burst:
    """Read a message of the port `symbols`."""
    meta = pmt.car(symbols)
    data = _decoded(meta)
    entry = entry_of(meta, data * (field(meta, "status") == "ok"), with_paths=False)
    return judge(entry, field(meta, "length"), data, link, 1)


class Hearing:
    """Joins each failed burst's report with the decoder's output, which may follow it."""

    def __init__(self, link: Link, scale: float, take: Callable[[Burst], None]) -> None:
        """`scale` is the source's samples in one of the link's."""
        self._link, self._scale, self._take = link, scale, take
        self._failed: tuple[Entry, int] | None = None

    def drain(self, session: ReceiveSession) -> bool:
        """Take the bursts that wait, and return whether there were any."""
        busy = False
        for meta, payload in session.flowgraph.bursts():
            busy = True
            self.hear(session, meta, payload)
        session.settle(busy)
        return busy

    def hear(self, session: ReceiveSession, meta: Any, payload: bytes) -> None:
        self.flush()
        entry, size = session.hear(meta, payload, None), field(meta, "length")
        if entry["status"] == "crc_failed":
            self._failed = entry, size
        else:
            self._take(judge(entry, size, payload, self._link, self._scale))

    def on_symbols(self, symbols: Any) -> None:
        meta = pmt.car(symbols)
        self.flush(b"" if field(meta, "status") == "ok" else _decoded(meta))

    def flush(self, decoded: bytes = b"") -> None:
        failed, self._failed = self._failed, None
        if failed:
            self._take(judge(*failed, decoded, self._link, self._scale))


def _decoded(meta: Any) -> bytes:
    return bytes(pmt.u8vector_elements(pmt.dict_ref(meta, DECODED, pmt.PMT_NIL)))
