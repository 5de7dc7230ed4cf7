# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link on arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import as_samples, whole
from .._pickles import public
from .._waveform.waveform import Waveform
from .channel_map import measure_map
from .packet import Packet

MODULATIONS = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
LDPC_CODES = ("ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
CODES = ("none", "1/2", "2/3", "3/4", *LDPC_CODES)
ITERATIONS, MAX_ITERATIONS = 16, 1000  # of the receiver, for one block


@public
class Link(_native.Link):
    """The settings of a packet link. Immutable.

    `waveform` has n from 64 to 4,096 and no gamma. `cp_len` is in symbols, and `sps` is the
    samples per symbol, 2 to 16. A receiver uses only n, `cp_len` and `sps`; each burst's
    header carries the rest. Of `Waveform.otfs` and `Waveform.afdm` the link keeps the lattice
    (n, d, beta), which is what it sends; the order of the symbols and c2 are the frame's own.
    """

    __slots__ = ()

    def __init__(
        self,
        waveform: Waveform,
        cp_len: int,
        modulation: str = "qpsk",
        code: str = "1/2",
        sps: int = 2,
    ) -> None:
        if not isinstance(waveform, Waveform):
            raise TypeError(f"waveform={waveform!r} must be a Waveform")
        super().__init__(
            waveform, whole("cp_len", cp_len), str(modulation), str(code), whole("sps", sps)
        )

    def burst_length(self, length: int) -> int:
        """Return the number of samples in a burst that carries `length` bytes."""
        if whole("length", length) < 0:
            raise ValueError(f"length={length} must be from 1 to {_native.MAX_PAYLOAD} bytes")
        return self._burst_length(int(length))

    def encode(
        self, payload: bytes | bytearray | memoryview | NDArray[np.uint8], sequence: int = 0
    ) -> NDArray[np.complex64]:
        """Return the burst for 1 to 8,192 bytes. `sequence` counts modulo 65,536."""
        if not isinstance(payload, bytes):
            payload = _as_bytes(payload)
        return self._encode(payload, whole("sequence", sequence, 63) % 65536)

    def decode(
        self,
        samples: ArrayLike,
        iterations: int = ITERATIONS,
        failures: bool = False,
        threads: int = 1,
        sense: bool = False,
        measure: bool = False,
    ) -> list[Packet]:
        """Return the packets in `samples` whose CRC holds, in order.

        `samples` is samples[sample], or samples[antenna, sample] for up to four antennas that
        share an oscillator.
        `iterations` is the most equalizer steps for one payload block. With 0, each symbol is
        only divided by its gain. With `failures`, bursts that could not be read come too, with
        an empty payload and their `status`. `threads` is how many payloads are
        decoded at the same time, which changes no result.
        With `sense`, each good packet has its channel's `map`, at the best antenna.
        With `measure`, the figures
        and symbols of each packet whose content is known come from a fit to its whole burst, and
        its `measured` is true.
        """
        given = as_samples(samples)
        rows = given[None] if given.ndim == 1 else given
        if rows.ndim != 2 or not 1 <= len(rows) <= _native.MAX_ANTENNAS:
            raise ValueError(
                f"samples has shape {given.shape}; it must be samples[sample], or "
                f"samples[antenna, sample] for 1 to {_native.MAX_ANTENNAS} antennas"
            )
        iterations, threads = whole("iterations", iterations), whole("threads", threads)
        found = self._decode(rows, iterations, threads, bool(measure))
        return [
            Packet(
                data,
                meta,
                symbols,
                measure_map(self, _best(rows, meta), data, meta) if sense and data else None,
            )
            for data, meta, symbols in found
            if failures or data
        ]

    def _key(self) -> tuple[Waveform, int, str, str, int]:
        return self.waveform, self.cp_len, self.modulation, self.code, self.sps

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Link) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._key()

    def __repr__(self) -> str:
        return "Link({!r}, cp_len={}, modulation={!r}, code={!r}, sps={})".format(*self._key())


def _best(rows: np.ndarray, meta: dict[str, Any]) -> np.ndarray:
    return rows[np.argmax(meta.get("antenna_snr_db", 0))]


def _as_bytes(payload: Any) -> bytes:
    if isinstance(payload, (list, tuple)):
        return bytes(payload)
    try:
        view = memoryview(payload)
    except TypeError:
        hint = "; encode the text first" if isinstance(payload, str) else ""
        raise TypeError(f"the payload must be bytes, not {type(payload).__name__}{hint}") from None
    if view.itemsize != 1:
        raise TypeError(f"the payload must be bytes, not items of {view.itemsize} bytes each")
    return view.tobytes()
