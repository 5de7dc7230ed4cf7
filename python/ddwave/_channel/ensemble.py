# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel to draw from: a profile with its options, fixed paths, or a trace."""

from __future__ import annotations

import dataclasses
import math
import os
from typing import Any, Union

import numpy as np

from .. import _native
from .._checks import FileName
from .._messages import counted
from .antennas import antenna_links, correlated
from .array_file import is_array_file
from .path import Path, PathsLike, as_paths
from .path_file import read_paths
from .profiles import (
    FADING,
    OPTIONS,
    PROFILES,
    doppler_rate,
    has_line_of_sight,
    largest_doppler,
    profile,
)
from .spectrum import Fit
from .timing import timed
from .trace import Trace
from .trace_file import holds_trace, read_trace

SAMP_RATE = 4e6  # of a profile, unless one is given
POWER_SNAPSHOTS = 100_000  # evenly spaced; more would not change the mean power
USUAL_GAINS = 2.0**-20, 2.0**20  # whose fourth powers are far inside single precision
CHANNELS = f"a file of paths or a trace (CSV, .npz, .mat), or one of awgn, {', '.join(PROFILES)}"

Channel = Union[FileName, PathsLike, Trace]


@dataclasses.dataclass(frozen=True)
class Ensemble:
    """The profile `name`, unless there are `paths`. All its draws have the same delays.

    With a `trace`, the paths are its mean spectrum, and `stretch` gives the channel itself.
    `others` are the same at further antennas, and `correlation` is that of a profile's fading.
    """

    name: str
    samp_rate: float | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    paths: tuple[Path, ...] = ()
    trace: Trace | None = None
    others: tuple[Ensemble, ...] = ()
    correlation: float = 0

    @property
    def antennas(self) -> int:
        return 1 + len(self.others)

    @property
    def fading(self) -> bool:
        return not self.paths and self.name in FADING

    @property
    def varies(self) -> bool:
        """Whether one trial's channel says little of the next one's."""
        return self.fading or self.trace is not None

    @property
    def awgn(self) -> bool:
        return len(self.paths) == 1 and self.paths[0].doppler == 0 and self.trace is None

    @property
    def doppler_rate(self) -> float:
        """In cycles per sample squared."""
        if self.paths or self.name != "leo":
            return 0
        options = {key: value for key, value in self.options.items() if key != "whole_delays"}
        return doppler_rate(self.samp_rate or 0, **options)

    def at_usual_level(self) -> Ensemble:
        """Return it with extreme gains scaled to about 1, which changes no error rate."""
        level = max((abs(p.gain) for p in self.paths), default=0)
        if not level or USUAL_GAINS[0] <= level <= USUAL_GAINS[1]:
            return self
        return self._divided(math.ldexp(1, math.frexp(level)[1]))  # a power of two rounds nothing

    def _divided(self, scale: float) -> Ensemble:
        paths = tuple(Path(p.delay, p.doppler, p.gain / scale) for p in self.paths)
        if trace := self.trace:
            trace = Trace(trace.delays, trace.gains / np.array([scale]), trace.spacing, trace.cuts)
        others = tuple(other._divided(scale) for other in self.others)
        return dataclasses.replace(self, paths=paths, trace=trace, others=others)

    def draw(self, seed: int) -> list[Path]:
        return list(self.paths) or profile(
            self.name, self.samp_rate or 0, seed=seed, **self.options
        )

    def typical(self, seed: int) -> list[Path]:
        """Return a draw in which every tap has its mean power."""
        options = {key: value for key, value in self.options.items() if key != "rays"}
        return dataclasses.replace(self, options=options).draw(seed)

    def max_doppler(self) -> float:
        """Return the largest Doppler of any draw, in cycles per sample."""
        if self.trace:
            return self.trace._spectrum.max_doppler()
        if self.fading:
            return largest_doppler(self.name, self.options) / (self.samp_rate or 1)
        return max(abs(math.remainder(p.doppler, 1)) for p in self.draw(0))

    def longest_stretch(self) -> float:
        """Return the most samples that can be sent without meeting a trace's cut or end."""
        if not self.trace:
            return math.inf
        return max(end - first for first, end in self.trace._pieces()) - self._spread()

    def stretch(self, seed: int, count: int) -> Fit:
        """Return a draw for `count` samples. Of a trace, every stretch is as likely."""
        if not self.trace:
            return Fit(self.draw(seed), 0)
        count += self._spread()
        firsts, ends = np.array(self.trace._pieces()).T
        rooms = np.maximum(ends - firsts - count + 1, 0).cumsum()
        place = int(np.random.default_rng(seed).random() * rooms[-1])
        piece = np.searchsorted(rooms, place, side="right")
        start = int(ends[piece] - count - (rooms[piece] - 1 - place))
        return self.trace._spectrum.fit(self.trace.at, start, count, self.trace.delays.min())

    def at_antennas(self, seed: int, count: int) -> list[list[Path]]:
        """Return that draw, and then what the other antennas meet at the same time."""
        if self.paths or not self.others:
            return [each.stretch(seed, count).paths for each in (self, *self.others)]
        more = np.random.default_rng([seed, 1]).integers(2**62, size=len(self.others))
        draws = [self.draw(each) for each in (seed, *more.tolist())]
        fixed = int(has_line_of_sight(self.name)) if self.fading else len(draws[0])
        return correlated(draws, fixed, self.correlation)

    def _spread(self) -> int:
        return math.ceil(np.ptp(self.trace.delays)) if self.trace else 0

    def mean_power(self, instant: float) -> float:
        """Return what white samples of unit power become, over time and over all draws.

        The receiver samples on the delay `instant`. Of paths, only fixed ones of one Doppler
        interfere.
        """
        if self.trace:
            filters = [_native.interpolator(delay - instant) for delay in self.trace.delays]
            lags = np.unique([first + k for first, taps in filters for k in range(taps.size)])
            rows = np.zeros((len(filters), lags.size))
            for row, (first, taps) in zip(rows, filters):
                row[np.searchsorted(lags, first) + np.arange(taps.size)] = taps
            return mean_trace_power(self.trace, rows @ rows.T)
        responses: dict[tuple[float, int], complex] = {}
        for number, p in enumerate(timed(self.typical(0), instant)[0]):
            first, taps = _native.interpolator(p.delay)
            for lag, tap in enumerate(taps.tolist(), first):
                key = p.doppler if self.paths else number, lag
                responses[key] = responses.get(key, 0) + tap * p.gain
        return float(np.sum(np.abs(list(responses.values())) ** 2))

    def describe(self) -> str:
        """Return the channel's name and settings, defaults included."""
        parts = [os.path.basename(self.name)]
        if self.samp_rate:
            parts.append(f"{self.samp_rate / 1e6:g} MS/s")
        if self.trace:
            seconds = self.trace.length / (self.samp_rate or math.inf)
            parts.append(f"{seconds * 1e3:.4g} ms" if seconds else f"{self.trace.length} samples")
            if self.trace.snr_db is not None:
                parts.append(f"heard at {self.trace.snr_db:.1f} dB")
        given = self.options
        if "link" in given:
            parts.append(f"link {given['link']}")
        if not self.paths:
            parts.append(f"Doppler up to {largest_doppler(self.name, given):.5g} Hz")
            for key, default in OPTIONS.get(self.name, {}).items():
                value = given.get(key, default)
                if key == "delay_spread":
                    parts.append(f"delay spread {value * 1e9:g} ns")
                elif key == "altitude":
                    parts.append(f"altitude {value / 1e3:g} km")
                elif key == "elevation":
                    parts.append(f"elevation {value:g} degrees")
                elif key == "position" or key in given:
                    parts.append(f"{key.replace('_', ' ')} {value:g} m")
            if "rays" in given:
                parts.append(f"{counted(int(given['rays']), 'ray')} a tap")
            if given.get("whole_delays"):
                parts.append("whole delays")
        if self.others:
            parts.append(f"{self.antennas} antennas")
        if self.correlation:
            parts.append(f"correlation {self.correlation:g}")
        return ", ".join(parts)


