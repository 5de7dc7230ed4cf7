# SPDX-License-Identifier: GPL-3.0-or-later
"""A block's paths, from its pilots."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _native
from .._channel.path import Path
from .._checks import real, whole_in
from .detection import one_block
from .pilots import Pilots, check_pilots
from .waveform import Waveform


def estimate(
    waveform: Waveform,
    pilots: Pilots,
    y: ArrayLike,
    noise_voltage: float,
    max_delay: float,
    max_bins: float,
    modulation: str | None = None,
    *,
    method: str = "lmmse",
    cp_len: int | None = None,
) -> list[Path]:
    """Return the paths of one block, timed from y[0], from its n samples without the prefix.

    They are places on a grid, with gains that together make the channel; `detect` takes them.

    noise_voltage: the noise power is its square. The data has unit power.
    max_delay, max_bins: where to look: from 0 to so many samples, and so many bins to either side.
    modulation: the data's. If given, the data is decided, and the paths are fitted to it too.
    method: "lmmse", or "threshold" for the estimator of the papers on embedded pilots.
    cp_len: the prefix that was sent. By default it covers every tap.
    """
    body = one_block(waveform, y)
    check_pilots(pilots, waveform)
    estimator = _native.BlockEstimator(
        waveform,
        None if cp_len is None else whole_in("cp_len", cp_len, 0, waveform.n),
        pilots,
        real("max_delay", max_delay),
        real("max_bins", max_bins),
        str(modulation or "").lower(),
        str(method).lower(),
        real("noise_voltage", noise_voltage),
    )
    return estimator(body)[0][0]
