# SPDX-License-Identifier: GPL-3.0-or-later
"""What a waveform asks of an amplifier and of the band: its peaks and its spectrum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _native
from .pilots import Pilots
from .waveform import Waveform

PULSE_REACH = 10  # symbols on either side, as in the link
BATCH = 2**18  # samples shaped at a time
SPECTRUM_POINTS = 1024


class Envelope(NamedTuple):
    papr_db: np.ndarray  # of each block, rising: its peak over the mean power of all
    frequencies: np.ndarray  # in symbol rates
    density_db: np.ndarray  # 0 if the power were spread evenly over one symbol rate


def measure_envelope(
    wave: Waveform,
    cp_len: int,
    modulation: str,
    sps: int,
    roll_off: float,
    blocks: int,
    seed: int,
    pilots: Pilots | None = None,
) -> Envelope:
    """Send random blocks through a root-raised-cosine pulse, or through none if `sps` is 1."""
    from gnuradio.filter import firdes
    from scipy import signal

    pulse = np.array(firdes.root_raised_cosine(1, sps, 1, roll_off, 2 * PULSE_REACH * sps + 1))
    pulse = pulse * np.sqrt(sps / np.sum(pulse**2)) if sps > 1 else np.ones(1)
    rng, size = np.random.default_rng(seed), (wave.n + cp_len) * sps
    if pilots is None:
        pilots = Pilots(np.zeros(wave.n), np.ones(wave.n, bool))
    batch, bits = max(BATCH // size, 1), pilots.count * _native.bits_per_symbol(modulation)
    peaks, density = [], np.zeros(SPECTRUM_POINTS)
    for first in range(0, blocks, batch):
        count = min(batch, blocks - first)
        symbols = _native.map_bits(rng.integers(2, size=(count, bits), dtype=np.uint8), modulation)
        stream = _native.transmit(wave, cp_len, pilots.insert(symbols.reshape(count, -1)))
        stream /= np.float32(pilots.power**0.5)
        shaped = signal.upfirdn(pulse.astype(np.float32), stream, sps)[pulse.size // 2 :]
        shaped = shaped[: count * size]
        peaks.append(np.max(abs(shaped.reshape(count, -1)), axis=1) ** 2)
        segment = min(SPECTRUM_POINTS, shaped.size)
        frequencies, part = signal.welch(
            shaped, sps, nperseg=segment, nfft=SPECTRUM_POINTS, detrend=False, return_onesided=False
        )
        density += part * count / blocks
    return Envelope(
        10 * np.log10(np.sort(np.concatenate(peaks))),
        np.fft.fftshift(frequencies),
        10 * np.log10(np.fft.fftshift(density)),
    )