AWGN = Ensemble("awgn", paths=(Path(0, 0),))


def mean_trace_power(trace: Trace, overlaps: np.ndarray) -> float:
    """Return the mean power received, if the pulses of taps p and q share overlaps[p, q]."""
    gains = trace.gains[:: math.ceil(len(trace.gains) / POWER_SNAPSHOTS)].astype(complex)
    return float(np.sum(gains.conj().T @ gains * overlaps).real / len(gains))


def ensemble_of(
    channel: Channel,
    samp_rate: float | None,
    n: int,
    options: dict[str, Any],
    link: int | None = None,
) -> Ensemble:
    """Return the channel of this name, file, paths or trace. A profile's name wins over a file's.

    `n` is the unit of a file's Doppler bins, `options` are a profile's, and `link` is a file's.
    """
    name = channel.lower() if isinstance(channel, str) else None
    is_file = isinstance(channel, (str, os.PathLike)) and name not in ("awgn", *PROFILES)
    if link is not None and not is_file:
        raise ValueError("--link picks among the links of a .npz or .mat file; leave it out")
    if name in PROFILES:
        found = Ensemble(name, samp_rate or SAMP_RATE, options)
        found.draw(0)
        return found
    if isinstance(channel, Trace):
        _refuse(options, "a trace")
        return Ensemble("given trace", samp_rate, {}, tuple(channel.mean_paths()), channel)
    if not isinstance(channel, (str, os.PathLike)):
        _refuse(options, "a list of paths")
        return Ensemble("given paths", samp_rate, paths=tuple(as_paths(channel)))
    file = os.fspath(channel)
    if is_file and not os.path.exists(file):
        raise ValueError(f"there is no file or profile {file!r}; give {CHANNELS}")
    _refuse(options, file)
    if not is_file:
        return AWGN
    picked = {} if link is None else {"link": link}
    if not (is_array_file(file) and holds_trace(file)):
        return Ensemble(file, samp_rate, picked, tuple(read_paths(file, samp_rate, n, link)))
    if not samp_rate:
        raise ValueError(
            f"{file} is in seconds, and needs the sample rate (samp_rate, --samp-rate)"
        )
    trace = read_trace(file, samp_rate, link)
    return Ensemble(file, samp_rate, picked, tuple(trace.mean_paths()), trace)


def with_antennas(
    channel: Channel,
    samp_rate: float | None,
    n: int,
    options: dict[str, Any],
    link: int | None,
    antennas: int,
    correlation: float | None,
) -> Ensemble:
    """Return it at several antennas. A file of arrays has them; other paths are the same at all."""
    is_named = isinstance(channel, str) and channel.lower() in ("awgn", *PROFILES)
    file = os.fspath(channel) if isinstance(channel, (str, os.PathLike)) and not is_named else ""
    if antennas > 1 and os.path.exists(file) and is_array_file(file):
        links = antenna_links(file, link or 0, antennas)
        first, *others = (ensemble_of(channel, samp_rate, n, options, each) for each in links)
    else:
        first = ensemble_of(channel, samp_rate, n, options, link)
        others = [first] * (antennas - 1)
    if correlation is not None and not (first.fading and others):
        raise ValueError("--correlation is for a fading profile with --antennas; leave it out")
    return dataclasses.replace(first, others=tuple(others), correlation=correlation or 0)


def _refuse(options: dict[str, float], channel: str) -> None:
    for key in options:
        raise ValueError(f"--{key.replace('_', '-')} is for profiles, not for {channel}")
