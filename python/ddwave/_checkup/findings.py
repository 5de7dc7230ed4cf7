# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's figures as the doctor's findings."""

from __future__ import annotations

import dataclasses
import gc
import math
from collections.abc import Iterator

from .._doctor.checks import FAULT, NOTE, OK, Finding
from .._io.endpoint import DEFAULT_RATE, Endpoint
from .._io.monitor import Monitor
from .._io.radio_pair import Radios
from .._messages import counted, printable, si
from .._session.sending.sender import Stopped
from .loop import PAYLOADS, Loop, run_loop
from .rates import Rates, try_rates

CLIPPED = 1e-3  # of the values; a clean burst at full scale has fewer than 1 in 10,000 there
NOTHING_CAME = (
    "join the transmitter to the receiver through an attenuator, and raise --gain 10 dB at a "
    "time; a radio that cannot send and listen at once needs a second one, given with --from"
)


def examine_radio(radios: Radios) -> Iterator[Finding]:
    warnings: list[str] = []
    names = dict.fromkeys([radios.to, radios.source])
    yield Finding(OK, "radio", printable(" to ".join(names)))
    try:
        loop = run_loop(radios, Monitor(warnings.append))
    except Stopped:
        raise KeyboardInterrupt from None
    except (ValueError, OSError) as error:
        only_listens = str(error).endswith("cannot transmit")
        yield Finding(NOTE if only_listens else FAULT, "packets", printable(str(error)))
        if not only_listens:
            return
    else:
        yield from _of_loop(loop)
    for warning in dict.fromkeys(warnings):
        yield Finding(NOTE, "radio", printable(warning))
    gc.collect()
    tuning = dataclasses.replace(radios.tuning, gain=radios.rx_gain, antenna=radios.rx_antenna)
    yield _of_rates(try_rates(radios.source, tuning, tuning.samp_rate or DEFAULT_RATE))


def _of_loop(loop: Loop) -> Iterator[Finding]:
    yield Finding(OK, "transmitter", _settings(loop.sink))
    yield Finding(OK, "receiver", _settings(loop.source))
    is_clipped, is_whole = loop.clipped > CLIPPED, loop.packets == len(PAYLOADS)
    faults = "".join(f", {counted(count, name)}" for name, count in loop.faults.items())
    advice = "try a higher --gain, or a lower --samp-rate" if loop.packets else NOTHING_CAME
    yield Finding(
        OK if is_whole else FAULT,
        "packets",
        f"{loop.packets} of {len(PAYLOADS)} came back{faults}",
        "" if is_whole or is_clipped else advice,
    )
    if loop.snr_db is not None and loop.offset_hz is not None:
        ppm = 1e6 * loop.offset_hz / (loop.source.freq or math.inf)
        yield Finding(OK, "SNR", f"{loop.snr_db:.1f} dB")
        yield Finding(OK, "offset", f"{round(loop.offset_hz):+,} Hz, {ppm:+.2f} ppm")
        yield Finding(OK, "IQ image", _image(loop.image_db))
    peak = f"{20 * math.log10(loop.peak):.1f} dB of full scale" if loop.peak else "zero"
    yield Finding(
        FAULT if is_clipped else OK,
        "clipping",
        f"{loop.clipped:.2%} of the values; the peak is {peak}",
        "lower --rx-gain or --gain, or add attenuation" * is_clipped,
    )


def _settings(end: Endpoint) -> str:
    return f"{si(end.freq or 0, 'Hz')}, {si(end.samp_rate or 0, 'S/s')}, gain {end.gain:g} dB"


def _image(level_db: float | None) -> str:
    if level_db is None:
        return "not measured, since at this offset it misses the signal"
    return f"{level_db:.1f} dB, which is taken out" if math.isfinite(level_db) else "none seen"


def _of_rates(rates: Rates) -> Finding:
    beyond = f"at {si(rates.failed, 'S/s')} {printable(rates.why)}" if rates.failed else ""
    if not rates.held:
        return Finding(FAULT, "highest rate", f"none: {beyond}", "try a lower --samp-rate")
    beyond = beyond or "the radio has none higher"
    return Finding(OK, "highest rate", f"{si(rates.held, 'S/s')} without overflows; {beyond}")
