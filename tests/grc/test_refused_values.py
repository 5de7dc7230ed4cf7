# SPDX-License-Identifier: GPL-3.0-or-later
"""A value that is refused at run time is logged, and the flowgraph keeps the last good one."""

import math
import os
import re
import runpy
import sys
import tempfile

import pytest
import yaml
from flow import running
from gnuradio import ddwave
from screen import TESTS, graph, grcc, offscreen, spin

NAN, PATHS, COMB = math.nan, "[(0, 0, 1)]", "ddwave.Pilots.scattered(256)"
BAD_PATHS = [[(-1, 0)], [(0, NAN)], "{text}", None]
# Each block's kind, its fixed fields, and for each other field a good value and refused ones.
CASES = {
    "lattice": ("waveform", {}, {"n": (256, [0]), "d": (2, [3, 2.5]), "beta": (0, [NAN])}),
    "phased": ("waveform", {}, {"gamma": (None, [[1, 1], "x"])}),
    "otfs": ("waveform", {"family": "otfs"}, {"n_delay": (16, [0]), "n_doppler": (16, [-1])}),
    "afdm": ("waveform", {"family": "afdm"}, {"c1": (0.01, [NAN]), "c2": (0, [math.inf])}),
    "named": ("waveform", {"family": "named"}, {"text": ("'ofdm'", ["otfs:", "{}"])}),
    "link": (
        "link",
        {},
        {
            "waveform": ("ddwave.Waveform(256)", [ddwave.Waveform(8), ddwave.Waveform(128)]),
            "cp_len": (32, [-1, 16]),
            "modulation": ("'qpsk'", ["8psk"]),
            "code": ("'1/2'", ["1/9"]),
            "sps": (2, [1, 4]),
        },
    ),
    "tdl": (
        "profile",
        {"profile": "tdl-a"},
        {
            "samp_rate": (1e6, [0]),
            "max_doppler": (70, [-1]),
            "delay_spread": (1e-7, [-1, 100]),
            "lead": (8, [-1]),
            "seed": (0, [-1]),
        },
    ),
    "rays": ("profile", {"profile": "two-ray", "samp_rate": 1e6}, {"ray_spread": (1e-6, [-1])}),
    "train": (
        "profile",
        {"profile": "hst-sfn", "samp_rate": 1e6},
        {"position": (0, [NAN]), "spacing": (700, [0]), "track_distance": (150, [0])},
    ),
    "leo": (
        "profile",
        {"profile": "leo", "samp_rate": 1e6},
        {"altitude": (6e5, [-1]), "elevation": (60, [200])},
    ),
    **{
        kind: (kind, {}, {"waveform": ("ddwave.Waveform(256)", [ddwave.Waveform(64), 5])})
        for kind in ("modulator", "cp_inserter")
    },
    "embedded": (
        "pilots",
        {"kind": "embedded"},
        {
            "waveform": ("ddwave.Waveform.otfs(16, 16)", [5]),
            "max_delay": (2, [-1]),
            "max_bins": (1, [NAN]),
            "power": (None, [0]),
        },
    ),
    "comb": ("pilots", {}, {"every": (8, [1, 4])}),  # its blocks refuse another count of data
    "on_top": ("pilots", {"kind": "superimposed"}, {"share": (0.2, [1])}),
    "padded": (
        "pilots",
        {"kind": "zero_padded", "waveform": "ddwave.Waveform.otfs(16, 16)"},
        {"rows": (5, [16])},
    ),
    "mine": (
        "pilots",
        {"kind": "own"},
        {"values": ([1, 0], [[1]]), "data": ([False, True], [[0, 2]])},
    ),
    **{
        kind: (kind, {}, {"pilots": (COMB, [5, ddwave.Pilots.scattered(256, 4)])})
        for kind in ("pilot_inserter", "pilot_remover")
    },
    "estimator": (
        "estimator",
        {},
        {
            "waveform": ("ddwave.Waveform(256)", [ddwave.Waveform(64)]),
            "pilots": (COMB, [ddwave.Pilots.scattered(64)]),
        },
    ),
    "channel": (
        "channel",
        {},
        {
            "paths": (PATHS, [[], *BAD_PATHS]),
            "noise_voltage": (0, [-1, "x"]),
            "doppler_rate": (0, [NAN]),
        },
    ),
    "demodulator": (
        "demodulator",
        {},
        {
            "waveform": ("ddwave.Waveform(256)", [ddwave.Waveform(64)]),
            "paths": (PATHS, BAD_PATHS[:3]),
            "noise_voltage": (0, [NAN]),
            "iterations": (0, [-1, 0.5]),
            "pilots": (None, [5, ddwave.Pilots.scattered(64)]),
        },
    ),
    "transmitter": ("transmitter", {}, {"link": ("ddwave.Link(ddwave.Waveform(256), 32)", [5])}),
    "receiver": ("receiver", {}, {"iterations": (0, [1001])}),
    "adapt": ("adapt", {}, {"margin_db": (1, [0]), "hold": (3, [33])}),
    "display": (
        "display",
        {},
        {"waveform": ("ddwave.Waveform(256)", [5]), "paths": (PATHS, BAD_PATHS)},
    ),
}
# Anything is true or false.
NEVER_REFUSED = {
    ("adapt", "enabled"),
    ("adapt", "rate"),
    ("pilots", "pilot"),
    ("receiver", "measure"),
}


