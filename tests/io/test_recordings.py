# SPDX-License-Identifier: GPL-3.0-or-later
"""Our recordings as the sigmf package reads them, and other tools' as we do."""

import io
import json
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.ddwave._io import metadata
from gnuradio.ddwave._io.samples import Datatype
from transfers import LINK, content, ddwave_here, log_of, packets, samples

DATA = content(2500)
AIR = samples(packets(DATA))
PARTS = AIR.view(np.float32)
STORED = {
    "cf32_le": PARTS,
    "cf64_be": PARTS.astype(">f8"),
    "ci16_le": np.rint(PARTS * 32768).astype("<i2"),
    "ci8": np.rint(PARTS * 128).astype("i1"),
    "cu8": np.rint(PARTS * 127.5 + 127.5).astype("u1"),
}

pytestmark = pytest.mark.filterwarnings("error:Found undeclared extensions")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def replays(name, *flags):
    Path("out").unlink(missing_ok=True)
    status = ddwave_here("rx", "--from", name, "--out", "out", *flags)
    return status == 0 and Path("out").read_bytes() == DATA


def foreign(datatype="cf32_le", **fields):
    STORED[datatype].tofile("other.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file="other.sigmf-data", global_info={"core:datatype": datatype, **fields}
    )
    recording.add_capture(0)
    return recording


@pytest.mark.parametrize(
    "name", ["r.sigmf-meta", "r.sigmf-data", "r.sigmf", "r.sigmf.gz", "r.sigmf.xz", "r.sigmf.zip"]
)
def test_a_recording_validates_and_replays_with_no_flags(name):
    link = {
        "n": 120,
        "d": 6,
        "beta": 0.5,
        "cp_len": 9,
        "modulation": "16qam",
        "code": "3/4",
        "sps": 3,
    }
    flags = [word for key, value in link.items() for word in (f"--{key}".replace("_", "-"), value)]
    assert ddwave_here("tx", "in", "--to", name, "-s", "4M", "-f", "2.45G", *flags) == 0
    recording = sigmf.fromfile(name)
    recording.validate()
    assert recording.get_global_field("ddwave:link") == link
    assert recording.get_global_field("core:sample_rate") == 4e6
    assert recording.get_captures()[0]["core:frequency"] == 2.45e9
    assert replays(name, "--log", "log")
    marked = [(a["core:sample_start"], a["core:sample_count"]) for a in recording.get_annotations()]
    assert marked == [(entry["position"], entry["samples"]) for entry in log_of(Path("log"))]
    assert sum(marked[-1]) == recording.sample_count
    assert not list(Path().glob(".ddwave-*"))


@pytest.mark.parametrize(("form", "step"), [("cf32", 1e-6), ("cs16", 2**-15), ("cu8", 2**-7)])
def test_each_format_keeps_the_level_both_ways(form, step):
    assert ddwave_here("tx", "in", "--to", "r.sigmf-meta", "--format", form) == 0
    assert ddwave_here("tx", "in", "--to", f"raw.{form}") == 0
    assert Path(f"raw.{form}").read_bytes() == Path("r.sigmf-data").read_bytes()
    theirs = sigmf.fromfile("r.sigmf-meta").read_samples()
    assert np.abs(theirs[: len(AIR)] - AIR).max() < step
    assert replays(f"raw.{form}", "--record", "copy.cf32")
    assert np.array_equal(np.fromfile("copy.cf32", np.complex64), theirs)


def test_integers_clip_and_never_wrap():
    loud = np.array([2 - 2j, 1 - 1j], np.complex64)
    assert list(Datatype("cu8").encode(loud)) == [255, 0] * 2
    assert list(np.frombuffer(Datatype("ci16_le").encode(loud), "<i2")) == [32767, -32768] * 2


