# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's arithmetic and checks. test_docs.py runs all of it; nothing here is timed."""

import json

import pytest
from flow import command
from gnuradio.ddwave import Waveform, _native
from gnuradio.ddwave._bench import kernels, measure


def test_sides_take_turns_and_ratios_are_within_a_repeat():
    speeds = iter([99, 99, 4, 2, 9, 3, 5, 5])
    sides = lambda: next(speeds), {"peer": lambda: next(speeds)}
    (row,) = measure.compare("work", "MS/s", measure.Effort(3, 1), *sides)
    assert (row.ours, row.theirs, row.ratio) == ((5, 4, 9), (3, 2, 5), (2, 1, 3))


def test_a_kernel_with_the_wrong_output_is_not_timed(monkeypatch):
    real = _native.modulator_loop
    monkeypatch.setattr(_native, "modulator_loop", lambda s, wave: real(s, Waveform(wave.n)))
    with pytest.raises(measure.WrongOutputError):
        next(kernels.modulator(measure.Effort(1, 0.01)))


def test_json_names_the_machine_and_the_peer():
    report = json.loads(command("bench", "fading", "--quick", "--json").stdout)
    assert (report["simd"], report["repeats"]) == (_native.SIMD, 1)
    assert [row["peer"] for row in report["results"]] == ["selective_fading_model"]


def test_an_unknown_group():
    done = command("bench", "everything")
    assert done.returncode == 2
    assert "no group 'everything'" in done.stderr
