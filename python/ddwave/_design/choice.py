# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a user calls a waveform to the waveform, laid over a channel."""

from __future__ import annotations

from collections.abc import Iterable

from .._channel.ensemble import Ensemble
from .._checks import block_length
from .._waveform.names import named_waveform, parse_waveform, short_name, spell
from .._waveform.waveform import Waveform
from .advice import advise
from .alignment import align_best
from .design import Design

N = 256


def first_length(waveforms: Iterable[Waveform | str]) -> int:
    """Return the first block length that the waveforms give, or else 256."""
    given = [
        parse_waveform(each).fields if isinstance(each, str) else {"n": each.n}
        for each in waveforms
        if each != "best"
    ]
    return block_length(next((fields["n"] for fields in given if "n" in fields), N))


def choose(given: Waveform | str, n: int, channel: Ensemble, seed: int) -> tuple[str, Design]:
    """Return a waveform's label, and where its lattice lies over the channel's paths."""
    paths = channel.typical(seed)
    if given == "best":
        plan = advise(n, channel, seed).choice
        wave = plan.waveform
        if wave.d == 1 and wave.beta == 0:
            return "best: ofdm", align_best(wave, paths)  # sampled as the waveform "ofdm" is
        return f"best: d={wave.d} beta={wave.beta:.6g}", plan
    if isinstance(given, str):
        wave, named = named_waveform(given, n, channel.max_doppler()), parse_waveform(given).name
    else:
        wave, named = given, "" if given.family == "lattice" else given.family
    label = short_name(wave, n) if named else spell(wave)
    return label.replace(",", " "), align_best(wave, paths)
