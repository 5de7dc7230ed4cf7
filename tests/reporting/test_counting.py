# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --test, rx --test and their blocks, against docs/counting-errors.md and theory."""

import json
import os
import pty
import re
import select
import signal
from pathlib import Path

import flow
import numpy as np
import pmt
import pytest
from dense import gaussian
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Link, Waveform
from known_runs import counted, losses, specified, table
from scipy import special, stats
from transfers import LINK, ddwave_here, log_of, packets, samples, start

THREE = ["--waveform", "ofdm", "--waveform", "otfs", "--waveform", "beta=0.25"]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_tx_sends_version_1():
    flags = ["--count", 12, "--repeat", 2, "--packet-size", 20]
    assert ddwave_here("tx", "--test", *THREE, *flags, "--to", "air.cf32") == 0
    got = LINK.decode(np.fromfile("air.cf32", np.complex64))
    run = json.loads(got[0].payload)["run"]
    payloads, bursts = specified(72, names=THREE[1::2], run=run)
    for packet, payload, wanted in zip(got, payloads, LINK.decode(np.concatenate(bursts))):
        read = json.loads if wanted.meta["modulation"] == "bpsk" else bytes
        assert read(packet.payload) == read(payload)
        for key in "sequence", "d", "beta", "modulation", "code":
            assert packet.meta[key] == wanted.meta[key]
    assert len(got) == len(payloads)


@pytest.mark.parametrize(
    ("silenced", "lost"),
    [
        ([], [0, 0, 0]),
        ([0, 1, 2, 4], [2, 1, 0]),
        ([63, 64, 65], [1, 0, 1]),
        (range(69, 77), [1, 2, 2]),
        ([*range(2, 64, 3), 66, 69, 72], [0, 24, 0]),
    ],
    ids=["none", "the first", "around an announcement", "the last", "a whole waveform"],
)
def test_packets_that_were_never_detected_are_lost_to_their_waveform(silenced, lost):
    bursts = [b * (slot not in silenced) for slot, b in enumerate(specified(72)[1])]
    rows = counted(np.concatenate(bursts))
    assert losses(rows) == list(zip("abc", lost, [24] * 3))
    for row, count in zip(rows, lost):
        interval = stats.binomtest(count, 24).proportion_ci()
        assert [float(row["per_low"]), float(row["per_high"])] == pytest.approx(interval)


def test_what_was_sent_while_nobody_listened_is_not_lost_and_runs_add_up():
    first, second = specified(90)[1], specified(6, run="another")[1]
    assert losses(counted(np.concatenate(first[31:71]))) == [(name, 0, 13) for name in "abc"]
    both = np.concatenate([*first[:10], *second[:2], *second[3:]])
    assert losses(counted(both)) == [("a", 0, 5), ("b", 1, 5), ("c", 0, 5)]


def damaged(burst):
    return np.where(np.arange(len(burst)) < 2400, burst, burst[::-1])


@pytest.mark.parametrize("size", [500, 150])
def test_someone_elses_damaged_packet_changes_no_count(size, capfd):
    bursts, stray = specified(15, size=150)[1], damaged(LINK.encode(bytes(size), 5))
    rows = counted(np.concatenate([*bursts[:9], stray, *bursts[9:]]))
    assert losses(rows) == [(name, 0, 5) for name in "abc"]
    assert "left out 1 burst that the test did not send" in capfd.readouterr().err


def test_the_end_of_one_run_is_lost_although_another_follows():
    first, second = specified(30)[1], specified(30, run="another")[1]
    quiet = [0 * burst for burst in (*first[22:], *second[:4])]
    rows = counted(np.concatenate([*first[:22], *quiet, *second[4:]]))
    assert losses(rows) == [(name, 4, 20) for name in "abc"]


def test_a_packet_that_the_recording_cuts_off_is_not_lost(capfd):
    bursts = specified(9, size=700)[1]
    assert losses(counted(np.concatenate([*bursts[:7], bursts[7][:5000]]))) == [
        (n, 0, 2) for n in "abc"
    ]
    assert "left out" not in capfd.readouterr().err


def test_a_carrier_that_is_far_off_is_found_and_named(capfd):
    x = np.concatenate(specified(6, size=200)[1])
    x = x * np.exp(0.56j * np.pi * np.arange(len(x)))
    assert losses(counted(x, "-s", "2M")) == [(name, 0, 2) for name in "abc"]
    assert re.search(r"found the signal 560(\.0*)? kHz above", capfd.readouterr().err)


