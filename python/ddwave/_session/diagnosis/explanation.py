# SPDX-License-Identifier: GPL-3.0-or-later
"""What was in the samples, when no packet was.

A setting is suggested only once something decodes with it.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._io.band import EDGE, MOST_SPS, Band, to_link
from ..._io.endpoint import Endpoint
from ..._io.raw import likely_format
from ..._io.samples import RAW, Datatype, odd_share, without_odd
from ..._link.link import Link
from ..._link.packet import Packet
from ..._messages import counted, si
from ..._waveform.waveform import Waveform
from . import survey
from .survey import Samples

MOST_ODD = 0.01  # of the values
AT_RAIL = 0.99  # of the largest value
CLIPPED = 0.02  # of the values at the rail; a clean burst has fewer than 1 in 10,000 there
FEW_STEPS = 3  # of an integer format, which are too few to show a signal's shape
TRIED = 1 << 17  # symbols, in which each guess is tried
ITERATIONS = 2  # for each guess; the receiver's own number would take far longer
BURSTS_TRIED = 3  # with each frame, since a header that fails takes long
CONVINCING = 1000  # bytes, whose blocks are too many to be read with a wrong prefix
ALIKE = 0.15  # of a signal's width, by which a blind measurement may be off
CLEARER = 3  # dB, by which the right type of sample beats a wrong one that still shows bursts
CENTRED = 0.01  # symbol rates; the receiver takes this much offset in its stride
SAME_RATE = 2e-4  # and this much of a difference between two symbol rates


def what_was_seen(samples: Samples, end: Endpoint, link: Link) -> str:
    """Return a clause on the loudest of the source's `samples`."""
    parts = samples.view(np.float32)
    shortest = link.burst_length(1) * end.band.ratio(end.samp_rate)
    if len(samples) < shortest / 2:
        return f"the source gave only {counted(len(samples), 'sample')}, too few for a burst"
    if odd_share(parts) > MOST_ODD:
        return "the values are far too large or too small for samples; check their --format"
    samples = without_odd(samples)
    if np.all(samples == samples[0]):
        return "the samples are silence: every one is the same"
    if format := _other_format(samples, end, link):
        return (
            f"the samples are {format}, and were read as another type; give --format {format}, "
            "or correct the ending or the metadata that names their type"
        )
    return "; ".join([*_level_faults(samples, end), _signal(_scaled(samples), end, link)])


def _scaled(samples: Samples) -> Samples:
    samples = samples - samples.mean()
    return samples / (np.abs(samples).max() or 1)


def _other_format(samples: Samples, end: Endpoint, link: Link) -> str | None:
    """Bytes that are read as the wrong integers often still show bursts, at another rate."""
    datatype = getattr(end.block, "datatype", None)
    if not datatype or not datatype.step or datatype.name not in RAW.values():
        return None
    data = datatype.encode(samples)
    format = likely_format(data)
    if RAW[f".{format}"] == datatype.name:
        return None
    other = without_odd(Datatype(RAW[f".{format}"]).decode(data))
    snr = _header_snr(other, end, link)
    return format if snr > -math.inf and snr > _header_snr(samples, end, link) + CLEARER else None


def _header_snr(samples: Samples, end: Endpoint, link: Link) -> float:
    """Return the SNR in dB of the first setting with which a header decodes."""
    samples = _scaled(samples)
    where = survey.occupied(samples) if samples.any() else None
    for _, way in _ways(samples, where, end, link):
        if _has_header(bursts := _bursts(way, link)):
            return _snr(bursts)
    return -math.inf


def _snr(bursts: list[Packet]) -> float:
    return float(np.median([burst.meta["snr_db"] for burst in bursts]))


def _given(end: Endpoint, link: Link) -> Band:
    symbol_rate = end.band.symbol_rate or (end.samp_rate or 1.0) / link.sps
    return dataclasses.replace(end.band, symbol_rate=symbol_rate)


def _ways(
    samples: Samples, where: survey.Occupied | None, end: Endpoint, link: Link
) -> Iterator[tuple[Band, Samples]]:
    """Yield the link's samples for the band that was given and for each guess, both ways round."""
    rate, given = end.samp_rate or 1.0, _given(end, link)
    rates = survey.symbol_rates(samples, where) if where else []
    for band in [given, *_guesses(where, rates, given, rate)]:
        heard = _loud_part(to_link(samples, band, rate), TRIED * link.sps)
        yield band, heard
        yield band, heard.conj()


