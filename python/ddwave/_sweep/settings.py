# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep is asked to do. `sweep` explains each field."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Final, Literal

from .. import _native
from .._channel.ensemble import Channel
from .._checks import block_length, check_type, hertz, real_in, whole_in
from .._design.choice import first_length
from .._io.outputs import PICTURES
from .._io.sound.passband import HIGHEST
from .._link.link import ITERATIONS, MAX_ITERATIONS
from .._waveform import detection
from .._waveform.pilot_names import parse_pilots
from .._waveform.pilots import Pilots
from .._waveform.waveform import Waveform
from .detectors import AnyDetector, Function, OwnDetector, name_for
from .estimators import KNOWN, Estimator, EstimatorFunction, estimators_of
from .runner import Goal

MAX_POINTS = 1000
MAX_SNR_DB = 100
MOST_STRETCH = 0.1  # that the channel can make
MAX_WORKERS = 1024
WAVEFORMS = ("ofdm", "best")
HEARD: Final = "heard"  # in place of SNRs: the one that a measured trace carries
SNRS = range(0, 13, 2)
BIT_ERRORS, MAX_BITS, MAX_FADING_BITS = 1000, 10**8, 10**7
PACKET_ERRORS, MAX_PACKETS, PACKET_BYTES = 100, 2000, 500
BLOCKS, MAX_BLOCKS = 8, 1024  # in a row, for an estimator
RANGES: dict[str, tuple[int, int | None]] = {
    "bytes": (1, _native.MAX_PAYLOAD),
    "iterations": (0, MAX_ITERATIONS),
    "cp_len": (0, None),
    "blocks": (1, MAX_BLOCKS),
    "errors": (1, None),
    "max_bits": (1, None),
    "max_packets": (1, None),
    "workers": (0, MAX_WORKERS),
}


