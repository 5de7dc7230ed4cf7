# SPDX-License-Identifier: GPL-3.0-or-later
"""What other programs record gives the packets of a clean file, or a message with the way out."""

import os
import re
import shutil
import tarfile
import wave
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave._io.names import tuning_of
from recorded import (
    AIR,
    DATA,
    PARTS,
    S8,
    S16,
    STARTS,
    U8,
    noise,
    piped,
    rate_of,
    receives,
    recorded,
    riff,
)
from scipy import signal
from scipy.io import wavfile
from transfers import ddwave_here, packets, samples


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


@pytest.mark.parametrize(
    ("rate", "offset"), [(2.4e6, 0), (2.048e6, -400e3), (768e3, 0), (1e6, 150e3), (10.001e6, 3e6)]
)
def test_another_rate_and_an_offset(rate, offset):
    recorded(rate, offset + 700).tofile("a.cf32")
    flags = ["--samp-rate", rate, "--symbol-rate", "500k", "--offset", offset]
    log = receives("a.cf32", *flags, "--record", "r.sigmf-meta")
    assert [entry["position"] * 1e6 / rate for entry in log] == pytest.approx(STARTS, abs=2)
    assert [entry["frequency_offset_hz"] for entry in log] == pytest.approx([700] * 3, abs=3)
    assert max(entry["evm_db"] for entry in log) < -35
    assert Path("r.sigmf-data").read_bytes() == Path("a.cf32").read_bytes()
    assert [e["position"] for e in receives("r.sigmf-meta")] == [e["position"] for e in log]


def test_a_strong_neighbour_does_not_fold_into_the_signal():
    air = recorded(2.4e6)
    (air + 30 * np.exp(2j * np.pi * np.arange(len(air)) / 2.3)).astype("c8").tofile("a.cf32")
    log = receives("a.cf32", "--samp-rate", "2.4M", "--symbol-rate", "500k")
    assert log[1]["evm_db"] < -25


@pytest.mark.parametrize(("rate", "offset"), [(2.4e6, 600e3), (768e3, 0)])
def test_tx_resamples_too(rate, offset):
    tuning = ddwave.Tuning(samp_rate=rate)
    sent = ddwave.send_file("in", "r.sigmf-meta", tuning=tuning, symbol_rate=5e5, offset=offset)
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:extensions")[0]["version"] == "1.1.0"
    assert sent.seconds == pytest.approx(recording.sample_count / rate)
    first = recording.read_samples()[: recording.get_annotations()[0]["core:sample_count"]]
    assert np.abs(first - recorded(rate, offset)[: len(first)]).max() < 2e-3
    assert receives("r.sigmf-meta")
    shutil.copy("r.sigmf-data", "raw")
    assert ddwave.receive_file("raw", "out", tuning=tuning, symbol_rate=5e5, offset=offset).whole


NOTE = b"LIST\x08\0\0\0INFOabcd"
WAVS = {
    "extra chunks": riff(S16.tobytes(), before=b"auxi\x05\0\0\0data!\0", after=NOTE),
    "unpadded chunk": riff(S16.tobytes(), before=b"auxi\x05\0\0\0data!"),
    "RF64": riff(S16.tobytes(), rf64=True, after=NOTE),
    "no length": riff(S16.tobytes(), size=0),
    "longest length": riff(S16.tobytes(), size=0xFFFFFFFF),
    "stale length": riff(S16.tobytes(), size=40_000),
    "extensible": riff(PARTS.tobytes(), 0xFFFE, 32),
}


@pytest.mark.parametrize("kind", WAVS)
def test_wav_files_as_recorders_leave_them(kind):
    Path("a.WAV").write_bytes(WAVS[kind])
    assert rate_of("a.WAV") == 2e6
    np.testing.assert_allclose(np.fromfile("copy.sigmf-data", "c8"), AIR, atol=1e-4)


@pytest.mark.parametrize("width", [1, 2, 3, 4, "float"])
def test_wav_files_of_other_libraries(width):
    if width == "float":
        wavfile.write("a.wav", 48_000, PARTS.reshape(-1, 2))
    else:
        wide = (S16.astype("<i4") << 16).view("u1").reshape(-1, 4)
        with wave.open("a.wav", "wb") as file:
            file.setparams((2, width, 48_000, 0, "NONE", ""))
            file.writeframes((U8 if width == 1 else wide[:, -width:]).tobytes())
    assert rate_of("a.wav") == 48_000
    np.testing.assert_allclose(np.fromfile("copy.sigmf-data", "c8"), AIR, atol=2e-2)


