# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel before the sink."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any

from .. import _native
from .._channel.ensemble import Channel, Ensemble, ensemble_of
from .._channel.path import Path, in_samples
from .._channel.trace import Trace
from .._io.endpoint import LENGTH_TAG, Endpoint
from .._link.link import Link
from .._link.loopback import noise_voltage, received_power
from .._messages import Warn, explain

SNR_DB = 30.0  # unless the user says otherwise
RADIO_LEVEL = 0.5  # room for the peaks that echoes and noise add
MOST_DELAY = 4096  # symbols


@dataclass(frozen=True)
class ChannelSettings:
    """The channel is in symbols, as `design` takes it."""

    channel: Channel
    snr_db: float
    seed: int
    options: dict[str, Any]  # of a profile
    link: int | None  # of a file with several


class Simulation:
    """`block` scales the channel's mean power to 1, so that the SNR is the one received."""

    def __init__(self, settings: ChannelSettings, link: Link, sink: Endpoint, id: int) -> None:
        self._settings, self._n = settings, link.waveform.n
        self._symbol_rate = (sink.link_rate or 0) / link.sps
        self._sps = link.sps * float(sink.band.ratio(sink.samp_rate))
        self._level = RADIO_LEVEL if sink.is_radio else 1.0
        self._seed = (256 * settings.seed + id) % 2**63  # each direction fades by itself
        self._stamp = self._file_stamp()
        self.delay = 0  # the last path's, in the link's samples
        self._link_sps = link.sps
        noise = self._level * noise_voltage(link, settings.snr_db, self._sps / link.sps)
        self.block = _native.channel(self._read(), noise, self._seed, length_tag=LENGTH_TAG)

    @property
    def file(self) -> str | None:
        channel = self._settings.channel
        is_name = isinstance(channel, (str, os.PathLike))
        return os.fspath(channel) if is_name and os.path.isfile(channel) else None  # type: ignore[arg-type]

    def follow_file(self, warn: Warn) -> None:
        """Read the channel's file again if it has changed."""
        stamp, self._stamp = self._stamp, self._file_stamp()
        if self._stamp not in (stamp, None):
            try:
                self.block.set_paths(self._read())
            except (ValueError, OSError) as error:
                warn(f"keeping the last channel: {explain(error)}")

    def _file_stamp(self) -> tuple[int, int] | None:
        try:
            status = os.stat(self.file or "")
        except OSError:
            return None
        return (status.st_mtime_ns, status.st_size) if status.st_size else None

    def _read(self) -> list[Path] | Trace:
        given = self._settings
        found = ensemble_of(given.channel, self._symbol_rate, self._n, given.options, given.link)
        return self._scaled(found.at_usual_level())

    def _scaled(self, found: Ensemble) -> list[Path] | Trace:
        power, paths = received_power(found), found.draw(self._seed)
        if not power > 0:
            raise ValueError("the channel's paths carry no power")
        delays = found.trace.delays.tolist() if found.trace else [p.delay for p in paths]
        first, scale = min(delays), self._level / math.sqrt(power)
        if max(delays) - first > MOST_DELAY:
            raise ValueError(f"the channel's delays span more than {MOST_DELAY:,} symbols")
        self.delay = math.ceil((max(delays) - first) * self._link_sps)
        if trace := found.trace:
            late = (trace.delays - first) * self._sps
            return Trace(late, trace.gains * scale, trace.spacing * self._sps, trace.cuts)
        return in_samples(
            [Path(p.delay - first, p.doppler, p.gain * scale) for p in paths], self._sps
        )
