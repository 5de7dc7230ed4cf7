# SPDX-License-Identifier: GPL-3.0-or-later
"""Each narrower instruction set passes the tests that hold the kernels to their references."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from flow import python_output
from gnuradio.ddwave import _native

TESTS = Path(__file__).parents[1]
SETS = ["portable", "avx2", "avx512"]
KERNEL_TESTS = ["waveform", "channel", "chain", "iterations", "constellation", "frame", "receiver"]


@pytest.mark.parametrize("name", SETS[: SETS.index(_native.SIMD)])
def test_against_the_references(name):
    env = os.environ | {"DDWAVE_SIMD": name}
    assert python_output("print(ddwave._native.SIMD)", env=env).strip() == name
    files = [next(TESTS.glob(f"*/test_{each}.py")) for each in KERNEL_TESTS]
    words = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *files]
    done = subprocess.run(words, cwd=TESTS, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