@pytest.mark.parametrize(
    ("name", "stored", "flags", "rate"),
    [
        ("hackrf.cs8", S8, [], None),
        ("capture", PARTS, [], None),
        ("a.cfile", PARTS * 30_000, [], None),
        ("a.bin", U8, ["--format", "cu8"], None),
        ("a.iq", S16, ["--format", "CS16", "--samp-rate", "3M"], 3e6),
        ("gqrx_20240102_030405_433920000_1800000_fc.raw", PARTS, [], 1.8e6),
        ("g001_433.92M_250k.cu8", U8, [], 250e3),
    ],
)
def test_raw_files_of_any_name(name, stored, flags, rate):
    stored.tofile(name)
    assert rate_of(name, *flags) == rate


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("x_868MHz_2.4Msps.cs16", (2.4e6, 868e6)),
        ("g2_915M_1024k.CU8", (1.024e6, 915e6)),
        ("SDRSharp_20240102_030405Z_100000000Hz_IQ.wav", (None, 1e8)),
        ("photo_100k.cf32", (None, None)),
        ("433M_250k/run2.cf32", (None, None)),
        ("HackRF-20240102_030405-433_92MHz-2_4MSps-1_75MHz.complex16s", (2.4e6, 433.92e6)),
        ("USRP-20240102_030405-7_1MHz-250KSps-8MHz.complex", (250e3, 7.1e6)),
        ("RTL-SDR-2_45GHz-1_024MSps.complex16u", (1.024e6, 2.45e9)),
        ("433_92MHz-2_4MSps", (2.4e6, 433.92e6)),
        ("run_433_92MHz_2_4MSps.cu8", (2.4e6, 433.92e6)),
        ("433,92 MHz 2,4 MSps.cu8", (2.4e6, 433.92e6)),
        ("x_433p92MHz_2p4Msps.cu8", (2.4e6, 433.92e6)),
        ("x_2.4e6sps_bw_200kHz_868MHz.cu8", (2.4e6, 868e6)),
        ("x_2_400_000sps.cu8", (2.4e6, None)),
        ("x_2,400ksps.cu8", (2.4e6, None)),
        ("2024-11-12_2Msps.cu8", (2e6, None)),
        ("20241112_130405_2Msps.cu8", (2e6, None)),
        ("2024-01-02_13-14-15_6000000SPS_1701300000Hz.cs16", (6e6, 1701.3e6)),
    ],
)
def test_rates_in_names(name, expected):
    assert tuning_of(name, pytest.fail) == expected


def meta_sink(name, detached, tags=(), parts=None):
    """Write AIR, or the I and Q of `parts` as vectors of two, through File Meta Sink."""
    tags = [gr.tag_utils.python_to_tag((at, pmt.intern(key), v)) for at, key, v in tags]
    if parts is None:
        source, kind = blocks.vector_source_c(AIR, False, 1, tags), (blocks.GR_FILE_FLOAT, True)
    else:
        source, kind = blocks.vector_source_s(parts, False, 2), (blocks.GR_FILE_SHORT, False)
    size = source.output_signature().sizeof_stream_item(0)
    extra = pmt.to_pmt({"site": "roof"})
    sink = blocks.file_meta_sink(size, name, 2e6, 1, *kind, 10_000, extra, detached)
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    meta_sink("a.dat", detached, [(5000, "note", pmt.PMT_T), (27_000, "note", pmt.PMT_F)])
    assert rate_of("a.dat") == 2e6
    assert Path("copy.sigmf-data").read_bytes() == AIR.tobytes()
    assert receives("a.dat.hdr" if detached else "a.dat")[1]["rx_time"] == pytest.approx(
        STARTS[1] / 2e6, abs=1e-6
    )
    meta_sink("b.dat", detached, parts=S16.tolist())
    assert rate_of("b.dat") == 2e6


def test_file_meta_sink_keeps_an_overflow_and_survives_a_kill():
    jump = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    meta_sink("a.dat", True)
    Path("a.dat.hdr").write_bytes(Path("a.dat.hdr").read_bytes()[:250])
    assert receives("a.dat")
    meta_sink("a.dat", False, [(int(STARTS[1]) - 10, "rx_time", jump)])
    assert receives("a.dat")[1]["rx_time"] == pytest.approx(7.5 + 10 / 2e6, abs=1e-6)


@pytest.mark.parametrize("kind", ["floats", "cs8", "wav", "meta"])
def test_standard_input(kind):
    meta_sink("a.dat", False)
    data = {"floats": AIR.tobytes(), "cs8": S8.tobytes(), "wav": WAVS["no length"]}
    with piped(data.get(kind) or Path("a.dat").read_bytes()) as source:
        assert receives(source, *["--format", "cs8"] * (kind == "cs8"))


