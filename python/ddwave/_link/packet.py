# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of one burst."""

# No postponed annotations: `typing` would look their names up in the public module.
from dataclasses import dataclass, field
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from .._pickles import public
from .channel_map import ChannelMap


@public
@dataclass(frozen=True)
class Packet:
    """A received burst: its bytes, its metadata as the receiver block gives it, and the
    payload's equalized symbols. `map` is its channel, if that was asked for."""

    payload: bytes
    meta: dict[str, Any]
    symbols: NDArray[np.complex64] = field(repr=False, compare=False)
    map: Optional[ChannelMap] = field(default=None, repr=False, compare=False)
