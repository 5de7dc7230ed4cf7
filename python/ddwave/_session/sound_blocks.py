# SPDX-License-Identifier: GPL-3.0-or-later
"""The way to sound and back as blocks, for flowgraphs with gr-audio's sink and source."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import hertz
from .._io.band import Band
from .._io.sound.passband import CARRIER, RATE, SYMBOL_RATE, Downconverter, Sound, Upconverter
from .._io.tuning import Tuning
from .._lifetime import keep_alive
from .._link.link import Link


def _sound(link: Link, samp_rate: float, carrier: float, symbol_rate: float) -> Sound:
    if not isinstance(link, Link):
        raise TypeError(f"link={link!r} must be a Link")
    band = Band(link.sps, hertz("symbol_rate", symbol_rate))
    return Sound.of(Tuning(hertz("carrier", carrier), samp_rate), band)


class _Converter(gr.basic_block):
    """The last input stays unconsumed while output waits, so that a stream's end loses none."""

    def __init__(self, name: str, kinds: tuple[Any, Any], convert: Callable[[Any], Any]) -> None:
        super().__init__(name, [kinds[0]], [kinds[1]])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._convert, self._rest = convert, np.zeros(0)
        keep_alive(self)

    def forecast(self, _: int, ports: int) -> list[int]:
        return [1] * ports

    def general_work(self, inputs: Any, outputs: Any) -> int:
        taken = 0
        if not len(self._rest):
            self._rest, taken = self._convert(inputs[0]), len(inputs[0]) - 1
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        self.consume_each(taken + (not len(self._rest)))
        return count


class to_sound(_Converter):
    """A transmitter's samples in; real sound out, at `samp_rate`. All rates are in hertz."""

    def __init__(
        self,
        link: Link,
        samp_rate: float = RATE,
        carrier: float = CARRIER,
        symbol_rate: float = SYMBOL_RATE,
    ) -> None:
        up = Upconverter(_sound(link, samp_rate, carrier, symbol_rate))
        super().__init__("to_sound", (np.complex64, np.float32), up)


class from_sound(_Converter):
    """Real sound in; out, samples for a receiver, with each burst's stretch of time taken out.

    It holds back a burst until a quarter of a second after its end.
    """

    def __init__(
        self,
        link: Link,
        samp_rate: float = RATE,
        carrier: float = CARRIER,
        symbol_rate: float = SYMBOL_RATE,
    ) -> None:
        from .._link.stretch.follower import Follower  # SciPy is slow to load

        sound = _sound(link, samp_rate, carrier, symbol_rate)
        down, follower = Downconverter(sound, 1), Follower(link, sound.carrier / sound.link_rate)
        super().__init__(
            "from_sound", (np.float32, np.complex64), lambda x: follower.take(down(x[None]))[0]
        )
