# SPDX-License-Identifier: GPL-3.0-or-later
"""The still paths of Sionna's ray tracer."""

from __future__ import annotations

import numpy as np

from .. import _native
from .._messages import log_warning
from .array_file import Arrays
from .layouts import STILL, delays_in_samples, layout_of, pick_sionna
from .path import Path


def read_rays(file: str, samp_rate: float | None, link: int | None) -> list[Path]:
    """Return one link's paths from `a`, `tau` in seconds and, if it is there, `doppler` in Hz."""
    arrays = Arrays(file)
    if layout_of(arrays) != STILL:
        raise ValueError("this is a trace, whose gains change with time; use read_trace")
    if not samp_rate:
        raise ValueError("tau is in seconds, and needs the sample rate (samp_rate, --samp-rate)")
    names = ["tau", "doppler"] if "doppler" in arrays else ["tau"]
    gains, (seconds, *rest), warning, _ = pick_sionna(arrays, names, link, timed=False)
    hertz = rest[0] if rest else np.zeros(seconds.size)
    if seconds.size > _native.MAX_PATHS:
        raise ValueError(f"there are more than {_native.MAX_PATHS} paths; keep the strongest")
    if (most := abs(hertz).max()) > samp_rate / 2:
        raise ValueError(f"a doppler of {most:g} Hz is past half the sample rate")
    if warning:
        log_warning(f"{file}: {warning}")
    columns = delays_in_samples(seconds, samp_rate), hertz / samp_rate, gains[0]
    return [Path(*fields) for fields in zip(*(column.tolist() for column in columns))]
