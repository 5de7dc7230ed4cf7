# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files of sound: writing them, and telling them from those of I and Q."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ... import _native
from ..._waveform.waveform import Waveform
from ..band import Band, to_link
from ..endpoint import Endpoint
from ..pipes import open_output
from ..samples import Samples, without_odd
from ..tuning import Tuning
from ..wav import mono_header
from .ends import sound_sink, sound_source
from .passband import Downconverter, Sound

QUIET = 0.25  # seconds at either end, which players and codecs may swallow
PROBED, WINDOW, OVERLAP = 120, 1.0, 0.25  # seconds: searched in all, at a time, and twice
FASTEST = 192_000  # samples a second, above which two channels are I and Q
IN_TUNE = 0.05  # cycles a symbol
COPY = 1e-3  # of the power, below which a second channel adds nothing to the first


class _WavFile:
    def __init__(self, name: str, rate: int, stopping: Callable[[], bool]) -> None:
        self._file, self._rate, self._count = open_output(name, stopping), rate, 0
        self._file.write(mono_header(rate, None))
        self.play(np.zeros(round(QUIET * rate)))

    def play(self, sound: np.ndarray) -> None:
        self._file.write(np.rint(32767 * sound).astype("<i2").tobytes())
        self._count += len(sound)

    def close(self) -> None:
        with self._file as file:
            self.play(np.zeros(round(QUIET * self._rate)))
            if file.seekable():
                file.seek(0)
                file.write(mono_header(self._rate, self._count))


def open_wav_sink(name: str, sound: Sound, stopping: Callable[[], bool]) -> Endpoint:
    return sound_sink("file", name, sound, _WavFile(name, round(sound.rate), stopping))


def as_sound(
    samples: Samples, name: str, tuning: Tuning, band: Band, giving_up: Callable[[], bool]
) -> Endpoint | Samples:
    """Return the source of a WAV file's sound, or else its samples if they are I and Q.

    Two channels may be either. They are sound if --channels is given, or if a preamble on the
    carrier comes before any of I and Q.
    """
    tracks, rate = samples.tracks, tuning.samp_rate or samples.rate
    is_open = tracks == 2 and tuning.channels is None
    try:
        sound = Sound.of(tuning, band, rate)
    except ValueError:
        if tracks == 2 and not any(tuning.channels or ()):
            return samples
        raise
    picked = list(tuning.channels or range(min(tracks, _native.MAX_ANTENNAS)))
    if max(picked) >= tracks:
        raise ValueError(f"{name} has only the channels 0 to {tracks - 1}; check --channels")
    if is_open and not (rate and rate <= FASTEST):
        return samples
    if is_open:
        pieces, read = iter(samples.pieces), list[bytes]()
        kept = (read.append(piece) or piece for piece in pieces)  # type: ignore[func-returns-value]
        picked = _probe(_rows(samples._replace(pieces=kept)), sound, band, giving_up)
        samples = samples._replace(pieces=itertools.chain(read, pieces))
        if not picked:
            return samples
    return sound_source("file", sound, (rows[picked] for rows in _rows(samples)), len(picked))


def _rows(samples: Samples) -> Iterator[np.ndarray]:
    """Yield sound[channel, sample]. The datatype reads values in pairs, as I and Q."""
    frame, rest = samples.datatype.size // 2 * samples.tracks, b""
    for piece in samples.pieces:
        data = rest + piece
        count = len(data) // frame
        values = samples.datatype.decode(data[: count * frame] + bytes(frame)).view(np.float32)
        rest = data[count * frame :]
        yield values[: count * samples.tracks].reshape(count, samples.tracks).T


def _probe(
    pieces: Iterable[np.ndarray], sound: Sound, band: Band, giving_up: Callable[[], bool]
) -> list[int]:
    """Return the channels that hold the sound; none for I and Q."""
    link = _native.Link(Waveform(256), 32, "qpsk", "1/2", band.sps)
    for window in _windows(pieces, sound, giving_up):
        pairs = without_odd(np.ascontiguousarray(window.T).view(np.complex64)[:, 0])
        rows = Downconverter(sound, 2)(window, last=True)
        found = (_native.first_preamble(link, row) for row in rows)
        if any(each and abs(each[1]) < IN_TUNE for each in found):
            return _distinct(rows)
        plain = to_link(pairs, band, sound.rate)
        if _native.first_preamble(link, plain) or _native.first_preamble(link, plain.conj()):
            break
    return []


def _windows(
    pieces: Iterable[np.ndarray], sound: Sound, giving_up: Callable[[], bool]
) -> Iterator[np.ndarray]:
    slow = max(4000 / sound.symbol_rate, 1) * sound.rate
    size, overlap = round(WINDOW * slow), round(OVERLAP * slow)
    held, count, is_fresh = np.zeros((2, 0), np.float32), 0, False
    for piece in pieces:
        held, count = np.concatenate([held, piece], axis=1), count + piece.shape[1]
        if is_fresh and not piece.size:  # a pipe is silent
            yield held
        is_fresh = piece.size > 0
        while held.shape[1] >= size:
            yield held[:, :size]
            held = held[:, size - overlap :]
        if count > PROBED * sound.rate or (not piece.size and giving_up()):
            return
    if held.size:
        yield held


def _distinct(rows: np.ndarray) -> list[int]:
    """A recorder with one microphone copies it to both channels, or leaves one silent."""
    powers = np.linalg.eigvalsh(rows @ rows.conj().T)
    return [0, 1] if powers[0] > COPY * powers[1] else [int(np.linalg.norm(rows, axis=1).argmax())]
