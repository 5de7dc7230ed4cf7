# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab over sound: short packets go out, and what comes back is measured."""

from __future__ import annotations

import os
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..._cleanup import Cleanup
from ..._io.monitor import Monitor, Progress
from ..._io.tuning import Tuning
from ..._link.channel_map import ChannelMap
from ..._link.link import ITERATIONS
from ..._link.stretch.tracking import SEGMENT
from ..._session.listening.flowgraph import ReceiveFlowgraph
from ..._session.listening.opening import open_tuned_source
from ..._session.map_view import MapView
from ..._session.metadata import field
from ..._session.partial_link import PartialLink
from ..._session.sending.opening import open_tuned_sink
from ..._session.sending.sender import Sender, SinkStalled, Stopped
from ..._session.settings import ReceiveSettings, SendSettings

SPEED_OF_SOUND = 343.0  # metres a second, in air at 20 °C
PACKET = 32  # bytes, which fill one block
HISTORY = 64  # bursts whose speeds are kept


class Scene(NamedTuple):
    """One packet's map. A speed is the rate at which a path gets shorter."""

    power: np.ndarray  # [path, speed]
    metres: np.ndarray  # by which a path is longer than the strongest
    speeds: np.ndarray  # metres a second


class Sounding:
    """Without `to` it only listens. Call `step` often; a recording is read at its own pace."""

    def __init__(
        self, to: str | None, source: str, tuning: Tuning, monitor: Monitor, stack: Cleanup
    ) -> None:
        band: dict[str, Any] = {"symbol_rate": None, "offset": None, "format": None}
        unused: dict[str, Any] = dict.fromkeys(("timeout", "log", "record", "plot", "trace"))
        listening = ReceiveSettings(
            source, PartialLink(), tuning, ITERATIONS, 1, map_view=MapView(), **band, **unused
        )
        self._end, link = open_tuned_source(listening, [], monitor, stack)
        if not self._end.sound:
            raise ValueError(f"{source} has no sound of ours; make some with tx --to sound.wav")
        self.sound, self._sender = self._end.sound, None
        if to:
            sending = SendSettings(to, link, tuning, None, None, **band)
            sink = open_tuned_sink(sending, monitor, stack)
            self._sender = Sender(link, sink, monitor, lambda: Progress(0, None, ""), None, None)
            stack.callback(self._sender.close)
        self.scene: Scene | None = None
        self.courses: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=HISTORY)  # times, speeds
        self.packets = self.delivered = 0
        self.snr_db: float | None = None
        self._waiting: deque[tuple[Any, ChannelMap | None]] = deque()
        self._began, self._is_read = time.monotonic(), False
        self._flowgraph = ReceiveFlowgraph(
            link, listening, self._end, None, monitor, on_map=self._keep_map
        )
        stack.callback(self._flowgraph.stop, lambda: True)

    @property
    def has_ended(self) -> bool:
        return self._is_read and not self._waiting

    def step(self) -> None:
        self._flowgraph.check()
        if error := self._end.block.error:
            raise ValueError(f"cannot listen: {error}")
        self._send()
        if not self._waiting:
            self._is_read = not self._flowgraph.running
            for meta, _ in self._flowgraph.bursts():
                self._waiting.append((meta, None))
        now = np.inf if self._end.endless else time.monotonic() - self._began
        while self._waiting and field(self._waiting[0][0], "position") < now * self.sound.link_rate:
            meta, found = self._waiting.popleft()
            if found:
                self._show_map(meta, found)
            else:
                self._count(meta)

    def _send(self) -> None:
        try:
            if self._sender:
                self._sender.idle()
                if not self._sender.backlog:
                    self._sender.send(os.urandom(PACKET))
        except Stopped:
            pass
        except SinkStalled:
            raise OSError("the loudspeaker takes no more sound") from None

    def _keep_map(self, pdu: Any) -> None:
        self._waiting.append((pmt.car(pdu), ChannelMap.from_pdu(pdu)))

    def _count(self, meta: Any) -> None:
        self.packets += 1
        if field(meta, "status") != "ok":
            return
        self.delivered += 1
        self.snr_db = field(meta, "snr_db") if field(meta, "measured") else self.snr_db
        if motion := self.sound.follower.motion_at(field(meta, "position")):
            symbols = motion.start / self.sound.sps + SEGMENT * (
                np.arange(len(motion.course)) + 0.5
            )
            self.courses.append((symbols / self.sound.symbol_rate, -SPEED_OF_SOUND * motion.course))

    def _show_map(self, meta: Any, found: ChannelMap) -> None:
        sound = self.sound
        motion = sound.follower.motion_at(field(meta, "position"))
        hertz = (found.dopplers + field(meta, "frequency_offset")) * sound.symbol_rate
        speeds = SPEED_OF_SOUND * (hertz / sound.carrier - (motion.stretch if motion else 0))
        self.scene = Scene(found.power, SPEED_OF_SOUND * found.delays / sound.symbol_rate, speeds)
