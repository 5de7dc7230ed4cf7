# SPDX-License-Identifier: GPL-3.0-or-later
"""Named waveforms, traces and the Doppler rate, through GRC's own compiler."""

import runpy

import yaml
from gnuradio import ddwave
from gnuradio.ddwave import Waveform
from screen import grcc
from test_profile_block import block


def test_they_compile_and_follow_their_variables(tmp_path):
    ddwave.write_trace(tmp_path / "a.npz", ddwave.Trace([0], [1, 1j], 8), 1e6)
    trace = f"ddwave.read_trace({str(tmp_path / 'a.npz')!r}, 1e6)"
    states = block("", "")["states"]
    graph = {
        "options": {"parameters": {"id": "graph", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            block("size", "variable", value=8),
            block("doppler_rate", "variable", value=1e-9),
            block("grid", "ddwave_waveform", family="otfs", n_delay="size"),
            block("chirp", "ddwave_waveform", family="afdm", c1="size / 512", c2=0.01),
            block("plain", "ddwave_waveform", family="named", text="single-carrier", n="size"),
            block("radio", "ddwave_link", waveform="chirp"),
            block("source", "blocks_null_source"),
            block("air", "ddwave_channel", paths=trace, doppler_rate="doppler_rate"),
            block("sink", "blocks_null_sink"),
        ],
        "connections": [["source", "0", "air", "0"], ["air", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "graph.grc").write_text(yaml.safe_dump(graph))
    grcc(tmp_path, tmp_path / "graph.grc")

    top = runpy.run_path(str(tmp_path / "graph.py"))["graph"]()
    for size in (8, 32):
        assert (top.grid, top.plain) == (Waveform.otfs(size, 16), Waveform(size, size))
        assert top.chirp == Waveform.afdm(256, size / 512, 0.01)
        assert top.radio.waveform == Waveform(256, 1, size)
        top.set_size(32)
    assert (top.air.paths(), top.air.doppler_rate()) == ([], 1e-9)
