# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, read and written without holding its annotations in memory."""

from __future__ import annotations

import io
import itertools
import json
from datetime import datetime, timezone
from fractions import Fraction
from typing import IO, Any

from .._doctor.system import package_names, pip_line
from .._files import replacing
from .band import Band
from .radio_time import time_parts
from .spool import Spool

EXTENSION = {"name": "ddwave", "version": "1.0.0", "optional": True}
WITH_BAND = "1.1.0"  # the version that has ddwave:symbol_rate and ddwave:offset
WITH_EXACT_TIME = "1.2.0"  # and ddwave:rx_time_exact
LONGEST_VALUE = 1 << 26  # characters


def package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        if error.name == "jsonschema":
            raise ValueError(
                "the sigmf package needs jsonschema; "
                f"install {package_names('python3-jsonschema')}, or use a .cf32 file"
            ) from None
        raise ValueError(
            "SigMF recordings need the sigmf package; get it with "
            f"{pip_line('install --no-deps sigmf')}, or use a .cf32 file"
        ) from None
    return sigmf


def objection(meta: dict[str, Any]) -> str | None:
    """Return why the sigmf package finds `meta` invalid, if it does."""
    validate = package().validate.validate
    from jsonschema import ValidationError

    try:
        validate({"annotations": [], **meta})
    except ValidationError as error:
        return error.message[:200]
    return None


class Notes:
    """The metadata of a recording that is being made. Its lists wait in files in `folder`."""

    def __init__(
        self,
        datatype: str,
        link: dict[str, Any],
        samp_rate: float | None,
        freq: float | None,
        band: Band,
        folder: str,
        channels: int = 1,
    ) -> None:
        fields: dict[str, Any] = {
            "core:datatype": datatype,
            "core:recorder": "gr-ddwave",
            "core:extensions": [EXTENSION],
            "ddwave:link": link,
        }
        placed = {"ddwave:symbol_rate": band.symbol_rate, "ddwave:offset": band.offset}
        if any(placed.values()):
            fields.update({key: value for key, value in placed.items() if value})
            fields["core:extensions"] = [{**EXTENSION, "version": WITH_BAND}]
        if channels > 1:
            fields["core:num_channels"] = channels
        if samp_rate:
            fields["core:sample_rate"] = samp_rate
        self._global = package().SigMFFile(global_info=fields).get_global_info()
        self._tuned = {} if freq is None else {"core:frequency": freq}
        now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        # The latest segment; those before it are in `_captures`.
        self._capture: dict[str, Any] = {
            "core:sample_start": 0,
            "core:datetime": now,
            **self._tuned,
        }
        if reason := objection({"global": self._global, "captures": [self._capture]}):
            raise ValueError(f"SigMF cannot describe this recording: {reason}")
        self._captures, self._annotations = Spool(folder), Spool(folder)
        self._latest = 0

    def time(self, sample: int, seconds: Fraction) -> None:
        """Start a capture segment at this time on the radio's clock."""
        if sample > self._capture["core:sample_start"]:
            self._captures.append(self._capture)
            self._capture = {"core:sample_start": sample, **self._tuned}
        self._capture["ddwave:rx_time"] = float(seconds)
        self._capture["ddwave:rx_time_exact"] = time_parts(seconds)
        self._global["core:extensions"] = [{**EXTENSION, "version": WITH_EXACT_TIME}]

    def burst(self, start: int, count: int, **facts: Any) -> None:
        self._latest = max(start, self._latest)  # SigMF wants them in order, and from 0
        entry = {"core:sample_start": self._latest, "core:sample_count": count}
        named = {f"ddwave:{key}": value for key, value in facts.items()}
        self._annotations.append({**entry, "core:label": "burst", **named})

    def write(self, path: str, samples: int) -> None:
        """Write the metadata for a dataset of this many samples."""
        captures = itertools.chain(self._captures, [self._capture])
        lists = {
            "captures": (c for c in captures if c["core:sample_start"] < max(samples, 1)),
            "annotations": (
                {**entry, "core:sample_count": min(entry["core:sample_count"], room)}
                for entry in self._annotations
                if (room := samples - entry["core:sample_start"]) > 0
            ),
        }
        with replacing(path, encoding="utf-8") as file:
            file.write(json.dumps({"global": self._global}, indent=2).removesuffix("\n}"))
            for key, entries in lists.items():
                file.write(f',\n  "{key}": [')
                for index, entry in enumerate(entries):
                    file.write(f"{',' * (index > 0)}\n    {json.dumps(entry)}")
                file.write("\n  ]")
            file.write("\n}\n")

    def close(self) -> None:
        self._captures.close()
        self._annotations.close()


class _Scanner:
    """Takes JSON from a file one mark or one value at a time."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._text, self._decoder = file, "", json.JSONDecoder()

    def _more(self) -> bool:
        piece = self._file.read(max(4096, len(self._text)))
        self._text += piece
        return bool(piece)

    def takes(self, mark: str) -> bool:
        self._text = self._text.lstrip()
        while not self._text and self._more():
            self._text = self._text.lstrip()
        found = self._text.startswith(mark)
        self._text = self._text[len(mark) * found :]
        return found

    def value(self) -> Any:
        self.takes("")
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text)
            except json.JSONDecodeError as error:
                if len(self._text) > LONGEST_VALUE or not self._more():
                    raise ValueError(error.msg) from None
                continue
            if end < len(self._text) or not self._more():  # a number may go on
                self._text = self._text[end:]
                return value


def read(file: io.BufferedReader, name: str) -> dict[str, Any]:
    """Return the `global` and `captures` of a metadata file, or its `collection`."""
    encoding = json.detect_encoding(file.peek(4)[:4])
    scanner = _Scanner(io.TextIOWrapper(file, encoding, errors="replace"))
    meta: dict[str, Any] = {}
    try:
        if not scanner.takes("{"):
            raise ValueError("it is not a JSON object")
        while not scanner.takes("}"):
            key = str(scanner.value())
            scanner.takes(":")
            if key == "annotations" and scanner.takes("["):
                while not scanner.takes("]"):
                    scanner.value()
                    scanner.takes(",")
            else:
                meta[key] = scanner.value()
            scanner.takes(",")
        captures = meta.get("captures") or []
        if "global" not in meta and isinstance(meta.get("collection"), dict):
            return {"collection": meta["collection"]}
        if not isinstance(meta.get("global"), dict):
            raise ValueError('it has no "global" object')
        if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
            raise ValueError('"captures" must be a list of objects')
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not SigMF metadata: {error}") from None
    return {"global": meta["global"], "captures": captures}
