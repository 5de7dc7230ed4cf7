# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles of the public classes. Release 1.0.0 wrote those in tests/data, one for each protocol."""

import dataclasses
import pickle
import pickletools
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import Lattice, Link, Waveform

FOLDER = Path(__file__).parents[1] / "data" / "pickles-1.0.0"

protocols = pytest.mark.parametrize("protocol", range(6))


def released(protocol):
    return (FOLDER / f"protocol-{protocol}.pickle").read_bytes()


@protocols
def test_the_releases_pickles_load(protocol):
    assert b"gnuradio.ddwave._path" in released(protocol)
    kept = pickle.loads(released(protocol))
    assert [type(value) for value in kept.values()] == [getattr(ddwave, name) for name in kept]
    assert kept["Waveform"] == Waveform(8, 2, 0.5, 1j ** np.arange(8))
    assert kept["Path"] == (1.5, 0.01, 0.5j)
    assert kept["Lattice"] == Lattice(4, 1)
    assert kept["Design"] == (Waveform(64, 1, 0.25), 0, 0, 0)
    assert kept["Link"] == Link(Waveform(64, 4, 1), 8, "16qam", "3/4", 3)
    packet = kept["Packet"]
    assert (packet.payload, packet.meta["sequence"]) == (b"kept", 7)
    assert type(packet.meta["paths"][0]) is ddwave.Path
    assert np.mean(abs(packet.symbols) ** 2) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("module", ["_algebra", "_design", "_link", "_path", "_waveform"])
def test_an_old_name_loads_in_a_program_that_has_not_imported_ddwave(module):
    name = {"_algebra": "Lattice"}.get(module, module[1:].title())
    stored = f"cgnuradio.ddwave.{module}\n{name}\n.".encode()
    code = f"import pickle; print(pickle.loads({stored!r}))"
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output == f"<class 'gnuradio.ddwave.{name}'>\n"


@protocols
def test_new_pickles_name_only_the_public_module(protocol):
    kept = pickle.loads(released(protocol))
    stored = pickle.dumps(kept, protocol)
    words = [word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)]
    assert {word.split()[0] for word in words if "gnuradio" in word} == {"gnuradio.ddwave"}
    assert pickle.loads(stored) == kept


def test_the_fields_types_still_resolve():
    fields = [field.name for field in dataclasses.fields(ddwave.Packet)]
    assert list(typing.get_type_hints(ddwave.Packet)) == fields
    assert typing.get_type_hints(ddwave.Design)["waveform"] is Waveform
