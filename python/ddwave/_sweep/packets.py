# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets over the link, to the real receiver and to one that is told the channel."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from .. import _native
from .._channel.ensemble import Ensemble
from .._channel.path import Path, in_samples
from .._link.link import Link
from .._link.loopback import noise_voltage
from .trial import Counts, Measure, draw

PER = Measure("per", "packet_errors", "packets")
INFORMED = Measure("informed_per", "informed_errors", "packets")
LOSS_AT = 0.1  # the packet error rate at which the two receivers are compared
ROLL_OFF = 0.25


@dataclasses.dataclass(frozen=True)
class PacketTrial:
    """One burst at a random time. The channel's delays and Dopplers are per symbol."""

    channel: Ensemble
    link: Link
    length: int
    iterations: int

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts:
        link = self.link
        paths, start, noise_seed, rng = draw(self.channel, seed, number)
        noise = noise_voltage(link, snr_db, self._power(paths))
        late = rng.uniform(20, 500)
        turns = [p.doppler * start % 1 for p in paths]
        paths = in_samples(
            [
                Path(p.delay + late, p.doppler, p.gain * np.exp(2j * np.pi * turn))
                for p, turn in zip(paths, turns)
            ],
            link.sps,
        )
        payload = rng.bytes(self.length)
        sent = np.pad(link.encode(payload), (0, math.ceil(max(p.delay for p in paths))))
        heard = _native.propagate(sent, paths, noise, noise_seed)
        found = [packet.payload for packet in link.decode(heard, self.iterations)]
        told = _native.decode_informed(link, self.length, heard, paths, noise, self.iterations)
        return {PER: (int(payload not in found), 1), INFORMED: (int(told != payload), 1)}

    def _power(self, paths: list[Path]) -> float:
        """The mean over time and draws. Fixed paths of one Doppler add through the pulse."""
        delays, dopplers, gains = (np.array(values) for values in zip(*paths))
        if not self.channel.paths:
            return float(np.sum(abs(gains) ** 2))
        p, q = np.nonzero(dopplers[:, None] == dopplers)
        t = delays[p] - delays[q]
        taper = np.pi / 4 * (np.sinc(ROLL_OFF * t + 0.5) + np.sinc(ROLL_OFF * t - 0.5))
        return float(np.sum(gains[p] * gains[q].conj() * np.sinc(t) * taper).real)


def snr_needed(rows: list[dict], measure: Measure) -> float | None:
    """Return the SNR at which the rate falls through LOSS_AT, if two points enclose that."""
    for low, high in zip(rows, rows[1:]):
        above, below = low[measure.rate], high[measure.rate]
        if above >= LOSS_AT > below > 0:
            share = math.log(above / LOSS_AT) / math.log(above / below)
            return low["snr_db"] + share * (high["snr_db"] - low["snr_db"])
    return None
