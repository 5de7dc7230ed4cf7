# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording's name says: its format, its other files, and often its rate."""

from __future__ import annotations

import glob
import os
import re

from .._messages import Warn, si
from .name_tuning import read_name
from .samples import RAW

DATA, META = ".sigmf-data", ".sigmf-meta"
COLLECTION = ".sigmf-collection"
NOTEPAD = ".txt"  # which Windows adds to a text file that is saved under a new name
ARCHIVES = {".sigmf": "", ".sigmf.gz": "gz", ".sigmf.xz": "xz", ".sigmf.zip": "zip"}  # packings
# Other programs' endings, and their datatypes. They are read and never written.
SYNONYMS = {
    **{".fc32": "cf32_le", ".sc16": "ci16_le", ".ci16": "ci16_le", ".sc8": "ci8", ".ci8": "ci8"},
    **{".cf64": "cf64_le", ".fc64": "cf64_le", ".cs32": "ci32_le", ".sc32": "ci32_le"},
    # Universal Radio Hacker counts the bits of I and Q together.
    **{".complex16s": "ci8", ".complex16u": "cu8"},
    **{".complex32s": "ci16_le", ".complex32u": "cu16_le"},
}


def suffix_of(name: str) -> str:
    """Return the ending that tells the file's format, in lower case, or nothing."""
    return next((end for end in (*RAW, DATA, META, *ARCHIVES) if name.lower().endswith(end)), "")


def datatype_of(name: str) -> str | None:
    """Return the SigMF datatype that a raw file's ending stands for."""
    ending = "." + name.lower().rpartition(".")[2]
    return RAW.get(ending) or SYNONYMS.get(ending)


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


def tuning_of(name: str, warn: Warn | None = None) -> tuple[float | None, float | None]:
    """Return the sample rate and the frequency in a name, each None if it is not there."""
    rate, freq, other = read_name(name)
    if warn and rate and other:
        warn(
            f"taking the name {name} to say {si(rate, 'S/s')}; "
            f"if it means {si(other, 'S/s')}, give --samp-rate"
        )
    return rate, freq