def test_an_interval_becomes_silence():
    assert ddwave_here("tx", "in", "--to", "r.sigmf-meta", "--interval", "100ms") == 0
    recording = sigmf.fromfile("r.sigmf-meta")
    assert [a["core:sample_start"] for a in recording.get_annotations()] == [
        100_000 * k for k in range(6)
    ]
    assert not recording.read_samples()[LINK.burst_length(1024) : 100_000].any()
    assert replays("r")


@pytest.mark.parametrize("datatype", STORED)
def test_other_tools_recordings_open_even_with_a_truncated_last_sample(datatype):
    foreign(datatype).tofile("other.sigmf-meta")
    with open("other.sigmf-data", "r+b") as file:
        file.truncate(STORED[datatype].nbytes - 1)
    assert replays("other.sigmf-meta")


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz", "a.sigmf.zip"])
def test_other_tools_archives_open(name):
    foreign("ci16_le").archive(name)
    assert replays(name)


def test_a_dataset_with_headers_opens_and_is_not_overwritten(capfd):
    data = AIR.tobytes()
    Path("x.bin").write_bytes(b"abc" + data[:80_000] + b"defgh" + data[80_000:] + b"!")
    fields = {"core:datatype": "cf32_le", "core:dataset": "x.bin", "core:trailing_bytes": 1}
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 10_000, "core:header_bytes": 5},
    ]
    Path("x.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    assert replays("x.sigmf-meta", "--record", "copy.cf32")
    assert Path("copy.cf32").read_bytes() == data
    assert "not valid SigMF ('core:version'" in capfd.readouterr().err
    assert ddwave_here("rx", "--from", "x.sigmf-meta", "--out", "x.bin") == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_saved_by_an_editor_opens(encoding):
    meta = json.loads(foreign(**{"core:description": "caf\xe9"}).dumps())
    text = json.dumps(meta, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    Path("other.sigmf-meta").write_bytes(text.encode(encoding))
    assert replays("other.sigmf-meta")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a JSON object"),
        ('{"global": {}, "annotations": [{}, ', "not SigMF metadata"),
        ('{"captures": []}', 'no "global"'),
        ('{"global": {}, "captures": [1]}', "list of objects"),
        ('{"global": {"core:datatype": "rf32_le"}}', "must be complex"),
        ('{"global": {"core:datatype": "cu8", "core:num_channels": 5}}', "5 channels"),
        ('{"global": {"core:datatype": "cu8", "core:sample_rate": "1M"}}', "must be a number"),
        ('{"global": {"core:datatype": "cu8", "ddwave:link": {"n": "x"}}}', "whole number"),
    ],
)
def test_bad_metadata_is_explained(text, words, capfd):
    Path("x.sigmf-meta").write_text(text)
    Path("x.sigmf-data").touch()
    assert ddwave_here("rx", "--from", "x.sigmf-meta", "--out", "out") == 2
    assert words in capfd.readouterr().err


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_a_cut_archive_is_explained(name, capfd):
    assert ddwave_here("tx", "in", "--to", name) == 0
    Path(name).write_bytes(Path(name).read_bytes()[:20_000])
    assert ddwave_here("rx", "--from", name, "--out", "out") == 2
    assert "damaged" in capfd.readouterr().err


def test_annotations_are_not_held_in_memory():
    notes = [{"core:sample_start": k, "core:comment": '"]}'} for k in range(20_000)]
    text = json.dumps({"annotations": notes, "global": {"k": 1}, "captures": []}).encode()
    file = io.BufferedReader(io.BytesIO(text))
    tracemalloc.start()
    meta = metadata.read(file, "x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert meta == {"global": {"k": 1}, "captures": []}
    assert peak < len(text) / 10


def test_without_the_package_raw_files_work_and_sigmf_says_how_to_get_it(monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "sigmf", None)
    assert ddwave_here("tx", "in", "--to", "r.sigmf-meta") == 2
    assert "pip install" in capfd.readouterr().err
    assert not Path("r.sigmf-data").exists()
    assert ddwave_here("tx", "in", "--to", "r.cf32") == 0
    assert replays("r.cf32")