HIGH = recorded(2.4e6, 500e3)
IMAGED = (HIGH + 0.04 * HIGH.conj() + noise(len(HIGH), 0.017)).astype("c8")


@pytest.mark.parametrize(
    ("air", "offset"),
    [
        (recorded(2.4e6).conj(), 0),
        (1j * recorded(2.4e6, 500e3).conj(), 500e3),  # I and Q swapped in the recording
        (recorded(2.4e6, 500e3, AIR.conj()), 500e3),  # inverted in the transmitter
        (recorded(2.4e6, 190e3).conj(), 190e3),  # the other tuning passes enough for a header
        (IMAGED.conj(), 500e3),  # the tuning that was asked for reads the image's headers
    ],
    ids=["inverted", "swapped", "mixer", "small offset", "image"],
)
def test_an_inverted_spectrum_is_noticed_and_decoded(air, offset, capfd):
    air.tofile("a.cf32")
    assert len(receives("a.cf32", "-s", "2.4M", "--symbol-rate", "500k", "--offset", offset)) == 3
    assert capfd.readouterr().err.count("the spectrum is inverted") == 1


def test_a_radios_image_is_not_taken_for_the_signal(capfd):
    air = recorded(2.4e6, 500e3)
    (air + 0.05 * air.conj() + noise(len(air), 1e-3)).tofile("a.cf32")
    log = receives("a.cf32", "-s", "2.4M", "--symbol-rate", "500k", "--offset", "500k")
    assert [entry["snr_db"] > 35 for entry in log] == [True] * 3
    assert "inverted" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("meta", "data", "given"),
    [
        ("A.SIGMF-META", "A.SIGMF-DATA", "A.SIGMF-META"),
        ("A.Sigmf-Meta", "A.sigmf-data", "A.sigmf-data"),
        ("A.SIGMF-META", "A.SIGMF-DATA", "A"),
        ("a.sigmf-meta.txt", "a.sigmf-data", "a.sigmf-data"),
        ("A.SIGMF-META", "A.SIGMF-DATA", "A.SIGMF"),
    ],
)
def test_sigmf_that_has_been_through_windows(meta, data, given):
    assert ddwave_here("tx", "in", "--to", "r.sigmf-meta", "--n", 128) == 0
    text = Path("r.sigmf-meta").read_text().replace("\n", "\r\n")
    Path(meta).write_bytes(text.encode("utf-16"))
    os.rename("r.sigmf-data", data)
    if given == "A.SIGMF":
        with tarfile.open(given, "w") as tar:
            tar.add(meta)
            tar.add(data)
    assert receives(given)


