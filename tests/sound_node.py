# SPDX-License-Identifier: GPL-3.0-or-later
"""Two nodes in a still room, on a simulated clock: ./run python tests/sound_node.py SECONDS"""

import sys

import acoustics
import node_air
import numpy as np
import pmt
from gnuradio import ddwave
from gnuradio.ddwave._io.band import Band
from gnuradio.ddwave._io.sound.passband import Downconverter, Sound, Upconverter
from gnuradio.ddwave._link.stretch.follower import Follower

FRAME, SOUND = ddwave.Link(ddwave.Waveform(512), 120), Sound.of(ddwave.Tuning(), Band(), 16_000)
DELAY = 0.8  # seconds from a burst's end until the peer has read it


class Room(node_air.Radio):
    """The reverberation is 20 dB below the direct path, and the noise 30 dB."""

    def hear(self, id, burst, fate):
        if any(burst is own for own in self.sent[id]):
            return
        x = Upconverter(SOUND)(burst.link.encode(burst.payload, burst.sequence), last=True)
        y = acoustics.room(np.random.default_rng(id), x, 16_000, reverb_db=-20, snr_db=30)
        follower = Follower(FRAME, SOUND.carrier / SOUND.link_rate)
        heard = follower.take(Downconverter(SOUND, 1)(y[None], last=True), last=True)
        for packet in FRAME.decode(heard, failures=True):
            meta = pmt.to_pmt(packet.meta | {"paths": [tuple(p) for p in packet.meta["paths"]]})
            self.got[id] += self.stations[id].hear(meta, packet.payload, self.now).datagrams
            self.stations[id].think()


if __name__ == "__main__":
    room = Room({}, 0, frame=FRAME, samp_rate=SOUND.link_rate, takes_turns=True, delay=DELAY)
    print(f"up after {room.until_up(60):.0f} s")
    began, rng = room.now, np.random.default_rng(0)
    while room.now < began + float(sys.argv[1]):
        before, then = len(room.got[2]), room.now
        for _ in range(30):
            room.offer(1, *(rng.bytes(500) for _ in range(6)))
            room.run(1)
        rate = 8 * 500 * (len(room.got[2]) - before) / (room.now - then)
        print(f"to {room.now - began:.0f} s: {rate:.0f} bit/s, {room.nodes[1].choice}", flush=True)