def _level_faults(samples: Samples, end: Endpoint) -> list[str]:
    sizes = np.abs(np.nan_to_num(samples.view(np.float32)))
    if not sizes.any():
        return []
    datatype = getattr(end.block, "datatype", None)
    step = datatype.step if datatype else 0
    if step and np.ptp(samples.real) <= 2 * FEW_STEPS * step:
        return [
            "the samples are nearly silence, within a few steps of their format; raise the gain"
        ]
    share = np.mean(sizes[sizes > 0] >= AT_RAIL * sizes.max())
    if share < CLIPPED or np.std(np.abs(samples)) < 0.05 * sizes.max():  # as a clean tone is
        return []
    or_format = ", or check their --format" * bool(step)
    return [f"the samples are clipped ({share:.0%} are at the limit), so lower the gain{or_format}"]


def _signal(samples: Samples, end: Endpoint, link: Link) -> str:
    rate, given = end.samp_rate or 1.0, _given(end, link)
    where = survey.occupied(samples)
    nearest = (False, -math.inf, "")
    for band, way in _ways(samples, where, end, link):
        if not (bursts := _bursts(way, link)):
            continue
        flags = _band_flags(band, given, end)
        frame = _best_frame(way, link, bursts)
        if frame and (flags or frame != link):
            return _found(band, given, frame, link, end, flags)
        if _has_header(bursts) and flags:  # the samples kept may end within the payload
            return _found(band, given, link, link, end, flags)
        snr = _snr(bursts)
        nearest = max(nearest, (_has_header(bursts), snr, _why_unread(bursts, snr, link, flags)))
    if nearest[2]:
        return nearest[2]
    if where and _is_like(where, given, rate):
        return (
            "there is a signal of the right width and centre, but with no preamble of ours: it is "
            "too weak or distorted, or it is someone else's"
        )
    if where:
        expected = _hertz(2 * given.half_width(rate) / rate, end)
        return (
            f"there is a signal about {_hertz(min(2 * EDGE * where.width, 1), end)} wide, "
            f"{_hertz(where.centre, end)} from the centre, with no preamble of ours; "
            f"ours would be {expected} wide, so check --samp-rate, --symbol-rate and --offset"
        )
    check = "check the frequency, the antenna and the gains"
    if (tone := survey.tone(samples)) is not None:
        return f"there is only a tone, {_hertz(tone, end)} from the centre; {check}"
    return f"there is only noise, or a signal that fills the whole band; {check}"


def _is_like(where: survey.Occupied, band: Band, rate: float) -> bool:
    width = (band.symbol_rate or 0) / rate
    return max(abs(where.width - width), abs(where.centre - band.shift / rate)) < ALIKE * width


def _guesses(
    where: survey.Occupied | None, rates: list[float], given: Band, rate: float
) -> Iterator[Band]:
    """People choose round numbers, so those come first."""
    if where is None or where.width < 1 / MOST_SPS:
        return
    symbol_rates = [given.symbol_rate or 0] * math.isclose(
        where.width * rate, given.symbol_rate or 0, rel_tol=ALIKE
    )
    for digits in (3, 4, 6):
        for measured in (each * rate for each in rates or [where.width]):
            rounded = float(f"{measured:.{digits}g}")
            if digits == 3 and not rates:
                symbol_rates += [float(f"{measured:.{few}g}") for few in (1, 2)]
            elif rates and math.isclose(rounded, measured, rel_tol=SAME_RATE):
                symbol_rates.append(rounded)
    for symbol_rate in dict.fromkeys(symbol_rates):
        offset = round(where.centre * rate, 2 - math.ceil(math.log10(symbol_rate / 2)))
        if abs(offset - given.shift) < CENTRED * symbol_rate:
            offset = given.shift
        if (symbol_rate, offset) != (given.symbol_rate, given.shift):
            yield Band(given.sps, symbol_rate, offset)


