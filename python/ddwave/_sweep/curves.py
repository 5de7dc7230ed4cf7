# SPDX-License-Identifier: GPL-3.0-or-later
"""One curve for each waveform and detector: its trial, and the settings that its rows carry."""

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
from .settings import SweepSettings
from .trial import BitTrial

FITS_CHECKED = 8  # stretches of a trace


class Curve(NamedTuple):
    waveform: str
    detector: str
    trial: BitTrial | PacketTrial
    columns: Row
    sir_db: float  # that the detector leaves; infinite unless it is one tap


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
        for detector in detectors:
            trial, columns = _trial(settings, channel, plan, cp_len, needed, detector)
            sir = sir_db(plan.leakage) if detector.name == "one-tap" else math.inf
            label = f"{name} ({detector.name})" if len(detectors) > 1 else name
            curves[label] = Curve(name, detector.name, trial, columns, sir)
    if channel.trace:
        _check_stretches(channel, max(each.trial.samples for each in curves.values()), warn)
    return _relabelled(curves, settings.labels)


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
    return PacketTrial(channel, link, settings.packet_bytes, detector.iterations), columns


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