@dataclass
class SweepSettings:
    """None stands for a default that depends on the other fields."""

    waveforms: list[Waveform | str]
    channel: Channel
    link: int | None
    snr_db: list[float] | Literal["heard"] | None
    ebn0_db: list[float] | None
    detectors: list[str | Function]
    pilots: list[Pilots | str]
    estimators: list[str | EstimatorFunction]
    max_delay: float | None
    max_bins: float | None
    blocks: int | None
    labels: list[str]
    title: str | None
    n: int | None
    samp_rate: float | None
    profile_options: dict[str, Any]
    modulation: str
    code: str | None
    bytes: int | None
    iterations: int | None
    cp_len: int | None
    errors: int | None
    max_bits: int | None
    max_packets: int | None
    seed: int
    csv: str | None
    plot: str | None
    workers: int | None
    scheduler: str | None
    antennas: int = 1
    correlation: str | float | None = None
    stretch: float | None = None

    def __post_init__(self) -> None:
        self.waveforms = [w.strip().lower() if isinstance(w, str) else w for w in self.waveforms]
        self.n = None if self.n is None else block_length(self.n)
        self.samp_rate = None if self.samp_rate is None else hertz("samp_rate", self.samp_rate)
        self.seed = whole_in("seed", self.seed, 0)
        self.antennas = whole_in("antennas", self.antennas, 1, _native.MAX_ANTENNAS)
        for name, span in RANGES.items():
            if getattr(self, name) is not None:
                setattr(self, name, whole_in(name, getattr(self, name), *span))
        self.modulation = str(self.modulation).lower()
        _native.bits_per_symbol(self.modulation)
        check_type("code", self.code, str)
        check_type("title", self.title, str)
        for label in self.labels:
            check_type("label", label, str)
        if self.snr_db and self.ebn0_db:
            raise ValueError("give the points either as SNR or as Eb/N0, not as both")
        names = [each.name for each in self.chosen_detectors()]
        if self.antennas > 1 and not self.coded and "cg" in names:
            raise ValueError(
                "the detector cg takes one antenna; with --antennas give --detector lmmse, "
                "which is what cg approaches"
            )
        self._check_pilots()
        check_type("scheduler", self.scheduler, str)
        if self.stretch is not None:
            if not (self.coded and self.samp_rate):
                raise ValueError("--stretch needs --code, and the symbol rate as --samp-rate")
            least, most = self.samp_rate / 2, HIGHEST * self.samp_rate
            self.stretch = real_in("stretch", self.stretch, least, most, "Hz")
        if self.coded and self.max_bits:
            raise ValueError("--max-bits is for uncoded sweeps; with --code give --max-packets")
        if not self.coded and (self.bytes or self.max_packets):
            raise ValueError(f"{'--bytes' if self.bytes else '--max-packets'} needs --code")
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("give either --workers or --scheduler; a cluster has its own workers")
        if self.plot and not self.plot.lower().endswith(PICTURES):
            raise ValueError(f"plot={self.plot!r} must end in one of {', '.join(PICTURES)}")

    def _check_pilots(self) -> None:
        for each in self.pilots:
            if isinstance(each, str):
                parse_pilots(each)
            elif not isinstance(each, Pilots):
                raise TypeError(f'pilots={each!r} must be Pilots, or a name like "embedded"')
        estimators_of(self.estimators)
        if self.max_delay is not None:
            self.max_delay = real_in("max_delay", self.max_delay, 0, _native.MAX_N, "samples")
        if self.max_bins is not None:
            self.max_bins = real_in("max_bins", self.max_bins, 0, _native.MAX_N, "bins")
        needing = {
            "estimator": self.estimators or None,
            "blocks": self.blocks,
            "max-delay": self.max_delay,
            "max-bins": self.max_bins,
        }
        for flag, value in needing.items():
            if value is not None and not self.pilots:
                raise ValueError(f"--{flag} needs --pilots")
        if self.pilots and self.coded:
            raise ValueError("--pilots is for uncoded sweeps; with --code the link sends its own")
        if self.pilots and self.antennas > 1:
            raise ValueError(
                "--pilots takes one antenna; with --code the link estimates the channels of several"
            )

    def chosen_estimators(self, pilots: Pilots) -> list[Estimator]:
        """Mere zeros show nothing of the channel, so with those it is known by default."""
        return estimators_of(self.estimators or ["lmmse" if pilots.values.any() else KNOWN])

    @property
    def coded(self) -> bool:
        """Whether packets are counted, and not bits."""
        return self.code is not None

    @property
    def packet_bytes(self) -> int:
        return self.bytes or PACKET_BYTES

    @property
    def bit_db(self) -> float:
        """SNR over Eb/N0: the bits of information in a symbol, in dB."""
        rate = Fraction(self.code.rpartition("-")[2]) if self.code and "/" in self.code else 1
        return 10 * math.log10(_native.bits_per_symbol(self.modulation) * rate)

    def levels(self, heard: float | None) -> list[tuple[float, float]]:
        """Return each point's SNR and Eb/N0. `heard` is the channel's own SNR, if it has one."""
        if isinstance(self.snr_db, str):
            if heard is None:
                raise ValueError(
                    "the channel does not say at which SNR it was heard; only a trace that this "
                    "version's rx has saved does, so give the SNR in dB"
                )
            return [(round(heard, 2), round(heard, 2) - self.bit_db)]
        if self.ebn0_db:
            return [(each + self.bit_db, each) for each in self.ebn0_db]
        return [(each, each - self.bit_db) for each in self.snr_db or map(float, SNRS)]

    def with_overhead(
        self, snr_db: float, ebn0_db: float, overhead_db: float
    ) -> tuple[float, float]:
        """Return a point of `levels` for blocks that have room for that much less data."""
        return (snr_db - overhead_db, ebn0_db) if self.ebn0_db else (snr_db, ebn0_db + overhead_db)

    def chosen_detectors(self) -> list[AnyDetector]:
        """Without a name, `iterations` chooses between one tap and conjugate gradients."""
        iterations = self.iterations
        if not self.detectors:
            iterations = ITERATIONS * self.coded if iterations is None else iterations
            return [detection.detector_of("cg" if iterations else "one-tap", iterations)]
        if self.coded and iterations is None:
            iterations = ITERATIONS
        found: dict[str, AnyDetector] = {}
        for each in self.detectors:
            made = (
                OwnDetector(name_for(each, list(found)), each)
                if callable(each)
                else detection.detector_of(each, iterations)
            )
            if self.coded and (callable(each) or made.name not in ("one-tap", "cg")):
                raise ValueError(
                    f"the detector {made.name} is for uncoded sweeps; with --code the link's "
                    "receiver reads the packets, by one-tap or cg"
                )
            found[made.name] = made
        if self.iterations and not any(each.iterations for each in found.values()):
            raise ValueError("--iterations is for the detectors cg and ep; leave it out")
        return list(found.values())

    def stretch_carrier(self, max_doppler: Callable[[], float]) -> float:
        """Return the carrier in symbol rates, or 0 if no path is to stretch time."""
        carrier = (self.stretch or 0) / (self.samp_rate or 1)
        if carrier and max_doppler() > MOST_STRETCH * carrier:
            raise ValueError(f"a Doppler is more than {MOST_STRETCH:g} of --stretch, the carrier")
        return carrier

    def block_length(self) -> int:
        """Return the n of a waveform that gives none."""
        return self.n or first_length(self.waveforms)

    def goal(self, fading: bool) -> Goal:
        if self.coded:
            return Goal(self.errors or PACKET_ERRORS, self.max_packets or MAX_PACKETS)
        limit = self.max_bits or (MAX_FADING_BITS if fading else MAX_BITS)
        return Goal(self.errors or BIT_ERRORS, limit)


def as_waveforms(given: Any) -> list[Waveform | str]:
    """Return a list, from one waveform or name, or from several."""
    found: list[Any] = [None] if given is None else as_list(given)
    for each in found:
        if not isinstance(each, (Waveform, str)):
            raise TypeError(f'the waveform {each!r} must be a Waveform, or a name like "ofdm"')
    if not found:
        raise ValueError("waveforms is empty; give at least one")
    return found


def as_list(given: Any) -> list[Any]:
    """Return a list, from None, from one item or from several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def as_snrs(given: Any, name: str = "snr_db") -> list[float]:
    """Return the distinct SNRs in rising order, from one or from several."""
    values = [given] if isinstance(given, numbers.Real) else given
    if not isinstance(values, Iterable) or isinstance(values, (str, bytes)):
        raise TypeError(f"{name}={given!r} must be a number or numbers, as in range(0, 13, 2)")
    found = list(itertools.islice(values, MAX_POINTS + 1))
    if not 1 <= len(found) <= MAX_POINTS:
        raise ValueError(f"{name} must have from 1 to {MAX_POINTS} points")
    return sorted({real_in(name, value, -MAX_SNR_DB, MAX_SNR_DB, "dB") for value in found})
