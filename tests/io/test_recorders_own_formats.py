# SPDX-License-Identifier: GPL-3.0-or-later
"""KiwiSDR, SDRangel, Universal Radio Hacker, File Meta Sink's rates, and SigMF's rarer fields."""

import json
import struct
import tarfile
import zlib
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from recorded import AIR, PARTS, S8, S16, STARTS, U8, piped, rate_of, receives, riff
from transfers import ddwave_here


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_copied(atol):
    np.testing.assert_allclose(np.fromfile("copy.sigmf-data", "c8"), AIR, atol=atol)


def refusal(source, capfd):
    assert ddwave_here("rx", "--from", source, "--out", "out") == 2
    return capfd.readouterr().err


def kiwi():
    parts = [riff(b"")[:-8]]
    for number, block in enumerate(np.split(S16, range(1024, len(S16), 1024))):
        parts += [b"kiwi", struct.pack("<IBxII", 10, 1, 300_000, 256_000 * number)]
        parts += [b"data", struct.pack("<I", block.nbytes), block.tobytes()]
    return b"".join(parts)


ODD_NOTE = b"note\x03\0\0\0abc\0"
JOINED = riff(S16[:9000].tobytes(), after=ODD_NOTE) + riff(S16[9000:].tobytes())


@pytest.mark.parametrize("data", [kiwi(), kiwi() + b"kiwi\n\0\0\0ab", JOINED], ids=len)
def test_a_wav_of_many_data_chunks(data):
    Path("a.wav").write_bytes(data)
    assert rate_of("a.wav") == 2e6
    assert_copied(1e-4)
    with piped(data) as source:
        assert receives(source)


def test_joined_wavs_must_be_alike(capfd):
    Path("a.wav").write_bytes(riff(S16[:9000].tobytes()) + riff(U8.tobytes(), bits=8))
    assert ddwave_here("rx", "--from", "a.wav", "--out", "out")
    assert "a later part has another rate or type" in capfd.readouterr().err


def sdriq(bits):
    head = struct.pack("<IQQII", 1_500_000, 5_800_000_000, 1_700_000_000_000, bits, 0)
    data = S16 if bits == 16 else np.rint(PARTS * 2**23).astype("<i4")
    return head + struct.pack("<I", zlib.crc32(head)) + data.tobytes()


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(bits, capfd):
    for name in ("a.sdriq", "renamed.cs16"):
        Path(name).write_bytes(sdriq(bits))
        assert rate_of(name) == 1.5e6
        assert_copied(2.0 ** (2 - bits))
    assert json.loads(Path("copy.sigmf-meta").read_text())["captures"][0]["core:frequency"] == 5.8e9
    with piped(sdriq(bits)) as source:
        assert receives(source)
    assert "CRC" not in capfd.readouterr().err
    Path("old.sdriq").write_bytes(sdriq(bits)[:24] + sdriq(bits)[32:])
    assert rate_of("old.sdriq") == 1.5e6
    assert "old or fails its CRC" in capfd.readouterr().err
    Path("cut.sdriq").write_bytes(sdriq(bits)[32:])
    assert "no SDRangel header" in refusal("cut.sdriq", capfd)


URH = {"": PARTS, "16s": S8, "16u": U8, "32s": S16, "32u": S16.view("<u2") ^ 0x8000}


@pytest.mark.parametrize("kind", URH)
def test_universal_radio_hacker(kind):
    URH[kind].tofile(name := f"HackRF-20240102_030405-433_92MHz-2_4MSps-2MHz.complex{kind}")
    assert rate_of(name) == 2.4e6
    assert_copied(2e-2)


@pytest.mark.parametrize(("name", "rate"), [("run_1_2Msps.cu8", 2e6), ("run-1_2Msps.cu8", 1.2e6)])
def test_a_name_with_two_readings_gets_a_warning(name, rate, capfd):
    U8.tofile(name)
    assert rate_of(name) == rate
    assert "if it means" in capfd.readouterr().err
    assert rate_of(name, "--samp-rate", "3M") == 3e6
    assert "if it means" not in capfd.readouterr().err


def meta_sink(rate, change, segment, detached=False, tags=()):
    tags = [gr.tag_utils.python_to_tag((int(at), pmt.intern(key), v)) for at, key, v in tags]
    kind = blocks.GR_FILE_FLOAT, True
    sink = blocks.file_meta_sink(
        8, "a.dat", rate, change, *kind, segment, pmt.make_dict(), detached
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_c(AIR, False, 1, tags), sink)
    top.run()
    sink.close()