def test_a_carrier_that_a_radios_filter_cuts_into_is_named(capfd):
    x = np.concatenate(specified(3, [[1, 0, "256qam", "none"]], 300, "a")[1])
    spectrum = np.fft.fft(x * np.exp(0.3j * np.pi * np.arange(len(x))))
    x = np.fft.ifft(spectrum / (1 + (np.fft.fftfreq(len(x)) / 0.32) ** 24))
    assert losses(counted(x, "-s", "2M")) == [("a", 3, 3)]
    offset = re.search(r"carrier is off by (\S+) Hz", capfd.readouterr().err)[1]
    assert float(offset.replace(",", "")) == pytest.approx(300e3, abs=100)


def test_a_sender_that_falls_silent_is_named(rng, capfd):
    bursts = specified(30)[1]
    x = np.concatenate([bursts[0], *(0 * burst for burst in bursts[1:])])
    assert losses(counted(x + 0.01 * gaussian(rng, len(x)))) == [(name, 10, 10) for name in "abc"]
    assert "nothing was heard of the last 30 packets" in capfd.readouterr().err


def test_the_log_has_a_line_for_each_packet_with_its_errors_and_its_time(rng):
    _, bursts = specified(9, [[1, 0, "qpsk", "none"], [16, 0, "qpsk", "none"]], 200, "ab")
    bursts = [burst * (slot not in (1, 4, 9)) for slot, burst in enumerate(bursts)]
    x = np.concatenate(bursts)
    x = x + 0.25 * np.sqrt(2) * 10 ** (-7 / 20) * gaussian(rng, len(x))
    rows = counted(x, "-s", "2M", "--log", "log")
    log = log_of(Path("log"))
    starts = np.cumsum([0, *map(len, bursts)])[:-1]
    assert [line["time"] * 2e6 for line in log] == pytest.approx(list(starts), abs=100)
    assert [line["waveform"] for line in log] == [None, *"ababababa", None, None, None]
    assert [line["slot"] for line in log if line["status"] == "undetected"] == [1, 4, 9]
    assert {line["status"] for line in log[3:8:2]} == {"crc_failed"}
    for row in rows:
        own = [line for line in log if line["waveform"] == row["waveform"] and line["measured"]]
        for key in "raw_errors", "raw_bits", "errors", "bits":
            assert sum(line[key] for line in own) == int(row[key])
    chance = special.ndtr(-(10 ** (7 / 20)))
    assert float(rows[0]["ber"]) == pytest.approx(chance, rel=0.4)
    released = "status position snr_db frequency_offset paths model delay_spread doppler_spread n"
    assert all({*released.split(), "length", "frequency_offset_hz"} <= line.keys() for line in log)


def test_without_an_announcement_the_lost_have_a_row_of_their_own():
    bursts = specified(9)[1]
    rows = counted(np.concatenate([*bursts[1:4], *bursts[6:10]]))
    names = ["ofdm", "otfs:16x16", "d=1,beta=0.25", "unknown"]
    assert losses(rows) == list(zip(names, [0, 0, 0, 2], [2, 2, 3, 2]))


def test_the_figures_agree_with_theory_in_noise(rng):
    modes = [[1, 0, "qpsk", code] for code in ("none", "1/2", "ldpc-1/2", "3/4")]
    x = np.concatenate(specified(40, modes, 500, "abcd")[1])
    snr_db = 4
    x += 0.25 * np.sqrt(2) * 10 ** (-snr_db / 20) * gaussian(rng, len(x))
    rows = counted(x, "--iterations", 0)
    uncoded, half, ldpc, weak = ({k: float(v) for k, v in [*r.items()][5:] if v} for r in rows)
    for row in uncoded, half, ldpc, weak:
        assert (row["packets"], row["measured"], row["bits"]) == (10, 10, 40_000)
        assert row["snr_db"] == pytest.approx(snr_db, abs=0.4)
        assert row["evm_db"] == pytest.approx(-snr_db, abs=0.4)
        assert row["raw_ber"] == pytest.approx(special.ndtr(-(10 ** (snr_db / 20))), rel=0.15)
        for key in "snr_db", "evm_db", "raw_ber":
            assert row[f"{key}_low"] < row[key] < row[f"{key}_high"]
    assert (uncoded["lost"], weak["lost"], ldpc["lost"], ldpc["errors"]) == (10, 10, 0, 0)
    assert uncoded["ber"] == pytest.approx(uncoded["raw_ber"], rel=0.2)
    assert half["ber"] < 1e-3 < 0.01 < weak["ber"] < 0.4


