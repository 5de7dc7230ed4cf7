# SPDX-License-Identifier: GPL-3.0-or-later
"""One curve for each waveform, detector, pilots and estimator: its trial and its settings."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._channel.ensemble import Ensemble
from .._channel.timing import timed
from .._design.advice import sir_db
from .._design.choice import choose
from .._design.design import Design
from .._io.csv_rows import Row
from .._link.link import Link
from .._messages import Warn, counted
from .detectors import AnyDetector
from .packets import PacketTrial
from .pilot_curves import pilot_variants
from .pilot_trial import PilotTrial
from .settings import BLOCKS, SweepSettings
from .trial import BitTrial

FITS_CHECKED = 8  # stretches of a trace


class Curve(NamedTuple):
    waveform: str
    detector: str
    trial: BitTrial | PacketTrial | PilotTrial
    columns: Row
    sir_db: float  # that the detector leaves; infinite unless it is one tap
    pilots: str = ""

    @property
    def overhead_db(self) -> float:
        return self.trial.overhead_db if isinstance(self.trial, PilotTrial) else 0

    @property
    def data_db(self) -> float:
        return self.trial.data_db if isinstance(self.trial, PilotTrial) else 0

    @property
    def estimates(self) -> bool:
        return isinstance(self.trial, PilotTrial) and self.trial.estimator.estimates


def curves_of(settings: SweepSettings, channel: Ensemble, warn: Warn) -> dict[str, Curve]:
    """Return the curves by their labels."""
    paths, detectors = channel.typical(settings.seed), settings.chosen_detectors()
    curves = {}
    for number, given in enumerate(settings.waveforms):
        name, plan = choose(given, settings.block_length(), channel, settings.seed)
        if plan.waveform.gamma is not None:  # no label can spell it
            name += f" gamma #{number + 1}"
        needed = timed(paths, plan.delay)[1]
        cp_len = needed if settings.cp_len is None else settings.cp_len
        if cp_len > plan.waveform.n:
            raise ValueError(
                f"a prefix of {cp_len} samples is longer than the block of n={plan.waveform.n}; "
                "raise n, or give a shorter --cp-len"
            )
        if cp_len < needed:
            warn(f"--cp-len {cp_len} is short; {name} needs {needed}")
        variants = pilot_variants(settings, channel, name, plan, cp_len, warn)
        for detector in detectors:
            trial, columns = _trial(settings, channel, plan, cp_len, needed, detector)
            sir = sir_db(plan.leakage) if detector.name == "one-tap" else math.inf
            words = [detector.name] * (len(detectors) > 1)
            if not variants:
                curves[_label(name, words)] = Curve(name, detector.name, trial, columns, sir)
            for each in variants:
                blocks = settings.blocks or (BLOCKS if each.estimator.estimates else None)
                plain = BitTrial.of(
                    channel, plan, cp_len, needed, settings.modulation, detector, blocks
                )
                piloted = PilotTrial(plain, each.plan, each.estimator)
                curve = Curve(name, detector.name, piloted, columns, sir, each.name)
                curves[_label(name, each.words + words)] = curve
    if channel.trace:
        _check_stretches(channel, max(each.trial.samples for each in curves.values()), warn)
    return _relabelled(curves, settings.labels)


def _label(name: str, words: list[str]) -> str:
    return f"{name} ({', '.join(words)})" if words else name


def _trial(
    settings: SweepSettings,
    channel: Ensemble,
    plan: Design,
    cp_len: int,
    needed: int,
    detector: AnyDetector,
) -> tuple[BitTrial | PacketTrial, Row]:
    wave, modulation = plan.waveform, settings.modulation
    columns: Row = {"n": wave.n, "d": wave.d, "beta": wave.beta, "cp_len": cp_len}
    columns |= {"modulation": modulation, "iterations": detector.iterations}
    if settings.code is None:
        return BitTrial.of(channel, plan, cp_len, needed, modulation, detector), columns
    link = Link(wave, cp_len, modulation, settings.code)
    code = link.code if link.code == "none" else f"rate {link.code}"  # 1/2 reads as a date
    columns |= {"code": code, "bytes": settings.packet_bytes}
    carrier = settings.stretch_carrier(channel.max_doppler)
    return PacketTrial(channel, link, settings.packet_bytes, detector.iterations, carrier), columns


def _check_stretches(channel: Ensemble, samples: int, warn: Warn) -> None:
    if samples > channel.longest_stretch():
        raise ValueError(
            f"a trial takes {samples} samples, and the trace runs for only "
            f"{max(channel.longest_stretch(), 0)} without a break; give a longer trace, or lower "
            "n or --bytes"
        )
    fits = (channel.stretch(seed, samples) for seed in range(FITS_CHECKED))
    if fault := max(fits, key=lambda fit: fit.error).fault:
        warn(f"{fault} over a trial's {samples} samples; the rest of it is left out")


def _relabelled(curves: dict[str, Curve], labels: list[str]) -> dict[str, Curve]:
    if not labels:
        return curves
    if not len(set(labels)) == len(labels) == len(curves):
        raise ValueError(
            f"got {counted(len(set(labels)), 'distinct label')} for "
            f"{counted(len(curves), 'curve')}; give one for each of {', '.join(curves)}"
        )
    return dict(zip(labels, curves.values()))