def time_tag(sample, whole, fraction):
    return sample, "rx_time", pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))


@pytest.mark.parametrize(
    ("change", "segment", "detached"),
    [(0.25, 5000, False), (0.25, 30_000, True), (3, 5000, True), (0.4167, 5000, False)],
)
def test_a_relative_rate_change(change, segment, detached, capfd):
    meta_sink(4e6, change, segment, detached)
    assert rate_of("a.dat") == pytest.approx(4e6 * change, rel=1e-12)
    times = [entry["rx_time"] for entry in receives("a.dat")]
    assert times == pytest.approx(STARTS / 4e6 / change, abs=1e-6)
    if not detached:
        with piped(Path("a.dat").read_bytes()) as source:
            assert [entry["rx_time"] for entry in receives(source)] == times
    said = capfd.readouterr().err
    assert "Relative Rate Change" in said
    assert "overflow" not in said


@pytest.mark.parametrize(
    ("rate", "change", "segment", "tags", "overflows"),
    [
        (4e6, 0.25, 5000, [(0, "rx_rate", pmt.from_double(4e6))], 0),
        (4e6, 0.25, 5000, [(700, "note", pmt.PMT_T), time_tag(STARTS[1] - 9, 7, 0.5)], 1),
        (1e6, 1, 10**6, [time_tag(STARTS[1] - 9, 0, 0.0321)], 1),
        (5e7, 1, 1001, [time_tag(0, 1_700_000_000, 0.1)], 0),
    ],
    ids=["rate tag", "both", "one jump", "GPS time"],
)
def test_only_true_overflows_count(rate, change, segment, tags, overflows, capfd):
    meta_sink(rate, change, segment, tags=tags)
    assert rate_of("a.dat") == rate * change
    said = capfd.readouterr().err
    assert "1 overflow" in said if overflows else "overflow" not in said


def describe(fields=(), captures=(), name="a"):
    fields = {"core:datatype": "cf32_le", "core:version": "1.2.0", **dict(fields)}
    meta = {"global": fields, "captures": list(captures), "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(meta))


@pytest.mark.parametrize("first", [{}, {"core:global_index": 0}])
def test_a_gap_in_the_global_index_is_an_overflow(first, capfd):
    AIR.tofile("a.sigmf-data")
    places = (5000, 5000), (int(STARTS[1]) - 9, int(STARTS[1]) + 991)
    captures = [{"core:sample_start": 0, **first}]
    captures += [{"core:sample_start": at, "core:global_index": index} for at, index in places]
    describe({"core:sample_rate": 1e6}, captures)
    times = [entry["rx_time"] for entry in receives("a.sigmf-meta")]
    assert times == pytest.approx((STARTS + np.array([0, 1000, 1000])) / 1e6, abs=1e-6)
    assert "1 overflow" in capfd.readouterr().err
    describe({}, captures)
    assert receives("a.sigmf-meta")
    assert "1 overflow, by its core:global_index" in capfd.readouterr().err


def test_whole_numbers_written_with_a_point(capfd):
    Path("in").write_bytes(b"text")
    assert ddwave_here("tx", "in", "--to", "a.sigmf-meta", "--n", 128) == 0
    meta = json.loads(Path("a.sigmf-meta").read_text(), parse_int=float)
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    assert ddwave_here("rx", "--from", "a.sigmf-meta", "--out", "copy") == 0
    assert Path("copy").read_bytes() == b"text"
    describe({"ddwave:link": {"n": 128.5}, "core:extensions": meta["global"]["core:extensions"]})
    assert "n is 128.5; it must be a whole number" in refusal("a.sigmf-meta", capfd)


def test_collections_and_metadata_alone_are_named(capfd):
    streams = [{"name": "a", "hash": ""}, ["b", ""]]
    Path("all.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    for name in "ab":
        describe({"core:metadata_only": True}, name=name)
    for archive, members in {"one": ["a.sigmf-meta"], "many": list(Path().iterdir())}.items():
        with tarfile.open(f"{archive}.sigmf", "w") as tar:
            for member in members:
                tar.add(member)
    for source in ("all.sigmf-collection", "all", "many.sigmf"):
        said = refusal(source, capfd)
        assert "a SigMF collection" in said
        assert "b.sigmf-meta" in said
    for source in ("a.sigmf-meta", "one.sigmf"):
        assert "core:metadata_only" in refusal(source, capfd)
    AIR.tofile("a.sigmf-data")
    assert receives("a.sigmf-meta")