def test_names_from_the_air_stay_text(capfd):
    rows = counted(np.concatenate(specified(3, names=["=1+1", "\x1b[2J", 'a,"b"'])[1]))
    assert [row["waveform"] for row in rows] == ["'=1+1", "?[2J", 'a,"b"']
    assert "\x1b" not in capfd.readouterr().out


def test_other_packets_are_left_out(capfd):
    marked = Link(Waveform(256, 1, 2**-24), 32, "bpsk")
    good = json.loads(specified(3)[0][0])
    lies = [{"ddwave_test": 2}, {"modes": [[3, 0, "qpsk", "1/2"]] * 3}, {"size": 1e9}, {"slot": -1}]
    bad = [b"[" * 5000, b"7", *(json.dumps(good | lie).encode() for lie in lies)]
    counted(np.concatenate([samples(packets(b"a file")), *map(marked.encode, bad)]), status=1)
    said = capfd.readouterr().err
    assert "does tx have --test?" in said
    assert "no packet was part of a test" in said
    assert not Path("t.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tx file --test --to a.cf32", "leave out file"),
        ("tx file --count 3 --to a.cf32", "--count is for --test"),
        ("tx --test --repeat --to a.cf32", "would fill the disk"),
        ("tx --test --waveform otfs --waveform d=16 --to a.cf32", "are the same on the air"),
        ("tx --test --waveform ofdm --waveform n=64 --to a.cf32", "follows only n=256"),
        ("rx --test --from in.cf32 --out t", "--csv FILE, not --out"),
        ("rx --from in.cf32 --csv t", "--csv is for --test"),
        ("rx --test --from in.cf32 --csv -", "goes to standard output"),
        ("rx --test --from in.cf32 --csv in.cf32", "would overwrite"),
        ("rx --test --from in.cf32 --csv no/t", "No such file"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_written(words, cause, capfd):
    Path("in.cf32").write_bytes(bytes(8))
    assert ddwave_here(*words.split()) == 2
    assert cause in capfd.readouterr().err
    assert {path.name: path.stat().st_size for path in Path().iterdir()} == {"in.cf32": 8}


def test_a_live_table_and_a_sender_that_is_stopped_early(tmp_path):
    address, (screen, terminal) = f"zmq:ipc://{tmp_path}/s", pty.openpty()
    flags = ["--count", "1M", "--interval", "50ms", "--packet-size", 20]
    with (
        start("tx", "--test", *THREE, *flags, "--to", address) as tx,
        start("rx", "--test", "--from", address, "--csv", "t.csv", stderr=terminal) as rx,
    ):
        shown = b""
        while b"\x1b[6A" not in shown:  # back to the top of seven lines
            shown += os.read(screen, 4096)
        tx.send_signal(signal.SIGINT)
        while rx.poll() is None:  # a terminal that nobody reads would hold it up
            if select.select([screen], [], [], 0.05)[0]:
                os.read(screen, 4096)
        assert (tx.wait(), rx.wait()) == (130, 0)
    os.close(screen), os.close(terminal)
    assert b"beta=0.25" in shown
    assert [lost for _, lost, sent in losses(table()) if 0 < sent < 10**6] == [0, 0, 0]


def test_the_blocks_count_as_the_commands_do(capfd):
    top, air = gr.top_block(), blocks.vector_sink_c()
    link = Link(Waveform(256), 32, "16qam", "ldpc-3/4")
    source = ddwave.known_packets(link, ["ofdm", Waveform(256, 1, 0.3 / 8)], 3, 500)
    channel = ddwave.channel([(0, 0, 0.82), (16, 0.3 / 512, 0.58)], 0.02, length_tag="packet_len")
    listener, counter = ddwave.receiver(link, 0), ddwave.error_counter(link, "block.csv")
    top.connect(source, ddwave.transmitter(link, length_tag="packet_len"), channel, listener)
    top.connect(channel, air)
    top.msg_connect(listener, "symbols", counter, "symbols")
    for bad in pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(1, [0])):
        flow.post(counter, "symbols", bad)
    top.run()
    assert losses(counter.rows()) == [("ofdm", 3, 3), ("d=1,beta=0.0375", 0, 3)]
    assert counter.table() in capfd.readouterr().out
    counted(np.array(air.data()), "--iterations", 0, noisy=False)
    assert Path("block.csv").read_text() == Path("t.csv").read_text()
