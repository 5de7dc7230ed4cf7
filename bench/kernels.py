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
PEER, FIXED, BARE = "FFTW + VOLK", "FFTW + VOLK, fixed taps", "FFTW alone"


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
    for n, d in SHAPES:
        yield from _demodulator(Waveform(n, d, 1), effort)


def _demodulator(wave: Waveform, effort: Effort) -> Iterator[Row]:
    n, d, cp_len = wave.n, wave.d, 2 * wave.d + 1
    s, undo = qpsk(SAMPLES // n, n), _chirp(wave).conj()
    stream = _native.transmit(wave, cp_len, s)

    def received(paths: list[Path]) -> np.ndarray:
        return _native.propagate(stream, paths).reshape(len(s), -1)[:, cp_len:]

    def rows(name: str, paths: list[Path], peers: dict[str, Run]) -> list[Row]:
        ours = _timed(_native.demodulator_loop(received(paths), wave, cp_len, paths), s, effort)
        return compare(f"demodulator n={n} d={d}, {name}", "MS/s", effort, ours, peers)

    still = [Path(0, 0, 0.7j)]
    y = received(still)
    spectra = np.fft.ifft(y.reshape(-1, wave.m, d), axis=1).reshape(s.shape) * wave.m
    fixed = _timed(_native.peer_loop(y, wave, False, undo, np.full(n, 1 / 0.7j)), s, effort)
    bare = _timed(_native.peer_loop(y, wave, False, [], []), spectra, effort)
    yield from rows("still", still, {PEER: fixed, BARE: bare})

    # Fixed taps cannot equalize these paths. That peer shows what following them costs.
    moving = three_paths(wave)
    gains = np.array([wave.gains([p], cp_len) for p in moving])
    steps = [np.exp(2j * np.pi * p.doppler * (n + cp_len)) for p in moving]
    peer = _timed(_native.moving_peer_loop(received(moving), wave, undo, gains, steps), s, effort)
    yield from rows("three moving paths", moving, {PEER: peer, FIXED: fixed, BARE: bare})


def _chirp(wave: Waveform) -> np.ndarray:
    j = np.repeat(np.arange(wave.m), wave.d)
    return np.exp(1j * np.pi * wave.beta * j * (j - wave.m) / wave.m) / np.sqrt(wave.m)


def _timed(loop: Any, wanted: np.ndarray, effort: Effort) -> Run:
    loop.run(1)
    check(error_db(loop.output(), wanted.ravel()) < -100, "a kernel differs from NumPy")
    passes = effort.of(500)
    return lambda: per_cpu_second(passes * wanted.size / 1e6, lambda: loop.run(passes))