def _loud_part(samples: Samples, most: int) -> Samples:
    """Return at most so many samples, from a little before the first that are loud."""
    if len(samples) <= most:
        return samples
    step = most // 64
    power = np.add.reduceat(np.abs(samples) ** 2, np.arange(0, len(samples), step))[:-1]
    first = max(int(np.argmax(power > (power.max() + power.min()) / 2)) - 1, 0) * step
    return samples[first : first + most]


def _bursts(samples: Samples, link: Link) -> list[Packet]:
    return link.decode(samples, iterations=ITERATIONS, failures=True)


def _has_header(bursts: list[Packet]) -> bool:
    return any(burst.meta["status"] != "header_failed" for burst in bursts)


def _best_frame(samples: Samples, link: Link, bursts: list[Packet]) -> Link | None:
    """A header is robust enough to decode with a prefix that is nearly right, and so may be a
    short packet. The right frame gives the most bytes, and the least error."""
    merits: dict[Link, tuple[int, float]] = {}
    pairs = [(link.waveform.n, link.cp_len), *survey.frames(samples, link.sps)]
    if len(bursts) > BURSTS_TRIED:
        samples = samples[: bursts[BURSTS_TRIED].meta["position"]]
    for n, cp_len in dict.fromkeys([*pairs, (link.waveform.n, 0)]):
        frame = Link(Waveform(n), cp_len, sps=link.sps) if merits else link
        good = [burst for burst in _bursts(samples, frame) if burst.payload]
        if any(len(burst.payload) >= CONVINCING for burst in good):
            return frame
        merits[frame] = sum(len(b.payload) for b in good), -sum(b.meta["evm_db"] for b in good)
    best = max(merits, key=merits.__getitem__)
    if not merits[best][0]:
        return None
    return best if merits[best][0] > merits[link][0] else link


def _why_unread(bursts: list[Packet], snr: float, link: Link, flags: str) -> str:
    if _has_header(bursts):
        return (
            f"the headers decode but the payloads do not, at an SNR of {snr:.0f} dB, so try a "
            "stronger signal, or a simpler --modulation or --code at the sender"
        )
    return (
        f"{f'with {flags}, ' * bool(flags)}there are preambles at an SNR of {snr:.0f} dB, but no "
        "header follows them: the signal is too weak, or the sender does not use "
        f"--n {link.waveform.n} --cp-len {link.cp_len}"
    )


def _band_flags(band: Band, given: Band, end: Endpoint) -> str:
    """Without a rate in hertz, any rate will do that has the right ratio to the others."""
    scale = 1 if end.samp_rate else 1e6
    rate, symbol_rate = (end.samp_rate or 1) * scale, (band.symbol_rate or 0) * scale
    flags = []
    if band.symbol_rate != given.symbol_rate:
        sps = round(rate / symbol_rate)
        whole = 2 <= sps <= 16 and math.isclose(sps * symbol_rate, rate, rel_tol=SAME_RATE)
        plain = whole and not end.band.symbol_rate
        flags.append(f"--sps {sps}" if plain else f"--symbol-rate {symbol_rate:.0f}")
    if band.shift != given.shift:
        flags.append(f"--offset {band.shift * scale:.0f}")
    if not end.samp_rate and any(not flag.startswith("--sps") for flag in flags):
        flags.insert(0, f"--samp-rate {rate:.0f}")
    return " ".join(flags)


def _found(band: Band, given: Band, frame: Link, link: Link, end: Endpoint, flags: str) -> str:
    rate, facts = end.samp_rate or 1, []
    if band.symbol_rate != given.symbol_rate:
        ours, theirs = (_hertz(2 * each.half_width(rate) / rate, end) for each in (given, band))
        facts.append(f"a bandwidth of {theirs}, not {ours}")
    if band.shift != given.shift:
        facts.append(f"its centre at {_hertz(band.shift / rate, end)}")
    if frame != link:
        facts.append("preambles of another frame")
        flags = f"{flags} --n {frame.waveform.n} --cp-len {frame.cp_len}".strip()
    return f"the signal has {', and '.join(facts)}; it would decode with {flags}"


def _hertz(cycles: float, end: Endpoint) -> str:
    return si(cycles * end.samp_rate, "Hz", 3) if end.samp_rate else f"{cycles:.1%} of the rate"
