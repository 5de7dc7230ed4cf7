# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as text, like `ofdm` and `n=120,d=6,beta=7`."""

from __future__ import annotations

from .waveform import Waveform


def waveform_fields(text: str) -> dict[str, float]:
    """Return the fields of `n=120,d=6,beta=7`, each of which may be left out, or of `ofdm`."""
    fields: dict[str, float] = {}
    for item in [] if text.strip().lower() == "ofdm" else text.split(","):
        key, _, value = (part.strip() for part in item.lower().partition("="))
        try:
            if key not in ("n", "d", "beta") or key in fields:
                raise ValueError
            fields[key] = float(value)
        except ValueError:
            raise ValueError(
                f"cannot read {item!r} in the waveform {text!r}; write ofdm or n=120,d=6,beta=7"
            ) from None
    return {key: int(value) if value.is_integer() else value for key, value in fields.items()}


def read_waveform(text: str, n: int) -> Waveform:
    """Return the waveform that `text` names, of `n` samples unless it says otherwise."""
    fields: dict = {"n": n, **waveform_fields(text)}
    return Waveform(**fields)


def spell(wave: Waveform) -> str:
    """Return the text that `read_waveform` reads."""
    return f"n={wave.n},d={wave.d},beta={wave.beta:.10g}"
