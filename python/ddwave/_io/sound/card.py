# SPDX-License-Identifier: GPL-3.0-or-later
"""A loudspeaker and a microphone, through gr-audio.

Each runs in a small flowgraph of its own, so that the card never waits for the link: a loudspeaker
gets silence between bursts, and a microphone's samples queue while a burst is being read.
"""

from __future__ import annotations

import queue
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..._home import name_home
from ..endpoint import Endpoint
from ..monitor import Monitor
from ..shortfall import Shortfall
from .ends import sound_sink, sound_source
from .passband import Sound

# In seconds.
STEP = 0.04  # that Python handles at a time
AHEAD = 1.0  # of sound that may wait for the loudspeaker
UNDER_WAY = 0.8  # in the buffers of GNU Radio, of ALSA and of a sound server
MOST_BEHIND = 60  # of a microphone's sound that may wait
DEAD = 10  # without a sample, after which a card is given up
FADE = 0.01  # of a burst that is cut short
BUFFER = 8192  # samples before the loudspeaker


def open_speaker(device: str, sound: Sound, monitor: Monitor) -> Endpoint:
    speaker = _Speaker(device, sound, monitor)
    end = sound_sink("audio", f"the sound to audio:{device}", sound, speaker)
    end.release = speaker.cut
    return end


def open_microphone(
    device: str, sound: Sound, channels: Sequence[int], monitor: Monitor
) -> Endpoint:
    microphone = _Microphone(device, sound, channels, monitor)

    def close() -> None:
        microphone.close()
        if end.block.error:
            raise ValueError(f"cannot listen on audio:{device}: {end.block.error}")

    end = sound_source("audio", sound, microphone.rows(), len(channels), close)
    return end


def _card(way: str, device: str, sound: Sound) -> Any:
    name_home()
    try:
        from gnuradio import audio

        return getattr(audio, way)(round(sound.rate), device, True)
    except ImportError:
        raise ValueError("this GNU Radio was built without gr-audio") from None
    except RuntimeError:
        lister = "aplay" if way == "sink" else "arecord"
        raise ValueError(
            f"cannot open audio:{device}; name a device that {lister} -L lists, as in "
            "audio:pulse or audio:plughw:0, or use a .wav file"
        ) from None


def _start(top: Any, device: str) -> None:
    try:
        top.start()
    except (RuntimeError, ValueError):
        raise ValueError(
            f"audio:{device} refuses these settings; check --channels and --samp-rate"
        ) from None


class _Speaker(gr.sync_block):
    def __init__(self, device: str, sound: Sound, monitor: Monitor) -> None:
        super().__init__("speaker", None, [np.float32])
        self._rate, self._monitor = sound.rate, monitor
        self._waiting: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
        self._rest = np.zeros(0, np.float32)
        self._put = self._played = 0
        self._is_cut = False
        self.set_max_output_buffer(0, BUFFER)
        self._top = gr.top_block()
        self._top.connect(self, _card("sink", device, sound))
        _start(self._top, device)
        self.play(np.zeros(round(UNDER_WAY / 2 * sound.rate)))  # a card that wakes loses its start

    def work(self, _: Any, outputs: Any) -> int:
        out = outputs[0]
        while len(self._rest) < len(out) and not self._waiting.empty():
            self._rest = np.concatenate([self._rest, self._waiting.get()], dtype=np.float32)
        if self._is_cut:
            fade = np.linspace(1, 0, min(round(FADE * self._rate), len(out), len(self._rest)))
            self._rest, self._waiting = self._rest[: len(fade)] * fade, queue.SimpleQueue()
        count = min(len(out), len(self._rest))
        out[:count], out[count:], self._rest = self._rest[:count], 0, self._rest[count:]
        self._played += count
        return count or min(len(out), round(STEP * self._rate))

    def play(self, sound: np.ndarray) -> None:
        self._wait(AHEAD)
        if self._is_cut:
            raise EOFError
        self._put += len(sound)
        self._waiting.put(sound)

    def cut(self) -> None:
        self._is_cut = self._is_cut or self._monitor.stopping()

    def close(self) -> None:
        try:
            self._wait(0, heed_stop=True)
            self.cut()
            time.sleep(UNDER_WAY if self._put else 0)
        finally:
            self._top.stop()
            self._top.wait()
            self._top.disconnect_all()

    def _wait(self, seconds: float, heed_stop: bool = False) -> None:
        played, idle = self._played, 0.0
        while self._put - self._played > seconds * self._rate and not self._is_cut:
            time.sleep(STEP / 4)
            played, idle = self._played, (idle + STEP / 4) * (played == self._played)
            if heed_stop:
                self.cut()
            if idle > DEAD:
                self._is_cut = True
                raise OSError("the sound card takes no samples")


class _Microphone(gr.sync_block):
    def __init__(
        self, device: str, sound: Sound, channels: Sequence[int], monitor: Monitor
    ) -> None:
        super().__init__("microphone", [np.float32] * len(channels), None)
        self._rate, self._monitor, self._channels = sound.rate, monitor, len(channels)
        self._waiting: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
        self._shortfall, self._count, self._taken = Shortfall(sound.rate), 0, 0
        self._device, self._top, card = device, gr.top_block(), _card("source", device, sound)
        self.set_output_multiple(round(STEP * sound.rate))
        for port in range(max(channels) + 1):
            card.set_min_output_buffer(port, round(AHEAD * sound.rate))
            if port in channels:
                self._top.connect((card, port), (self, channels.index(port)))
            else:
                self._top.connect((card, port), blocks.null_sink(gr.sizeof_float))
        _start(self._top, device)

    def work(self, inputs: Any, _: Any) -> int:
        count = min(map(len, inputs))
        if self._count - self._taken < MOST_BEHIND * self._rate:
            self._waiting.put(np.array([row[:count] for row in inputs]))
            self._count += count
        self._shortfall.update(self._count, time.monotonic())
        return count

    def rows(self) -> Iterator[np.ndarray]:
        idle = 0.0
        while idle < DEAD:
            parts = [np.zeros((self._channels, 0), np.float32)]
            try:
                parts.append(self._waiting.get(timeout=2 * STEP))
                parts += [self._waiting.get() for _ in range(self._waiting.qsize())]
                idle = 0
            except queue.Empty:
                idle += 2 * STEP
            self._taken += sum(part.shape[1] for part in parts)
            if self._shortfall.overflows:
                self._monitor.warn_once(
                    "some of the sound was lost, since this machine fell behind"
                )
            yield np.concatenate(parts, axis=1)
        raise OSError(f"the sound card has delivered no samples for {DEAD} s")

    def close(self) -> None:
        self._top.stop()
        self._top.wait()
        self._top.disconnect_all()
