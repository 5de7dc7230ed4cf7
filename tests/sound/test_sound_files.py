# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound in WAV files, through a model of a room and of water that shares no code with the link."""

from pathlib import Path

import acoustics
import numpy as np
import pytest
from gnuradio import blocks, ddwave, gr
from scipy import signal
from scipy.io import wavfile
from sound_cases import PACKETS, delivered
from transfers import content, ddwave_here, log_of

NOTE, RATE = content(150), 48_000


@pytest.fixture
def sent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("note").write_bytes(NOTE)
    assert ddwave_here("tx", "note", "--to", "sound.wav") == 0
    rate, x = wavfile.read("sound.wav")
    assert (rate, x.dtype, x.ndim) == (RATE, np.int16, 1)
    return x / 32768


def received(rate, y, *flags):
    wavfile.write("phone.wav", rate, y)
    assert ddwave_here("rx", "--from", "phone.wav", "--out", "out", "--log", "log", *flags) == 0
    assert Path("out").read_bytes() == NOTE
    return log_of(Path("log"))


@pytest.mark.parametrize("case", ["waved", "still", "water-otfs"])
def test_the_table_holds(case, tmp_path):
    assert delivered(case, 100, tmp_path)[0] == PACKETS


def test_the_sound_is_modest_and_has_no_clicks(sent):
    assert abs(sent).max() < 0.6
    assert 0.08 < sent.std() < 0.11
    hertz, _, power = signal.spectrogram(sent, RATE, ("kaiser", 10), 1024, detrend=False)
    assert power[(hertz < 1200) | (hertz > 7800)].max() < 1e-5 * power.max()


@pytest.mark.parametrize(
    ("rate", "gains", "antennas"),
    [(16_000, [1], 1), (44_100, [1, 1], 1), (22_050, [0, 1], 1), (96_000, None, 2)],
)
def test_what_recorders_save(sent, rng, rate, gains, antennas):
    x = signal.resample_poly(sent[: 3 * RATE // 2], rate // 50, RATE // 50)
    heard = [acoustics.room(rng, x, rate) for _ in range(antennas)]
    rows = np.outer(gains, heard[0]) if gains else np.array(heard)
    first = received(rate, (32767 * rows.T).astype(np.int16))[0]
    assert len(first.get("antenna_snr_db", [0])) == antennas


@pytest.mark.parametrize("speed", [-3, 1])
def test_the_log_tells_the_true_offsets(sent, rng, speed):
    y = acoustics.arrivals(sent, RATE, [(1, lambda t: 0.05 - speed / 343 * t)])
    first = received(RATE, acoustics.noisy(rng, y, 30, RATE))[0]
    assert first["frequency_offset_hz"] == pytest.approx(4500 * speed / 343, abs=0.2)
    assert first["clock_offset_ppm"] == pytest.approx(-1e6 * speed / (343 + speed), abs=30)
    assert first["time"] == pytest.approx(0.3 / (1 + speed / 343), abs=1e-3)
    assert first["snr_db"] == pytest.approx(30, abs=1.5)


def test_i_and_q_at_a_rate_of_sound_need_no_flag(sent):
    ddwave.send_file("note", "air.cf32")
    pairs = np.pad(np.fromfile("air.cf32", np.float32).reshape(-1, 2), [(70_000, 0), (0, 0)])
    assert received(RATE, pairs)[0]["n"] == 256


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("tx note --to a.wav --freq 2.4G", "does not fit in sound of 48 kS/s"),
        ("tx note --to a.wav --offset 5k", "carrier is --freq"),
        ("tx note --to a.wav --gain 20", "would clip"),
        ("rx --from sound.wav -o out --channels 1", "only the channels 0 to 0"),
        ("rx --from sound.wav -o out --freq 15k", "no preamble of 4 ksymbols/s round 15 kHz"),
        ("rx --from my|memo.m4a -o out", "ffmpeg -i 'my|memo.m4a' 'my|memo.wav'"),
    ],
)
def test_a_mistake_is_named(sent, capfd, words, said):
    Path("my|memo.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + content(4000))
    assert ddwave_here(*words.split()) != 0
    assert said in capfd.readouterr().err
    assert not Path("a.wav").exists()


def test_the_blocks_carry_bursts_without_a_pause_through_a_room(rng):
    link = ddwave.Link(ddwave.Waveform(512), 120, "qpsk", "ldpc-1/3")
    payloads = [rng.bytes(60) for _ in range(3)]

    def through(source, block, sink):
        top = gr.top_block()
        top.connect(source, block, sink)
        top.run()
        return np.array(sink.data())

    bursts = blocks.vector_source_c(np.concatenate([link.encode(each) for each in payloads]))
    x = through(bursts, ddwave.to_sound(link), blocks.vector_sink_f())
    heard = blocks.vector_source_f(acoustics.room(rng, x, RATE, speed=1))
    y = through(heard, ddwave.from_sound(link), blocks.vector_sink_c())
    assert [packet.payload for packet in link.decode(y)] == payloads
