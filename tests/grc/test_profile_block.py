# SPDX-License-Identifier: GPL-3.0-or-later
import pathlib
import runpy

import yaml
from gnuradio import ddwave
from gnuradio.ddwave._channel.profiles import OPTIONS, PROFILES, doppler_of
from screen import grcc

GRC = pathlib.Path(__file__).parents[2] / "grc"


def block(name, kind, **parameters):
    return {
        "name": name,
        "id": kind,
        "parameters": {key: str(value) for key, value in parameters.items()},
        "states": {"coordinate": [0, 0], "rotation": 0, "state": "enabled"},
    }


def test_every_profile_compiles_and_follows_its_variables(tmp_path):
    listed = yaml.safe_load((GRC / "ddwave_profile.block.yml").read_text())["parameters"][0]
    assert tuple(listed["options"]) == PROFILES
    fields = {"max_doppler": "hertz", "delay_spread": 3e-7, "position": 120, "seed": 5}
    typed = fields | {"ray_spread": 3e-7, "position": "position"}
    ids = {name: "p_" + name.replace("-", "_") for name in PROFILES}
    graph = {
        "options": {
            "parameters": {"id": "graph", "generate_options": "no_gui"},
            "states": {"coordinate": [0, 0], "rotation": 0, "state": "enabled"},
        },
        "blocks": [
            block("samp_rate", "variable", value=4e6),
            block("hertz", "variable", value=70),
            *(block(name, "variable", value=120) for name in ("position", "lead", "delay_spread")),
            *(block(ids[name], "ddwave_profile", profile=name, **typed) for name in PROFILES),
            block("source", "blocks_null_source"),
            block("air", "ddwave_channel", paths="p_hst_sfn"),
            block("cut", "ddwave_cp_remover"),
            block("receive", "ddwave_demodulator", paths="p_hst_sfn"),
            block("sink", "blocks_null_sink", vlen=256),
        ],
        "connections": [
            [a, "0", b, "0"]
            for a, b in [("source", "air"), ("air", "cut"), ("cut", "receive"), ("receive", "sink")]
        ],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "graph.grc").write_text(yaml.safe_dump(graph))
    grcc(tmp_path, tmp_path / "graph.grc")

    top = runpy.run_path(str(tmp_path / "graph.py"))["graph"]()
    for hertz in (70, 900):
        for name in PROFILES:
            options = {key: fields[key] for key in OPTIONS.get(name, ()) if key in fields}
            assert vars(top)[ids[name]] == ddwave.profile(name, 4e6, hertz, 5, lead=8, **options)
        assert top.air.paths() == top.receive.paths() == top.p_hst_sfn
        top.set_hertz(900)


def test_the_defaults_are_pythons():
    fields = yaml.safe_load((GRC / "ddwave_profile.block.yml").read_text())["parameters"]
    default = {field["id"]: float(field["default"]) for field in fields[2:]}
    assert default["max_doppler"] == round(doppler_of(None, None, None))
    assert default["ray_spread"] == OPTIONS["two-ray"]["delay_spread"]
    assert (OPTIONS["tdl-a"] | OPTIONS["hst-sfn"]).items() <= default.items()
