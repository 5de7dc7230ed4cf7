# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording's name says: its format, its other files, and often its rate."""

from __future__ import annotations

import glob
import os
import re

from .samples import RAW

DATA, META = ".sigmf-data", ".sigmf-meta"
NOTEPAD = ".txt"  # which Windows adds to a text file that is saved under a new name
ARCHIVES = {".sigmf": "", ".sigmf.gz": "gz", ".sigmf.xz": "xz", ".sigmf.zip": "zip"}  # packings
# Other programs' endings for the formats of RAW. They are read and never written.
SYNONYMS = {
    **{".fc32": ".cf32", ".sc16": ".cs16", ".ci16": ".cs16"},
    **{".sc8": ".cs8", ".ci8": ".cs8"},
}
GQRX = re.compile(r"\d{8}_\d{6}_(\d+)_(\d+)_fc(?![a-z])", re.IGNORECASE)
QUANTITY = re.compile(r"(?<![a-z\d])(?<!\d\.)(\d+(?:\.\d+)?)([kmg]?)(hz|sps|)(?![a-z\d])")
SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def suffix_of(name: str) -> str:
    """Return the ending that tells the file's format, in lower case, or nothing."""
    return next((end for end in (*RAW, DATA, META, *ARCHIVES) if name.lower().endswith(end)), "")


def datatype_of(name: str) -> str | None:
    """Return the SigMF datatype that a raw file's ending stands for."""
    ending = "." + name.lower().rpartition(".")[2]
    return RAW.get(SYNONYMS.get(ending, ending))


def with_ending(stem: str, *endings: str) -> str | None:
    """Return the file that is called `stem` and one of the endings, in any case."""
    for ending in endings:
        if os.path.exists(stem + ending):
            return stem + ending
        any_case = re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", ending)
        if found := glob.glob(glob.escape(stem) + any_case):
            return min(found)
    return None


def is_metadata(name: str) -> bool:
    return name.lower().endswith((META, META + NOTEPAD))


def files_of(name: str) -> list[str]:
    """Return the one file that `name` stands for, or a recording's data and metadata."""
    at = name.lower().rfind(".sigmf-")
    if not (is_metadata(name) or suffix_of(name) == DATA):
        return [name]
    stem = name[:at]
    pair = [
        with_ending(stem, DATA) or stem + DATA,
        with_ending(stem, META, META + NOTEPAD) or stem + META,
    ]
    if os.path.exists(name):
        pair[is_metadata(name)] = name
    return pair


def tuning_of(name: str) -> tuple[float | None, float | None]:
    """Return the sample rate and the frequency in a name, each None if it is not there.

    Gqrx writes gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, and rtl_433 g001_433.92M_250k.cu8. A bare
    250k might be anything, so it is a rate only beside a frequency. 2.4Msps always is one.
    """
    base = os.path.basename(name).lower()
    if gqrx := GQRX.search(base):
        return float(gqrx[2]) or None, float(gqrx[1]) or None
    found: dict[str, float] = {}
    for number, prefix, unit in QUANTITY.findall(base):
        found[unit or prefix] = round(float(number) * SCALES[prefix], 6)
    freq = found.get("hz") or found.get("m")
    rate = found.get("sps") or (found.get("k") if freq else None)
    return rate if rate and 1 <= rate < 1e12 else None, freq if freq and freq < 1e12 else None
