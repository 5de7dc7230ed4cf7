# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that holds the key of two nodes."""

from __future__ import annotations

import codecs

SHORTEST, LONGEST = 16, 4096  # bytes
MAKE = "make one with: head -c 32 /dev/urandom | base64 > link.key"


def read_key(name: str) -> bytes:
    """Return the file's bytes or, if it is text, its words, so that no editor changes the key."""
    with open(name, "rb") as file:
        key = file.read(LONGEST + 1)
    if len(key) > LONGEST:
        raise ValueError(f"{name} has more than {LONGEST:,} bytes, so it is no key; {MAKE}")
    is_wide = key.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        words = " ".join(key.decode("utf-16" if is_wide else "utf-8-sig").split())
        key = words.encode() if words.isprintable() else key
    except UnicodeError:
        pass
    if len(key) < SHORTEST:
        raise ValueError(f"the key in {name} has {len(key)} bytes, and needs {SHORTEST}; {MAKE}")
    return key
