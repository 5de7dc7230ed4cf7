#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that the portable vector code becomes NEON on aarch64, with GCC and with Clang.

It reads the assembly of every innermost loop. Needs g++-aarch64-linux-gnu and clang.
With --all it lists each function's loops.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
COMPILERS = {
    "GCC": ["aarch64-linux-gnu-g++", "-fno-predictive-commoning"],
    "Clang": ["clang++", "--target=aarch64-linux-gnu"],
}
# As lib/CMakeLists.txt has them. GNU Radio's attributes.h is the same for every processor.
FLAGS = ["-std=gnu++17", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-DNDEBUG"]
FLAGS += ["-Wall", "-Wextra", "-Werror", "-Ilib", "-Iinclude", "-idirafter", "/usr/include"]
FLAGS += ['-DSIMD_NAME="portable"', "-DSIMD_ENTRY=simd_portable", "-DFUSED_ENTRY=fused_portable"]
SOURCES = ["lib/dsp/simd_kernels.cc", "lib/dsp/fused_kernels.cc"]

FLOAT = r"f(add|sub|n?mul|div|sqrt|n?madd|n?msub|ml[as]|ab[sd]|neg|(max|min|cm|cvt)\w*|csel)"
SCALAR = re.compile(rf"({FLOAT}|[su]cvtf)\s+[sdw]\d")
VECTOR = re.compile(r"(?!ld|st|mov|dup|ins)\w+\s+v\d+\.\d+[bhsd]")
# These have scalar steps in their source too: to scale a column, for the last values, and for the
# weight of a run.
MIXED = "8cholesky", "8loudness", "12held_adjoint"


class Loop(NamedTuple):
    vector: int  # instructions that work on a whole register
    scalar: int  # those that work on one float


def functions(assembly: str) -> Iterator[tuple[str, list[str]]]:
    for name, body in re.findall(r"^(_Z[\w.]+):(.*?)^\s*\.size\s+\1,", assembly, re.M | re.S):
        yield name, [line.split("//")[0].strip() for line in body.splitlines()]


def innermost_loops(lines: list[str]) -> Iterator[Loop]:
    """A loop ends in a branch back to a label. One with a return inside is just a jump."""
    labels: dict[str, int] = {}
    last_end = -1
    for number, line in enumerate(lines):
        if line.endswith(":"):
            labels[line[:-1]] = number
        elif branch := re.match(r"(b|b\.?\w\w|[ct]bn?z)\s.*?(\.L\w+)$", line):
            start = labels.get(branch[2], -1)
            body = lines[start:number]
            if start > last_end and "ret" not in body:
                last_end = number
                yield Loop(*(sum(bool(k.match(each)) for each in body) for k in (VECTOR, SCALAR)))


def output(words: list[str], given: str = "") -> str:
    options = {"cwd": ROOT, "text": True, "check": True, "stdout": subprocess.PIPE}
    return subprocess.run(words, input=given, **options).stdout


def faults(compiler: str, source: str) -> int:
    assembly = output([*COMPILERS[compiler], *FLAGS, "-S", "-o", "-", source])
    found = vector_loops = 0
    for symbol, lines in functions(assembly):
        loops = [loop for loop in innermost_loops(lines) if any(loop)]
        vector_loops += sum(loop.scalar == 0 for loop in loops)
        scalar = any(loop.scalar for loop in loops)
        if any(name in symbol for name in MIXED):
            scalar = scalar and not any(loop.vector > loop.scalar for loop in loops)
        found += scalar
        if scalar or (loops and "--all" in sys.argv):
            name = output(["c++filt", "-p", symbol]).strip()
            name = name.replace("gr::ddwave::(anonymous namespace)::", "")
            print(f"  {name[:80]}: (vector, scalar) =", *map(tuple, loops))
    print(f"{compiler}, {source}: {vector_loops} loops of NEON alone, {found} scalar functions")
    return found + (vector_loops == 0)


if __name__ == "__main__":
    sys.exit(sum(faults(compiler, source) for compiler in COMPILERS for source in SOURCES) > 0)
