# SPDX-License-Identifier: GPL-3.0-or-later
"""Two nodes on a clock of the test's own."""

import heapq
import itertools
import random

import air
import numpy as np
import pmt
from gnuradio import ddwave
from gnuradio.ddwave._node.protocol.interface import Header, Setup
from gnuradio.ddwave._node.protocol.machine import Machine
from gnuradio.ddwave._node.protocol.wire import Choice
from gnuradio.ddwave._node.station import Station

FRAME, KEY = ddwave.Link(ddwave.Waveform(256), 32), bytes(range(32))
FAST = Choice((1, 0), "256qam", "ldpc-5/6")


def header_of(burst):
    link, size = burst.link, len(burst.payload)
    mode = Choice(None, link.modulation, link.code).mode
    return Header(burst.sequence, size, mode, link.burst_length(size))


class Air:
    """Carries payloads, and loses, damages, repeats and delays a share of them.

    On one frequency a node hears its own bursts too, and bursts that overlap are lost.
    """

    def __init__(self, seed=0, loss=0, damage=0, copies=0, jitter=0, delay=0.003, **setup):
        self.rng, self.now = random.Random(seed), 1000.0
        self.loss, self.damage, self.copies = {1: loss, 2: loss}, damage, copies
        self.jitter, self.delay = jitter, delay
        self.setup = {"samp_rate": 1e6, "frame": FRAME, "key": KEY} | setup
        self.nodes, self.got, self.sent = {}, {1: [], 2: []}, {1: [], 2: []}
        self.collisions, self.keeps = 0, True
        self._events, self._order, self._last = [], itertools.count(), {}
        self.start(1), self.start(2)

    def start(self, id, **own):
        self.nodes[id] = Machine(
            Setup(id, 3 - id, **self.setup | own), self.now, self.rng.randbytes
        )

    def offer(self, id, *datagrams):
        for datagram in datagrams:
            self.nodes[id].offer(datagram, self.now)

    def run(self, seconds, until=lambda: False):
        """Return the seconds that have passed."""
        began = self.now
        while self.now < began + seconds and not until():
            for id, node in self.nodes.items():
                while burst := node.poll(self.now):
                    self._send(id, burst)
            times = [node.due() for node in self.nodes.values()] + [self.now + 0.1]
            times += [began + seconds] + [event[0] for event in self._events[:1]]
            self.now = max(min(times), self.now)
            while self._events and self._events[0][0] <= self.now:
                _, _, id, burst, fate = heapq.heappop(self._events)
                if not fate["lost"]:
                    self.hear(id, burst, fate)
        return self.now - began

    def until_up(self, seconds=30):
        taken = self.run(seconds, lambda: all(node.is_up for node in self.nodes.values()))
        assert taken < seconds
        return taken

    def hear(self, id, burst, fate):
        node = self.nodes[id]
        heard = node.hear(b"" if fate["damaged"] else burst.payload, header_of(burst), self.now)
        self.got[id] += heard.datagrams * self.keeps
        node.request = FAST

    def _send(self, id, burst):
        rng, shares = self.rng, self.setup.get("takes_turns")
        self.sent[id] += [burst] * self.keeps
        fate = {"lost": rng.random() < self.loss[id], "damaged": rng.random() < self.damage}
        start = burst.end - header_of(burst).samples / self.setup["samp_rate"]
        end, other = self._last.get(3 - id, (0, None))
        if shares and start < end:
            fate["lost"] = other["lost"] = True
            self.collisions += 1
        self._last[id] = burst.end, fate
        for hearer in [3 - id] * (1 + (rng.random() < self.copies)) + [id] * bool(shares):
            due = burst.end + self.delay + self.jitter * rng.random() ** 4
            heapq.heappush(self._events, (due, next(self._order), hearer, burst, fate))


class Radio(Air):
    """Carries samples through `tests/air.py` to the real receiver, and its reports to stations.

    `channels[id](rng)` gives the paths that node `id` sends through.
    """

    def __init__(self, channels, snr_db, iterations=16, measures=1 / 20, **options):
        self.channels, self.snr_db, self.iterations = channels, snr_db, iterations
        self.stations, self.measures = {}, measures
        self.noise = np.random.default_rng(options.get("seed", 0))
        super().__init__(**options)

    def start(self, id, **own):
        self.stations[id] = Station(Setup(id, 3 - id, **self.setup | own), self.now, print)
        self.nodes[id] = self.stations[id].machine

    def hear(self, id, burst, fate):
        samples = burst.link.encode(burst.payload, burst.sequence)
        heard = air.transmit(self.noise, samples, self.snr_db, self.channels[3 - id](self.noise))
        measure = self.rng.random() < self.measures
        for packet in FRAME.decode(heard, self.iterations, failures=True, measure=measure):
            meta = pmt.to_pmt(packet.meta | {"paths": [tuple(p) for p in packet.meta["paths"]]})
            self.got[id] += self.stations[id].hear(meta, packet.payload, self.now).datagrams
            self.stations[id].think()

    def status(self, id):
        return self.stations[id].status(self.now)
