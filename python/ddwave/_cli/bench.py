# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave bench`: the product beside its peers, in one run."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import json
import os
import platform
import re
from typing import Any

from gnuradio import gr

from .. import _native
from .._doctor.system import has_home
from .._home import spare_folder
from .._signals import allowed, held
from ._arguments import whole

# Each name is a function in one of the benchmarks' modules.
GROUPS = {
    "modulator": "kernels",
    "demodulator": "kernels",
    "loops": "loops",
    "prefix": "flowgraphs",
    "chain": "flowgraphs",
    "fading": "flowgraphs",
    "transmitter": "packets",
    "receiver": "packets",
    "still": "echoes",
    "costs": "echoes",
    "ldpc": "echoes",
    "threads": "echoes",
    "maps": "maps",
    "estimation": "estimation",
    "equalizer": "detectors",
    "rates": "realtime",
    "latency": "realtime",
    "stalls": "overload",
    "worst": "overload",
    "growth": "scaling",
    "endurance": "scaling",
}
USUAL = [name for name in GROUPS if name != "endurance"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "groups",
        nargs="*",
        metavar="GROUP",
        help=f"what to measure: any of {', '.join(GROUPS)} "
        "(default: all but endurance, which takes minutes)",
    )
    parser.add_argument(
        "--repeats", type=whole(1, 1000), help="how often to time each case (default 7)"
    )
    parser.add_argument("--quick", action="store_true", help="do little work, for rough figures")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object in place of the table"
    )


def run(args: argparse.Namespace) -> int:
    for name in args.groups:
        if name not in GROUPS:
            raise ValueError(f"there is no group {name!r}; choose from {', '.join(GROUPS)}")
    repeats = args.repeats or (1 if args.quick else 7)
    effort = _module("measure").Effort(repeats, 0.02 if args.quick else 1)
    machine = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "simd": _native.SIMD,
        "gnuradio": gr.version(),
        "repeats": repeats,
    }
    if not args.json:
        print("{processor}, {cores} cores, {simd} code, GNU Radio {gnuradio}".format(**machine))
        print(f"Medians of {repeats} interleaved repeats [lowest to highest]; outputs checked.")

    rows: list[Any] = []
    interrupted = False
    # GNU Radio's FFT blocks, which are peers, cannot be made without a lock file in HOME.
    with held(), contextlib.nullcontext() if has_home() else spare_folder("HOME"):
        try:
            with allowed():
                for name in args.groups or USUAL:
                    for row in getattr(_module(GROUPS[name]), name)(effort):
                        rows.append(row)
                        if not args.json:
                            _print(row, again=len(rows) > 1 and rows[-2].work == row.work)
        except KeyboardInterrupt:
            interrupted = True
        if args.json:
            results = [_plain(row) for row in rows]
            print(json.dumps({**machine, "interrupted": interrupted, "results": results}, indent=1))
    return 130 if interrupted else 0


def _module(name: str) -> Any:
    return importlib.import_module(f"gnuradio.ddwave._bench.{name}")


def _processor() -> str:
    try:
        with open("/proc/cpuinfo") as file:
            found = re.search(r"^model name\s*: (.+)$", file.read(), re.M)
    except OSError:
        found = None
    return found[1] if found else platform.machine()


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {key: _plain(item) for key, item in value._asdict().items()}
    return value


def _spread(figure: Any, unit: str) -> str:
    median, low, high = (f"{v:,.0f}" if v >= 100 else f"{v:#.3g}" for v in figure)
    return f"{median}{unit}" + (f" [{low} to {high}]" if figure.low < figure.high else "")


def _print(row: Any, again: bool) -> None:
    if not again:
        note = f"; {row.note}" if row.note else ""
        print(f"{row.work}: {_spread(row.ours, ' ' + row.unit)}{note}", flush=True)
    if row.peer:
        print(f"    {_spread(row.ratio, 'x'):32} {row.peer}: {_spread(row.theirs, '')}", flush=True)
