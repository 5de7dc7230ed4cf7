# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved timing, and the rows that it gives."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    repeats: int
    size: float  # scales the work in a repeat

    def of(self, count: float) -> int:
        return max(1, round(count * self.size))


class Figure(NamedTuple):
    median: float
    low: float
    high: float

    @classmethod
    def of(cls, values: list[float]) -> Figure:
        return cls(statistics.median(values), min(values), max(values))


class Row(NamedTuple):
    work: str
    unit: str
    ours: Figure
    peer: str = ""
    theirs: Figure | None = None
    ratio: Figure | None = None  # within each repeat
    note: str = ""


class WrongOutputError(ValueError):
    """A side computed something else, so its speed means nothing."""


Run = Callable[[], float]  # does some work, and returns how fast it went


def per_cpu_second(amount: float, work: Callable[[], object]) -> float:
    """Return `amount` over the processor time, of all threads, that `work` takes."""
    began = time.process_time()
    work()
    return amount / (time.process_time() - began)


def compare(work: str, unit: str, effort: Effort, ours: Run, peers: dict[str, Run]) -> list[Row]:
    """Time all sides in turn, after a round that only warms them up."""
    sides = [ours, *peers.values()]
    rounds = [[side() for side in sides] for _ in range(effort.repeats + 1)][1:]
    mine = Figure.of([speeds[0] for speeds in rounds])
    return [
        Row(
            work,
            unit,
            mine,
            name,
            Figure.of([speeds[k] for speeds in rounds]),
            Figure.of([speeds[0] / speeds[k] for speeds in rounds]),
        )
        for k, name in enumerate(peers, 1)
    ] or [Row(work, unit, mine)]


def check(holds: object, what: str) -> None:
    if not holds:
        raise WrongOutputError(f"wrong output: {what}")


def error_db(got: np.ndarray, wanted: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(abs(got - wanted) ** 2) / np.mean(abs(wanted) ** 2) + 1e-30))


def qpsk(*shape: int) -> np.ndarray:
    quarters = np.random.default_rng(0).integers(4, size=shape)
    return np.exp(0.5j * np.pi * (quarters + 0.5)).astype(np.complex64)


def with_noise(x: np.ndarray, voltage: float) -> np.ndarray:
    noise = np.random.default_rng(1).normal(size=(*x.shape, 2)) @ [1, 1j]
    return (x + voltage / np.sqrt(2) * noise).astype(np.complex64)
