# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in the layouts of Sionna and of MATLAB."""

from __future__ import annotations

from io import BytesIO

import numpy as np

from .._checks import FileName, hertz, name_of
from .._files import replacing
from .._messages import log_warning
from . import layouts
from .array_file import Arrays
from .trace import Trace

ENDINGS = (".npz", ".mat")
HEARD_SNR = "heard_snr_db"
GAP = 1.5  # a step this many times the usual one has missed a snapshot
JITTER = 0.01  # of a step: it moves a gain by -36 dB at four snapshots a Doppler cycle
HELD = 1 << 20  # samples for which a frequency response stands, more than any burst has


def read_trace(file: FileName, samp_rate: float, link: int | None = None) -> Trace:
    """Return the trace in a .npz or .mat file, in samples of `samp_rate` hertz.

    The file has Sionna's a[..., path, time], tau and sampling_frequency, or MATLAB's
    pathGains[snapshot, path, ...], PathDelays and sampleTimes; or frequency responses
    h[snapshot, subcarrier, ...], subcarrier and spacing. If it has several links, `link`
    picks one, counting from 0 with the last axis fastest. Gains and delays are used as written.
    """
    name, samp_rate = name_of("file", file), hertz("samp_rate", samp_rate)
    try:
        return _read(name, samp_rate, link)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def holds_trace(file: str) -> bool:
    """Tell a trace from still paths, in a file of arrays."""
    try:
        return layouts.layout_of(Arrays(file)) != layouts.STILL
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _read(file: str, samp_rate: float, link: int | None) -> Trace:
    arrays = Arrays(file)
    layout, cuts = layouts.layout_of(arrays), np.zeros(0, int)
    if layout == layouts.STILL:
        raise ValueError(
            f"found {arrays.names()}, which are still paths, for read_paths; a trace has a, tau "
            "and sampling_frequency, or pathGains, PathDelays and sampleTimes"
        )
    if layout == layouts.SIONNA:
        period = _period(arrays, "sampling_frequency")
        picked = layouts.pick_sionna(arrays, ["tau"], link, timed=True)
    elif layout == layouts.RESPONSES:
        period, picked = HELD / samp_rate, layouts.pick_responses(arrays, link)
        cuts = np.arange(1, len(picked.gains))
    elif "sampleTimes" in arrays:
        times = layouts.reals(arrays, "sampleTimes").ravel()
        period, cuts = _steps(times) if times.size > 1 else (1 / samp_rate, cuts)
        picked = layouts.pick_matlab(arrays, times.size, link)
    else:
        period, picked = _period(arrays, "SampleRate"), layouts.pick_matlab(arrays, None, link)
    if picked.warning:
        log_warning(f"{file}: {picked.warning}")
    delays = layouts.delays_in_samples(picked.columns[0], samp_rate)
    spacing = float(layouts.delays_in_samples(np.array(period), samp_rate))
    return Trace(delays, picked.gains, spacing, cuts, _snr_db(arrays))


def _snr_db(arrays: Arrays) -> float | None:
    """A workspace may well hold an SNR of its own, so ours has a name that no other would."""
    if HEARD_SNR not in arrays:
        return None
    values = layouts.reals(arrays, HEARD_SNR)
    if values.size != 1:
        raise ValueError(f"{HEARD_SNR} must be one number of decibels")
    return values.item()


def _period(arrays: Arrays, name: str) -> float:
    values = layouts.reals(arrays, name)
    if values.size != 1 or not values.item() > 0:
        raise ValueError(f"{name} must be one number of hertz, above 0")
    return 1 / values.item()


def _steps(times: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the seconds between snapshots, and the snapshots that follow a gap."""
    steps = np.diff(times)
    if steps.min() <= 0:
        raise ValueError(f"sampleTimes must rise, and entry {steps.argmin() + 2} does not")
    usual = np.quantile(steps, 0.5, method="lower")
    gaps = steps > GAP * usual
    misses = np.where(gaps, 0, abs(steps - usual))
    if misses.max() > JITTER * usual + layouts.SINGLE_PRECISION * np.ptp(times):
        at = misses.argmax()
        raise ValueError(
            f"sampleTimes must be evenly spaced, apart from gaps: entry {at + 2} comes after "
            f"{steps[at]:g} s, and most after {usual:g} s; resample the gains"
        )
    return float(steps[~gaps].mean()), np.flatnonzero(gaps) + 1


def write_trace(file: FileName, trace: Trace, samp_rate: float) -> None:
    """Save a trace in MATLAB's layout, as .npz or .mat by the file's ending.

    Each cut becomes a gap of one snapshot in sampleTimes.
    """
    if not isinstance(trace, Trace):
        raise TypeError(f"trace={trace!r} must be a Trace")
    name, samp_rate = check_trace_name(name_of("file", file)), hertz("samp_rate", samp_rate)
    numbers = np.arange(len(trace.gains))
    steps = numbers + np.searchsorted(trace.cuts, numbers, side="right")
    arrays = {
        "pathGains": trace.gains,
        "PathDelays": trace.delays / samp_rate,
        "sampleTimes": np.c_[steps * trace.spacing / samp_rate],
    }
    if trace.snr_db is not None:
        arrays[HEARD_SNR] = np.array(trace.snr_db)
    with replacing(name, "wb") as stream:
        if name.lower().endswith(".npz"):
            # NumPy would leave its ZipFile open if a write failed, to complain when it is freed.
            np.savez(packed := BytesIO(), **arrays)
            stream.write(packed.getbuffer())
        else:
            from scipy import io

            io.savemat(stream, arrays)


def check_trace_name(name: str) -> str:
    if not name.lower().endswith(ENDINGS):
        raise ValueError(f"the trace {name} must end in {' or '.join(ENDINGS)}")
    return name
