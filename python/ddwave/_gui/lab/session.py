# SPDX-License-Identifier: GPL-3.0-or-later
"""One round of the lab: each lane sends the next tiles of the picture through the same channel."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..._channel.path import Path
from ..._link.channel_map import ChannelMap, measure_map
from ..._link.forecast import Mode
from ..._link.link import Link
from ..._link.packet import Packet
from ..._waveform.waveform import Waveform
from . import tiles
from .air import Air
from .chooser import Chooser
from .setup import CP_LEN, SPS, N, Setup

TILES_PER_BIT = Fraction(3, 2)  # of payload in a symbol, so that bursts are about equally long
ROUND_SYMBOLS = 100_003  # by which the channel moves on from round to round
MAP_EVERY = 8  # rounds, since a map can cost more than decoding
MEASURE_EVERY = 3  # packets of a lane, for the same reason
SPECTRUM_POINTS = 128

UNHEARD = Packet(b"", {}, np.empty(0, np.complex64))


class Outcome(NamedTuple):
    """What became of one packet."""

    link: Link
    tiles: list[int]
    packet: Packet  # its payload is empty if it was lost, and its metadata too if it was not heard
    cpu_seconds: float  # that the receiver took
    spectrum: NDArray[np.float64] | None  # of the received samples, lowest frequency first
    sample: Packet | None = None  # now and then the same packet, measured if it arrived

    @property
    def delivered(self) -> bool:
        return bool(self.packet.payload)

    @property
    def clarity(self) -> tuple[bool, ...]:
        """Sorts outcomes by how far their estimates can be trusted."""
        return self.delivered, "sequence" in self.packet.meta, bool(self.packet.meta)

    @property
    def paths(self) -> list[Path]:
        """The receiver's estimates, the strongest first."""
        return [Path(*path) for path in self.packet.meta.get("paths", [])]

    @property
    def size(self) -> int:
        """Of the payload that was sent, in bytes."""
        return len(self.tiles) * tiles.TILE_BYTES


class Survey(NamedTuple):
    map: ChannelMap
    paths: list[Path]  # estimated in the same burst; the map counts from the first


class Round(NamedTuple):
    setup: Setup
    outcomes: list[Outcome]  # one for each lane
    survey: Survey | None


class Session:
    """It knows no clock and no Qt: the same calls give the same packets, unless on radios."""

    def __init__(self, air: Air, picture: tiles.Pixels) -> None:
        self.air = air
        self._tiles = [tiles.pack(picture, tile) for tile in range(tiles.COUNT)]
        self._take: int | None = None

    def _begin(self, setup: Setup) -> None:
        self._take, self._rounds = setup.take, 0
        self._choosers = [Chooser(lane, setup.adapt_rate, Waveform(N)) for lane in setup.lanes]
        self._next_tile = [0] * len(setup.lanes)
        # For each lane: its settings, and the packets since their first.
        self._alike: list[tuple[object, int]] = [(None, 0)] * len(setup.lanes)

    def step(self, setup: Setup) -> Round:
        """The number of lanes may change only with `setup.take`."""
        if setup.take != self._take:
            self._begin(setup)
        sent = [self._send(setup, lane) for lane in range(len(setup.lanes))]
        survey = None
        if self._rounds % MAP_EVERY == 0:
            survey = self._survey(*max(sent, key=lambda pair: pair[0].clarity))
        self._rounds += 1
        return Round(setup, [outcome for outcome, _ in sent], survey)

    def _send(self, setup: Setup, lane: int) -> tuple[Outcome, NDArray[np.complex64]]:
        settings, chooser = setup.lanes[lane], self._choosers[lane]
        if chooser.settings != (settings, setup.adapt_rate):
            chooser = self._choosers[lane] = Chooser(settings, setup.adapt_rate, chooser.waveform)
        mode = chooser.mode or setup.mode
        link = Link(chooser.waveform, CP_LEN, *mode, SPS)
        first, count = self._next_tile[lane], _tiles_in_packet(mode)
        carried = [(first + i) % tiles.COUNT for i in range(count)]
        self._next_tile[lane] = first + count

        instant = self._rounds * ROUND_SYMBOLS
        sent = link, self._payload(carried), setup.paths, setup.snr_db, instant
        heard = samples = self.air.carry(*sent)
        if setup.antennas > 1 and not self.air.radios:
            heard = np.array([samples, self.air.at_second_antenna(*sent)])
        began = time.thread_time()
        found = link.decode(heard, settings.iterations, failures=True)
        cpu_seconds = time.thread_time() - began

        ours = (p for p in found if p.meta.get("length") in (None, count * tiles.TILE_BYTES))
        packet = max(ours, key=lambda p: (bool(p.payload), len(p.meta)), default=UNHEARD)
        if packet.meta:
            chooser.learn(packet.meta)
        sample = packet if self._is_due(setup, lane) else None
        if sample and sample.payload:  # a second time, which does not count as the receiver's
            again = link.decode(heard, settings.iterations, measure=True)
            sample = next((each for each in again if each.payload == packet.payload), None)
        return Outcome(link, carried, packet, cpu_seconds, _spectrum(samples), sample), samples

    def _is_due(self, setup: Setup, lane: int) -> bool:
        """Return whether to measure this packet. The first with new settings is measured."""
        settings, (before, count) = (setup.lanes[lane], setup.revision), self._alike[lane]
        count = count + 1 if settings == before else 0
        self._alike[lane] = settings, count
        return count % MEASURE_EVERY == 0

    def _payload(self, carried: list[int]) -> bytes:
        return b"".join(self._tiles[tile] for tile in carried)

    def _survey(self, outcome: Outcome, samples: NDArray[np.complex64]) -> Survey | None:
        """The lab knows what it sent, so a lost packet gives a map too if its header came."""
        meta = outcome.packet.meta
        if "sequence" not in meta or not meta["paths"]:
            return None
        found = measure_map(outcome.link, samples, self._payload(outcome.tiles), meta)
        return Survey(found, outcome.paths)


def _tiles_in_packet(mode: Mode) -> int:
    rate = Fraction(1 if mode.code == "none" else mode.code.removeprefix("ldpc-"))
    return math.ceil(TILES_PER_BIT * _native.bits_per_symbol(mode.modulation) * rate)


def _spectrum(samples: NDArray[np.complex64]) -> NDArray[np.float64] | None:
    pieces = samples[: samples.size - samples.size % SPECTRUM_POINTS].reshape(-1, SPECTRUM_POINTS)
    if not pieces.size:
        return None
    power = abs(np.fft.fft(pieces * np.hanning(SPECTRUM_POINTS))) ** 2
    return np.fft.fftshift(power.mean(axis=0))
