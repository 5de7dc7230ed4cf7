# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the one-tap demodulator beside FFTW and VOLK."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.ddwave import Path, Waveform, _native

from .measure import Effort, Row, Run, check, compare, error_db, per_cpu_second, qpsk

SHAPES = [(64, 1), (256, 4), (1024, 1), (1024, 32), (1200, 12), (4096, 64)]
SAMPLES = 16384  # a pass: about what a work call sees, and within the cache
PEER, BARE = "FFTW + VOLK", "FFTW alone"


def three_paths(wave: Waveform) -> list[Path]:
    """Paths on the lattice, each with its own Doppler, so the gains change every block."""
    return [Path(t * wave.d, t * wave.beta / wave.n, g) for t, g in enumerate([0.9, 0.3j, -0.2])]


def modulator(effort: Effort) -> Iterator[Row]:
    for n, d in SHAPES:
        wave, s = Waveform(n, d, 1), qpsk(SAMPLES // n, n)
        spectra = np.fft.fft(s.reshape(-1, wave.m, d), axis=1).reshape(s.shape)
        x = spectra * _chirp(wave)
        ours = _timed(_native.modulator_loop(s, wave), x, effort)
        peers = {
            PEER: _timed(_native.peer_loop(s, wave, True, [], _chirp(wave)), x, effort),
            BARE: _timed(_native.peer_loop(s, wave, True, [], []), spectra, effort),
        }
        yield from compare(f"modulator n={n} d={d}", "MS/s", effort, ours, peers)


def demodulator(effort: Effort) -> Iterator[Row]:
    """The peer always has fixed taps. With moving paths ours also works them out per block."""
    for n, d in SHAPES:
        wave, s = Waveform(n, d, 1), qpsk(SAMPLES // n, n)
        cp_len = 2 * d + 1
        stream = _native.transmit(wave, cp_len, s)
        still, moving = (
            [Path(0, 0, 0.7j)],
            [p._replace(delay=p.delay + 1) for p in three_paths(wave)],
        )
        y_still, y_moving = (
            _native.propagate(stream, paths).reshape(len(s), -1)[:, cp_len:]
            for paths in (still, moving)
        )
        spectra = np.fft.ifft(y_still.reshape(-1, wave.m, d), axis=1).reshape(s.shape) * wave.m
        tables = _chirp(wave).conj(), np.full(n, 1 / 0.7j)
        peers = {
            PEER: _timed(_native.peer_loop(y_still, wave, False, *tables), s, effort),
            BARE: _timed(_native.peer_loop(y_still, wave, False, [], []), spectra, effort),
        }
        for name, y, paths in ("one path", y_still, still), ("three moving", y_moving, moving):
            ours = _timed(_native.demodulator_loop(y, wave, cp_len, paths), s, effort)
            yield from compare(f"demodulator n={n} d={d}, {name}", "MS/s", effort, ours, peers)


def _chirp(wave: Waveform) -> np.ndarray:
    j = np.repeat(np.arange(wave.m), wave.d)
    return np.exp(1j * np.pi * wave.beta * j * (j - wave.m) / wave.m) / np.sqrt(wave.m)


def _timed(loop: Any, wanted: np.ndarray, effort: Effort) -> Run:
    loop.run(1)
    check(error_db(loop.output(), wanted.ravel()) < -100, "a kernel differs from NumPy")
    passes = effort.of(500)
    return lambda: per_cpu_second(passes * wanted.size / 1e6, lambda: loop.run(passes))
