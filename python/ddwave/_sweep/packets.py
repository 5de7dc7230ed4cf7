# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets over the link, to the real receiver and to one that is told the channel."""

from __future__ import annotations

import dataclasses
import functools
import math
import statistics

import numpy as np

from .. import _native
from .._channel.ensemble import Ensemble
from .._channel.path import Path, from_sample, in_samples
from .._link.link import Link
from .._link.loopback import noise_voltage, received_power
from .trial import Counts, Measure, draw

PER = Measure("per", "packet_errors", "packets")
INFORMED = Measure("informed_per", "informed_errors", "packets")
LOSS_AT = 0.1  # the packet error rate at which the two receivers are compared


@dataclasses.dataclass(frozen=True)
class PacketTrial:
    """One burst at a random time. The channel's delays and Dopplers are per symbol.

    With a `carrier`, in symbol rates, each path stretches time too. The informed receiver is
    spared that, so the gap between the two includes what the stretch costs.
    """

    channel: Ensemble
    link: Link
    length: int
    iterations: int
    carrier: float = 0

    @property
    def samples(self) -> int:
        """The burst's length, in the channel's samples."""
        return math.ceil(self.link.burst_length(self.length) / self.link.sps)

    def __call__(self, snr_db: float, seed: int, number: int) -> Counts:
        link = self.link
        paths, start, noise_seed, rng = draw(self.channel, seed, number, self.samples)
        noise = noise_voltage(link, snr_db, self._power)
        late = rng.uniform(20, 500)
        paths = [
            in_samples([Path(p.delay + late, *p[1:]) for p in from_sample(own, start)], link.sps)
            for own in paths
        ]
        rate, payload = self.channel.doppler_rate / link.sps**2, rng.bytes(self.length)
        latest = max(p.delay for own in paths for p in own)
        sent = np.pad(link.encode(payload), (0, math.ceil(latest)))
        heard = [
            _native.propagate(sent, own, noise, noise_seed + a, doppler_rate=rate)
            for a, own in enumerate(paths)
        ]
        blind = self._stretched(sent, paths, noise, noise_seed) if self.carrier else heard
        found = [packet.payload for packet in link.decode(blind, self.iterations)]
        if rate:  # the informed receiver knows that too
            heard = [_native.propagate(own, [Path(0, 0)], doppler_rate=-rate) for own in heard]
        told = _native.decode_informed(link, self.length, heard, paths, noise, self.iterations)
        return {PER: (int(payload not in found), 1), INFORMED: (int(told != payload), 1)}

    def _stretched(
        self, sent: np.ndarray, paths: list[list[Path]], noise: float, seed: int
    ) -> np.ndarray:
        """Return what arrives, with the common stretch taken out as `rx` does for sound."""
        from .._link.stretch.follower import Follower  # SciPy is slow to load

        sps = self.link.sps
        carrier, rate = self.carrier / sps, self.channel.doppler_rate / sps**2
        slowest = max(-p.doppler for own in paths for p in own) / carrier
        sent = np.pad(sent, (0, math.ceil(2 * max(slowest, 0) * len(sent))))
        clean = (_native.stretch(sent, own, carrier) for own in paths)
        heard = [
            _native.propagate(own, [Path(0, 0)], noise, seed + a, doppler_rate=rate)
            for a, own in enumerate(clean)
        ]
        return Follower(self.link, carrier, len(paths)).take(np.array(heard), last=True)

    @functools.cached_property
    def _power(self) -> float:
        return statistics.fmean(map(received_power, (self.channel, *self.channel.others)))


def snr_needed(
    rows: list[dict], measure: Measure, axis: str = "snr_db", rate: float = LOSS_AT
) -> float | None:
    """Return the SNR at which the measure falls through `rate`, if two points enclose that."""
    for low, high in zip(rows, rows[1:]):
        above, below = low[measure.rate], high[measure.rate]
        if above >= rate > below > 0:
            share = math.log(above / rate) / math.log(above / below)
            return low[axis] + share * (high[axis] - low[axis])
    return None
