# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a test, as blocks."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import FileName, name_of, real_in
from .._io.endpoint import LENGTH_TAG
from .._io.monitor import Monitor
from .._io.outputs import check_outputs
from .._lifetime import keep_alive
from .._link.link import Link
from .._session.settings import PACKET_SIZE
from .._waveform.waveform import Waveform
from .burst import FOREIGN
from .count import Count
from .hearing import DECODED, burst_of
from .plan import COUNT, Mode, Plan, make_plan
from .score import Figures
from .table import as_text, save

SYMBOLS = pmt.intern("symbols")


class known_packets(gr.sync_block):
    """Packets that an `error_counter` knows, for a transmitter whose `length_tag` is packet_len.

    The `waveforms`, given as Waveform or by name, take turns in the link's modulation and code;
    by default there is only the link's own. Each gets `count` packets of `packet_size` bytes, and
    then the stream ends. With `count=None` it never does. The transmitter must get no other
    packets, since its sequence numbers tell the counter what each one held.
    """

    def __init__(
        self,
        link: Link,
        waveforms: Sequence[Waveform | str] = (),
        count: int | None = COUNT,
        packet_size: int = PACKET_SIZE,
    ) -> None:
        given = [waveforms] if isinstance(waveforms, (str, Waveform)) else list(waveforms)
        plan = make_plan(_checked(link), given or [link.waveform], count, packet_size)
        super().__init__("known_packets", None, [np.uint8])
        self._packets, self._rest = _whole_run(plan), b""
        keep_alive(self)

    def work(self, _: Any, outputs: Any) -> int:
        if not self._rest:
            packet = next(self._packets, None)
            if packet is None:
                return -1
            mode, self._rest = packet
            for key, value in ((LENGTH_TAG, len(self._rest)), ("waveform", mode._asdict())):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), pmt.to_pmt(value))
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count] = np.frombuffer(self._rest, np.uint8, count)
        self._rest = self._rest[count:]
        return count


class error_counter(gr.basic_block):
    """A receiver's `symbols` in; for each waveform, its lost packets, bit errors, EVM and SNR.

    The packets are those of `known_packets` or of `ddwave tx --test`. Every `period` seconds in
    which some come, and when the flowgraph stops, it prints its table and writes it to `csv`.
    With `period=0` it prints nothing, and writes only at the end.
    """

    def __init__(self, link: Link, csv: FileName | None = None, period: float = 2) -> None:
        self._csv = name_of("csv", csv) if csv else None
        self._period = real_in("period", period, 0, 2**32, "seconds")
        check_outputs([self._csv])
        super().__init__("error_counter", None, None)
        self._logger = gr.logger(self.alias())
        self._link, self._count = _checked(link), Count(None)
        self._warn_once = Monitor(self._logger.warn).warn_once
        self._lock, self._shown = threading.Lock(), time.monotonic()
        self.message_port_register_in(SYMBOLS)
        self.set_msg_handler(SYMBOLS, self._on_symbols)
        keep_alive(self)

    def rows(self) -> list[Figures]:
        """Return a dict for each waveform, with the columns of the CSV file as its keys."""
        with self._lock:
            return self._count.rows()

    def table(self) -> str:
        """Return the rows as text."""
        return as_text(self.rows())

    def stop(self) -> bool:
        while not self.empty_p(SYMBOLS):  # the receiver's "done" can overtake its last bursts
            self._take(self.delete_head_nowait(SYMBOLS))
        self._show(last=True)
        return True

    def _on_symbols(self, message: Any) -> None:
        self._take(message)
        if self._period and time.monotonic() >= self._shown + self._period:
            self._show(last=False)

    def _take(self, message: Any) -> None:
        is_pdu = pmt.is_pdu(message) and pmt.is_c32vector(pmt.cdr(message))
        if not (is_pdu and pmt.dict_has_key(pmt.car(message), DECODED)):
            self._logger.error("dropped a message: connect the receiver's port 'symbols'")
            return
        try:
            burst = burst_of(message, self._link)
        except (ValueError, TypeError, KeyError) as error:
            self._logger.error(f"dropped a message: {error}")
            return
        if burst.entry["status"] == "ok" and not burst.trusted:
            self._warn_once(FOREIGN)
        with self._lock:
            self._count.take(burst)

    def _show(self, last: bool) -> None:
        rows, self._shown = self.rows(), time.monotonic()
        if self._period:
            print(as_text(rows), end="\n\n", flush=True)
        try:
            if self._csv:
                save(rows, self._csv, last)
        except OSError as error:
            self._logger.error(f"cannot write {self._csv}: {error.strerror}")


def _checked(link: Link) -> Link:
    if not isinstance(link, Link):
        raise TypeError(f"link={link!r} must be a Link")
    return link


def _whole_run(plan: Plan) -> Iterator[tuple[Mode, bytes]]:
    slots = itertools.count()
    yield from (packet for packet, _ in zip(plan.packets(), slots))
    yield from plan.closings(next(slots))
