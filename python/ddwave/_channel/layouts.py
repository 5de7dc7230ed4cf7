# SPDX-License-Identifier: GPL-3.0-or-later
"""How Sionna and MATLAB arrange a channel's arrays, and how one link is picked from many."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._checks import whole
from .array_file import Arrays, from_parts
from .responses import taps_for

SIONNA, MATLAB, STILL, RESPONSES = "Sionna", "MATLAB", "still paths", "frequency responses"
WANTED = (
    "a, tau and sampling_frequency (a trace from Sionna); pathGains, PathDelays and sampleTimes "
    "(a trace from MATLAB); h, subcarrier and spacing (frequency responses); "
    "or a, tau and doppler (still paths from Sionna's ray tracer)"
)
PARTS = "if an axis of size 2 holds real and imaginary parts, save them as one complex array"
UNUSED = -1  # the delay of an entry that holds no path
SINGLE_PRECISION = 2.0**-22  # two roundings of a float32, in which Sionna keeps delays

Shape = tuple[int, ...]


class Picked(NamedTuple):
    """One link, without its unused entries."""

    gains: np.ndarray  # [snapshot, path]
    columns: list[np.ndarray]  # each [path]: the delays in seconds, and whatever else was asked
    warning: str = ""  # if the gains may not be what was meant
    links: Shape = ()  # the sizes of the axes along which the file has others


def layout_of(arrays: Arrays) -> str:
    sionna = "a" in arrays and "tau" in arrays
    if sionna and "sampling_frequency" in arrays:
        still = "doppler" in arrays and arrays["a"].shape[-1:] == (1,)
        return STILL if still else SIONNA
    if sionna and "doppler" in arrays:
        return STILL
    timed = "sampleTimes" in arrays or "SampleRate" in arrays
    if "pathGains" in arrays and "PathDelays" in arrays and timed:
        return MATLAB
    if sionna and arrays["a"].shape[-1:] in ((), (1,), arrays["tau"].shape[-1:]):
        return STILL
    if all(name in arrays for name in ("h", "subcarrier", "spacing")):
        return RESPONSES
    raise ValueError(f"the layout is unknown: found {arrays.names()}; wanted {WANTED}")


def reals(arrays: Arrays, name: str) -> np.ndarray:
    values = arrays[name]
    if np.any(values.imag) or not np.isfinite(values).all():
        raise ValueError(f"{name} must hold finite real numbers")
    return values.real.astype(float)


def delays_in_samples(seconds: np.ndarray, samp_rate: float) -> np.ndarray:
    """A delay that misses a whole sample only by its rounding is put on it."""
    delays = seconds * samp_rate
    nearest = np.rint(delays)
    return np.where(abs(delays - nearest) <= SINGLE_PRECISION * nearest, nearest, delays)


def pick_sionna(arrays: Arrays, names: list[str], link: int | None, timed: bool) -> Picked:
    """`a` is [links..., path], with a last axis of time if `timed`. `names` begins with tau."""
    a, columns = arrays["a"], [reals(arrays, name) for name in names]
    tau, given = columns[0], a.shape
    if _is_pair(a, tau.shape, timed):
        a = from_parts(*a)
    if not timed:
        a = _with_time_axis(a, tau.shape)
    if a.ndim not in (6, 7) or a.shape[-2:-1] != tau.shape[-1:]:  # not as Sionna left them
        columns = [np.atleast_1d(column.squeeze()) for column in columns]
        paths = columns[0].shape[-1]
        a = np.atleast_1d(a.squeeze())
        a = a[..., None] if not timed or (a.ndim == 1 and paths > 1) else a
        a = a[..., None, :] if paths == 1 and (timed or a.shape[-2] > 1) else a
    if any(column.shape[-1] != a.shape[-2] for column in columns):
        shapes = " and ".join(f"{name} {arrays[name].shape}" for name in names)
        raise ValueError(
            f"the shapes of a {given} and {shapes} disagree; the last axes of a must be "
            f"[path{', time' * timed}], and the last of the others [path]"
        )
    links = a.shape[:-2]
    place = _place(links, link, a)
    rows = [_row(name, column, links, place) for name, column in zip(names, columns)]
    return _with_warning(_used(a[place].T, rows, names[0]), "a", links)


def _has_all_axes(a: Shape, tau: Shape) -> bool:
    """Whether `a` is [batch if any, rx, rx_ant, tx, tx_ant, path, time] for this `tau`."""
    return len(a) in (6, 7) and tau in (a[:-1], (*a[:-5], a[-4], a[-2]))


def _is_pair(a: np.ndarray, tau: Shape, timed: bool) -> bool:
    """The ray tracer gives real and imaginary parts, which NumPy stacks on a new first axis.

    Sionna has no real gains, so a first axis of 2 is that one unless `tau` needs it.
    """
    if a.dtype.kind == "c" or a.shape[:1] != (2,):
        return False
    if _has_all_axes(a.shape, tau) and (timed or a.ndim == 7):
        return False
    rest = iter(a.shape[1 : -1 if timed and a.ndim > 2 else None])
    one_series = timed and a.ndim == 2  # [path, time], or the parts of one path
    return math.prod(tau) == 1 if one_series else all(size in rest for size in tau if size > 1)


def _with_time_axis(a: np.ndarray, tau: Shape) -> np.ndarray:
    """`Paths.a` has none, and `Paths.cir` adds one."""
    if _has_all_axes(a.shape, tau) and a.shape[-1] > 1:
        raise ValueError(
            f"a has {a.shape[-1]} time steps; save their sampling_frequency too, for a trace"
        )
    return a if a.ndim >= 6 and a.shape[-1] == 1 else a[..., None]


def pick_matlab(arrays: Arrays, snapshots: int | None, link: int | None) -> Picked:
    """`pathGains` is [snapshot, path, links...]. Without `snapshots`, its first axis tells."""
    gains, delays = arrays["pathGains"], reals(arrays, "PathDelays").ravel()
    sizes = [size for size in gains.shape if size > 1]
    wanted = snapshots or (sizes[0] if sizes and sizes != [delays.size] else 1), delays.size
    leading = [size for size in wanted if size > 1]
    if sizes != leading and sizes == leading[::-1]:
        gains, sizes = gains.squeeze().T, leading
    if sizes[: len(leading)] != leading:
        raise ValueError(
            f"pathGains has shape {gains.shape}; it must be [snapshot, path] for "
            f"{wanted[0]} sampleTimes and {wanted[1]} PathDelays"
        )
    links = tuple(sizes[len(leading) :])
    chosen = gains.reshape(*wanted, *links)[(..., *_place(links, link, gains))]
    return _with_warning(_used(chosen, [delays], "PathDelays"), "pathGains", links)


def pick_responses(arrays: Arrays, link: int | None) -> Picked:
    """`h` is [snapshot, subcarrier, links...]. All links get taps at the same delays."""
    h, numbers = arrays["h"], reals(arrays, "subcarrier").ravel()
    spacing = reals(arrays, "spacing")
    if spacing.size != 1 or not spacing.item() >= 1:
        raise ValueError("spacing must be one number: the hertz from one subcarrier to the next")
    h = h[None] if h.ndim == 1 else h
    if h.shape[1:2] != numbers.shape or not np.isfinite(h).all():
        raise ValueError(
            f"h has shape {h.shape}; it must be finite, and [snapshot, subcarrier, rx, tx] for "
            f"{numbers.size} subcarriers"
        )
    links = h.shape[2:]
    place = _place(links, link, h)
    delays, solver = taps_for(np.moveaxis(h, 1, -1).reshape(-1, numbers.size), numbers)
    picked = Picked(h[(..., *place)] @ solver, [delays / spacing.item()])
    return _with_warning(picked, "h", links)


def _with_warning(picked: Picked, name: str, links: Shape) -> Picked:
    """Real gains are often only half of a channel, or its magnitudes or decibels."""
    gains, picked = picked.gains, picked._replace(links=links)
    if np.any(gains.imag) or not np.isfinite(gains).all():
        return picked
    if 2 in links:
        warning = f"{name} is real; {PARTS}"
    elif gains.size > 1 and gains.real.max() <= 0 and gains.real.min() < -1:
        warning = f"{name} looks like decibels, but is taken for amplitudes; save complex gains"
    elif np.any(gains != gains[0]):
        warning = (
            f"{name} has no imaginary part, so each Doppler shift appears at both plus and minus; "
            "if it is a real part or a magnitude, save the complex gains"
        )
    else:
        return picked
    return picked._replace(warning=warning)


def _place(links: Shape, link: int | None, gains: np.ndarray) -> Shape:
    count = math.prod(links)
    if link is None and count > 1:
        raise ValueError(
            f"there are {count} links, on axes of sizes {links}; pick one with --link "
            f"(link in Python), from 0 to {count - 1}"
            + f"; {PARTS}"
            * (gains.dtype.kind != "c" and 2 in links)
        )
    number = whole("link", link or 0)
    if not 0 <= number < count:
        raise ValueError(f"link={number} must be from 0 to {count - 1} for this file")
    return tuple(map(int, np.unravel_index(number, links))) if links else ()


def _row(name: str, column: np.ndarray, links: Shape, place: Shape) -> np.ndarray:
    """Return a link's row of an array that may lack some of the links' axes."""
    if len(links) >= 4 and column.ndim == len(links) - 1:  # Sionna leaves the antennas out
        column = np.expand_dims(column, (-4, -2))
    own = column.shape[:-1]
    if len(own) == len(links) and all(size in (1, full) for size, full in zip(own, links)):
        return column[tuple(at % size for at, size in zip(place, own))]
    sizes = [size for size in own if size > 1]
    column = column.reshape(*sizes, -1)
    long = [axis for axis, size in enumerate(links) if size > 1]
    rows = [
        column[tuple(place[axis] for axis in axes)]
        for axes in itertools.combinations(long, len(sizes))
        if [links[axis] for axis in axes] == sizes
    ]
    if not rows or any((row != rows[0]).any() for row in rows):
        raise ValueError(
            f"the axes {own} of {name} cannot be matched to the links {links}; "
            "save the arrays with all their axes"
        )
    return rows[0]


def _used(gains: np.ndarray, columns: list[np.ndarray], name: str) -> Picked:
    used = columns[0] != UNUSED
    if not used.any():
        raise ValueError(f"this link has no paths: every {name} is {UNUSED}")
    if (least := columns[0][used].min()) < 0:
        raise ValueError(f"{name} has the delay {least:g}; only {UNUSED}, for unused, is negative")
    if (most := columns[0].max()) > 1:
        raise ValueError(f"{name} has the delay {most:g}; it is in seconds, as in 300e-9")
    return Picked(gains[:, used], [column[used] for column in columns])