@pytest.mark.parametrize(
    ("name", "data", "flags", "words"),
    [
        ("a.raw", S16.tobytes(), "", "looks like --format cs16"),
        ("a.raw", (S16 // 256).tobytes(), "", "looks like --format cs16"),
        ("a.bin", S8.tobytes(), "", "looks like --format cs8"),
        ("a", U8.tobytes(), "", "looks like --format cu8"),
        ("a.dat", AIR.astype("<c16").tobytes(), "", "seems to hold 64-bit floats"),
        ("a.dat", AIR.astype(">c8").tobytes(), "", "seems to hold big-endian floats"),
        ("a.csv", b"in-phase,quadrature\n" + b"0.125,-0.5e-1\n" * 99, "", "it is text"),
        ("a.cf32.gz", b"\x1f\x8b\x08\0", "", "is a gzip file"),
        ("a.wav", riff(b"", channels=0), "", "has no channels"),
        ("a.wav", riff(b"", code=85), "", "is compressed"),
        ("a.wav", riff(b"")[:30], "", "ends before its samples"),
        ("a.wav", riff(b""), "--format cu8", "holds ci16_le; leave out --format"),
        ("a.cf32", b"", "--symbol-rate 500k", "give this source's --samp-rate"),
        ("a.cf32", b"", "-s 1M --symbol-rate 900k", "at least 1.25 times"),
        ("a.cf32", b"", "-s 1M --offset -300k", "--offset of 187.5 kHz"),
        ("a.cf32", b"", "-s 20M --symbol-rate 500", "more than 4,096 samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_gets_its_cause_and_its_flag(name, data, flags, words, capfd):
    Path(name).write_bytes(data)
    assert ddwave_here("rx", "--from", name, "--out", "out", *flags.split()) == 2
    assert words in capfd.readouterr().err
    assert not Path("out").exists()


def other_frame(n, cp_len, sps=2):
    link = ddwave.Link(ddwave.Waveform(n), cp_len, sps=sps)
    return np.concatenate([link.encode(packet, k) for k, packet in enumerate(packets(DATA))])


@pytest.mark.parametrize(
    ("air", "given", "words"),
    [
        (
            other_frame(512, 32),
            "",
            "preambles of another frame; it would decode with --n 512 --cp-len 32",
        ),
        (other_frame(256, 16), "", "--n 256 --cp-len 16"),
        (other_frame(2048, 144), "", "--n 2048 --cp-len 144"),
        (other_frame(120, 9), "", "--n 120 --cp-len 9"),
        (other_frame(256, 32, sps=5), "", "decode with --sps 5"),
        (recorded(2.4e6), "-s 2.4M", "not 1.5 MHz; it would decode with --symbol-rate 500000"),
        (recorded(2.048e6, 300e3).conj(), "-s 2.048M", "--symbol-rate 500000 --offset -"),
        (recorded(2.4e6, -500e3, other_frame(64, 16)), "", "--n 64 --cp-len 16"),
    ],
    ids=["n", "prefix", "long n", "odd n", "sps", "rate", "offset", "all"],
)
def test_the_flags_that_rx_suggests_work(air, given, words, capfd):
    (air + noise(len(air), 0.03)).tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out", *given.split()) == 1
    said = capfd.readouterr().err
    assert words in said
    assert receives("a.cf32", *given.split(), *re.search("decode with (.*?);", said)[1].split())


DENSE = ddwave.Link(ddwave.Waveform(256), 32, "256qam", "none").encode(DATA)
HISS = noise(60_000, 0.1)


@pytest.mark.parametrize(
    ("air", "words"),
    [
        (AIR[:100], "only 100 samples"),
        (0 * AIR, "silence"),
        (HISS, "only noise"),
        (
            HISS + np.exp(0.2j * np.pi * np.arange(len(HISS))),
            "only a tone, 99.6 kHz from the centre",
        ),
        (recorded(5e6, 1e6, HISS[:20_000]) + noise(100_000, 0.01), "no preamble of ours"),
        (
            recorded(1e6, 0, signal.resample(HISS[:20_000], 40_000)) + HISS[:40_000] / 9,
            "right width",
        ),
        (np.clip(DENSE.view("f4") * 8, -1, 1).view("c8"), "clipped"),
        (DENSE + noise(len(DENSE), 0.06), "headers decode but the payloads do not, at an SNR of 1"),
        (S16.view("c8"), "check their --format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rx_says_what_it_saw(air, words, capfd):
    air.astype("c8").tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out", "-s", "1M") == 1
    said = capfd.readouterr().err
    assert words in said
    assert ("clipped" in said) == (words == "clipped")


@pytest.mark.parametrize(
    ("stored", "real", "given"),
    [(S16, "cs16", "cs8"), (PARTS, "cf32", "cs16"), (U8, "cu8", "cs16"), (S8, "cs8", "cs16")],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_format_is_named_and_not_taken_for_another_rate(stored, real, given, capfd):
    stored.tofile("a.bin")
    assert ddwave_here("rx", "--from", "a.bin", "--out", "out", "--format", given) == 1
    assert f"give --format {real}," in capfd.readouterr().err


@pytest.mark.parametrize(("gain", "dc"), [(60, 40), (4000, 0)])
def test_a_right_format_is_not_doubted_for_a_dc_offset_or_clipping(gain, dc, capfd):
    parts = (recorded(4e6) * gain + dc).view("f4")
    np.rint(parts.clip(-127, 127)).astype("i1").tofile("a.cs8")
    assert ddwave_here("rx", "--from", "a.cs8", "--out", "out") == 1
    assert "decode with --sps 8" in capfd.readouterr().err


def test_rx_says_what_it_saw_when_only_the_end_packet_came(capfd):
    np.concatenate([DENSE + noise(len(DENSE), 0.06), samples(packets(DATA)[-1:])]).tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out") == 1
    assert "headers decode but the payloads do not" in capfd.readouterr().err


@pytest.mark.parametrize("flags", ["--out out", "--test"])
@pytest.mark.parametrize("data", [b"", bytes(4000)], ids=["from the start", "later"])
def test_the_timeout_holds_for_a_pipe_that_falls_silent(data, flags):
    reading, writing = os.pipe()
    with open(reading), open(writing, "wb", 0) as pipe:
        pipe.write(data)
        words = ["--from", f"/dev/fd/{reading}", "--timeout", "50ms", *flags.split()]
        assert ddwave_here("rx", *words) == 1
