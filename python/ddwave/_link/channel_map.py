# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's channel, measured over its whole burst."""

# No postponed annotations: `typing` would look their names up in the public module.
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _native
from .._channel.trace import Trace
from .._pickles import public
from .._waveform.waveform import Waveform

FIELDS = "rows", "columns", "doppler_step", "taps", "gains", "spacing"


@public
@dataclass(frozen=True, eq=False)
class ChannelMap:
    """A delay-Doppler map, and the same channel as taps that change with time.

    power: power[delay, doppler]. A path's cell holds its squared gain, where a channel that
        passes the burst unchanged has the gain 1.
    delays, dopplers: of the rows in symbols, and of the columns in cycles per symbol. Both count
        from the strongest path.
    taps: the delays at which anything stands above the noise.
    gains: gains[snapshot, tap], with `spacing` symbols between snapshots.
    """

    power: NDArray[np.float32]
    delays: NDArray[np.int64]
    dopplers: NDArray[np.float64]
    taps: NDArray[np.int64]
    gains: NDArray[np.complex64]
    spacing: int

    @property
    def trace(self) -> Trace:
        """The taps as a trace at the symbol rate, with delays that count from the first."""
        return Trace(self.taps - self.taps[0], self.gains, self.spacing)

    @classmethod
    def from_pdu(cls, pdu: Any) -> "ChannelMap":
        """Read a message from the receiver block's port "maps"."""
        if not (pmt.is_pair(pdu) and pmt.is_f32vector(pmt.cdr(pdu))):
            raise ValueError('this is no message from the port "maps"')
        values = (pmt.dict_ref(pmt.car(pdu), pmt.intern(key), pmt.PMT_NIL) for key in FIELDS)
        return _map_of(dict(zip(FIELDS, map(pmt.to_python, values))), pmt.to_python(pmt.cdr(pdu)))

    def __repr__(self) -> str:
        return f"<ChannelMap of {self.delays.size} delays by {self.dopplers.size} Dopplers>"


def _map_of(fields: dict[str, Any], power: np.ndarray) -> ChannelMap:
    rows, columns, taps = fields["rows"], fields["columns"], fields["taps"].astype(np.int64)
    return ChannelMap(
        power.reshape(rows, columns),
        np.arange(rows) - rows // 2,
        (np.arange(columns) - columns // 2) * fields["doppler_step"],
        taps,
        fields["gains"].reshape(-1, taps.size),
        fields["spacing"],
    )


def measure_map(
    link: _native.Link, samples: np.ndarray, payload: bytes, meta: dict[str, Any]
) -> ChannelMap:
    """Return the map of a good packet that `link` found in `samples`."""
    wave = Waveform(meta["n"], meta["d"], meta["beta"])
    sent = _native.Link(wave, link.cp_len, meta["modulation"], meta["code"], link.sps)
    return _map_of(*_native.sense(sent, samples, payload, meta))
