# SPDX-License-Identifier: GPL-3.0-or-later
"""From symbols and cycles per symbol to microseconds, hertz and km/h."""

from __future__ import annotations

from typing import NamedTuple

from .._channel.profiles import doppler_of


class Units(NamedTuple):
    symbol_rate: float  # Hz
    carrier: float  # Hz

    def microseconds(self, delay: float) -> float:
        return delay / self.symbol_rate * 1e6

    def hertz(self, doppler: float) -> float:
        return doppler * self.symbol_rate

    def kmh(self, doppler: float) -> float:
        """Return the speed at which a path must shorten to have this Doppler."""
        return self.hertz(doppler) / doppler_of(None, 1, self.carrier)