def flowgraph():
    parts = [("module", "import", {"imports": "from gnuradio import ddwave"})]
    for name, (kind, fixed, fields) in CASES.items():
        parts += [(f"{name}_{key}", "variable", {"value": v[0]}) for key, v in fields.items()]
        parts.append((name, f"ddwave_{kind}", fixed | {key: f"{name}_{key}" for key in fields}))
    slider = {"value": 2, "start": 1, "stop": 8, "step": 1, "rangeType": "int"}
    parts += [
        ("step", "variable_qtgui_range", slider),
        *((name, "variable", {"value": value}) for name, value in (("size", 256), ("slope", 2))),
        ("wave", "ddwave_waveform", {"n": "size", "d": "step", "beta": "1 / slope"}),
        ("framing", "ddwave_link", {"waveform": "wave"}),
        ("sender", "ddwave_transmitter", {"link": "framing"}),
        ("other", "ddwave_transmitter", {"link": "link"}),
        ("zeros", "blocks_null_source", {"vlen": 224}),
        ("pace", "blocks_throttle", {"samples_per_second": 1e5}),
        ("cut", "ddwave_cp_remover", {}),
        ("again", "ddwave_pilot_inserter", {"pilots": "comb"}),
        ("drain", "blocks_null_sink", {"vlen": 256}),
        ("tagged", "blocks_null_sink", {"vlen": 256}),
        ("bursts", "blocks_null_sink", {"num_inputs": 2}),
    ]
    chain = ["zeros", "pilot_inserter", "modulator", "cp_inserter", "pace", "channel", "cut"]
    chain += ["demodulator", "pilot_remover", "again", "drain"]
    connections = [
        ("cut", "0", "estimator", "0"),
        ("estimator", "0", "tagged", "0"),
        *((a, "0", b, "0") for a, b in zip(chain, chain[1:])),
        *(("receiver", "pdus", each, "pdus") for each in ("transmitter", "sender", "other")),
        ("transmitter", "0", "receiver", "0"),
        ("sender", "0", "bursts", "0"),
        ("other", "0", "bursts", "1"),
        ("receiver", "reports", "adapt", "reports"),
        ("adapt", "waveform", "transmitter", "waveform"),
    ]
    return graph(*parts, connections=connections)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    home = tmp_path_factory.mktemp("grc")
    (home / "wired.grc").write_text(yaml.safe_dump(flowgraph()))
    grcc(home, home / "wired.grc")
    return str(home / "wired.py")


def logged(call, *arguments):
    """Return the refusals that GNU Radio logs during a call."""
    saved = {fd: os.dup(fd) for fd in (1, 2)}
    with tempfile.TemporaryFile("w+") as file:
        try:
            for fd in saved:
                os.dup2(file.fileno(), fd)
            call(*arguments)
            sys.stdout.flush()
        finally:
            for fd, copy in saved.items():
                os.dup2(copy, fd)
                os.close(copy)
        file.seek(0)
        return [line for line in file if "kept the last good one" in line]


def test_the_cases_cover_every_field_of_every_callback():
    declared = set()
    for file in (TESTS.parent / "grc").iterdir():
        block = yaml.safe_load(file.read_text())
        for callback in block["templates"].get("callbacks", []):
            assert callback.startswith(("ddwave.grc_set(", "ddwave.grc_update(")), file
            keys = set(re.findall(r"\$\{(\w+)\}", callback)) - {"id", "profile"}
            declared |= {(block["id"].removeprefix("ddwave_"), key) for key in keys}
    tried = {(kind, key) for kind, _, fields in CASES.values() for key in fields}
    assert declared == tried | NEVER_REFUSED


@offscreen
def test_every_field_keeps_its_last_good_value(program):
    top = runpy.run_path(program)["wired"]()
    top.show()

    def state():
        channel, equalizer = top.channel, top.demodulator
        return (
            [getattr(top, name) for name in CASES],
            [(block.paths(), block.noise_voltage()) for block in (channel, equalizer)],
            [channel.doppler_rate(), equalizer.iterations(), top.receiver.iterations()],
        )

    with running(top):
        before = state()
        for name, (_, _, fields) in CASES.items():
            for key, (_, values) in fields.items():
                good, setter = getattr(top, f"{name}_{key}"), getattr(top, f"set_{name}_{key}")
                for value in values:
                    (line,) = logged(setter, value)
                    assert line.startswith(name), line
                    assert state() == before, (name, key, value)
                assert not logged(setter, good)
        for paths in ([], [(0, 0, 0)], [(0, 0, 1), (0, 0, -1)]):  # taken, so they must be drawn
            assert not logged(top.set_display_paths, paths)
            top.display._refresh()
            top.display.widget().grab()
        done = top.demodulator.nitems_written(0)
        spin(lambda: top.demodulator.nitems_written(0) > done)


@offscreen
def test_a_slider_steps_through_a_refused_value(program):
    top = runpy.run_path(program)["wired"]()
    step = top._step_win.d_widget.counter.stepUp
    (line,) = logged(step)
    assert "d=3 does not divide n=256" in line
    assert top.wave == top.sender.waveform() == ddwave.Waveform(256, 2, 0.5)
    assert logged(top.set_slope, 4)  # the slider is still at 3
    assert top.wave == top.sender.waveform() == ddwave.Waveform(256, 2, 0.25)
    assert not logged(step)
    good = ddwave.Waveform(256, 4, 0.25)
    assert top.wave == top.sender.waveform() == good
    for setter, value, words in [
        (top.set_size, 128, "framing: sender"),
        (top.set_slope, 0, "zero"),
    ]:
        (line,) = logged(setter, value)
        assert words in line
        assert top.wave == top.framing.waveform == top.sender.waveform() == good
    with pytest.raises(ValueError, match="noise_voltage"):
        top.channel.set_noise_voltage(-1)
