# SPDX-License-Identifier: GPL-3.0-or-later
"""One curve for each waveform: its label, its trial, and the settings that its rows carry."""

from __future__ import annotations

from typing import NamedTuple

from .._channel.ensemble import Ensemble
from .._channel.path import Path
from .._channel.timing import timed
from .._design.advice import advise
from .._design.alignment import align_best
from .._design.design import Design
from .._link.link import Link
from .._messages import Warn
from .._waveform.names import named_waveform, spell
from .._waveform.waveform import Waveform
from .packets import PacketTrial
from .results import Row
from .settings import SweepSettings
from .trial import BitTrial, Trial


class Curve(NamedTuple):
    trial: Trial
    columns: Row


def curves_of(settings: SweepSettings, channel: Ensemble, warn: Warn) -> dict[str, Curve]:
    """Return the curves by their labels."""
    paths, curves = channel.draw(settings.seed), {}
    for number, given in enumerate(settings.waveforms):
        label, plan = _plan(given, settings, channel, paths)
        if plan.waveform.gamma is not None:  # no label can spell it
            label += f" gamma #{number + 1}"
        heard, needed = timed(paths, plan.delay)
        cp_len = needed if settings.cp_len is None else settings.cp_len
        if cp_len > plan.waveform.n:
            raise ValueError(
                f"a prefix of {cp_len} samples is longer than the block of n={plan.waveform.n}; "
                "raise n, or give a shorter --cp-len"
            )
        if cp_len < needed:
            warn(f"--cp-len {cp_len} is short; {label} needs {needed}")
        curves[label] = _curve(settings, channel, plan, cp_len, heard)
    return curves


def _plan(
    given: Waveform | str, settings: SweepSettings, channel: Ensemble, paths: list[Path]
) -> tuple[str, Design]:
    """Return a waveform's label, and where its lattice lies over the paths."""
    n = settings.block_length()
    if given != "best":
        wave = named_waveform(given, n) if isinstance(given, str) else given
        return "ofdm" if given == "ofdm" else spell(wave).replace(",", " "), align_best(wave, paths)
    plan = advise(n, channel, settings.seed).choice
    wave = plan.waveform
    if wave.d == 1 and wave.beta == 0:
        return "best: ofdm", align_best(wave, paths)  # sampled as the waveform "ofdm" is
    return f"best: d={wave.d} beta={wave.beta:.6g}", plan


def _curve(
    settings: SweepSettings, channel: Ensemble, plan: Design, cp_len: int, heard: list[Path]
) -> Curve:
    wave, modulation, iterations = plan.waveform, settings.modulation, settings.most_iterations
    columns: Row = {"n": wave.n, "d": wave.d, "beta": wave.beta, "cp_len": cp_len}
    columns |= {"modulation": modulation, "iterations": iterations}
    if settings.code is None:
        power = channel.mean_power(heard)
        return Curve(
            BitTrial(channel, wave, plan.delay, cp_len, power, modulation, iterations), columns
        )
    link = Link(wave, cp_len, modulation, settings.code)
    code = link.code if link.code == "none" else f"rate {link.code}"  # 1/2 reads as a date
    columns |= {"code": code, "bytes": settings.packet_bytes}
    return Curve(PacketTrial(channel, link, settings.packet_bytes, iterations), columns)
