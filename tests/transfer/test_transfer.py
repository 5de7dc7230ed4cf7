# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx` and `ddwave rx` through files: the format, losses, and what is kept."""

import io
import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ddwave._transfer.assembly import Assembly, Ranges
from gnuradio.ddwave._transfer.outgoing import Outgoing
from gnuradio.ddwave._transfer.pieces import unpack
from hypothesis import given
from hypothesis import strategies as st
from transfers import LINK, content, ddwave_here, log_of, packets, samples

DATA = content(5500)
OUT = Path("out")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def receive(payloads, *flags, lose=()):
    samples(payloads, lose).tofile("air.cf32")
    status = ddwave_here("rx", "--from", "air.cf32", "--out", OUT, *flags)
    assert not list(Path().glob(".ddwave-*"))
    return status


@pytest.mark.parametrize("size", [0, 1, 1000, 5500])
def test_tx_writes_the_documented_packets_and_rx_reads_them(size):
    Path("in").write_bytes(DATA[:size])
    assert ddwave_here("tx", "in", "--to", "sent.cf32", "--repeat", 2) == 0
    sent = [packet.payload for packet in LINK.decode(np.fromfile("sent.cf32", np.complex64))]
    expected = packets(DATA[:size])
    assert sent == (expected + expected[-1:] * 2) * 2
    assert receive(expected) == 0
    assert OUT.read_bytes() == DATA[:size]


def test_tx_drops_nothing_of_a_file_with_more_packets_than_it_keeps_under_way():
    flags = ["--n", 64, "--cp-len", 4, "--modulation", "64qam", "--d", 4, "--beta", 1]
    assert ddwave_here("tx", "in", "--to", "a.cs16", "--packet-size", 5, *flags) == 0
    assert ddwave_here("rx", "--from", "a.cs16", "--out", OUT, "--log", "log", *flags) == 0
    log = log_of(Path("log"))
    assert [entry["sequence"] for entry in log] == list(range(1103))
    assert {(e["d"], e["beta"], e["modulation"]) for e in log} == {(4, 1, "64qam")}
    assert OUT.read_bytes() == DATA


def test_missing_ranges_are_named_and_the_rest_stays_in_place(capfd):
    assert receive(packets(DATA), lose={1, 2, 5}) == 1
    err = capfd.readouterr().err
    assert "3,000 of 5,500 bytes came; missing 1000-2999, 5000-5499" in err
    assert "4 packets, 3 lost" in err
    assert OUT.read_bytes() == DATA[:1000] + bytes(2000) + DATA[3000:5000]


def test_a_repeat_fills_the_gaps():
    assert receive(packets(DATA) * 2, lose={0, 3, 6, 8, 11}) == 0
    assert OUT.read_bytes() == DATA


def test_a_file_needs_no_end_packet_but_a_stream_does(capfd):
    assert receive(packets(DATA)[:-1]) == 0
    OUT.unlink()
    assert receive(packets(DATA, stream=b"12345678")[:-1]) == 1
    assert "missing 5500 to the end" in capfd.readouterr().err
    assert OUT.read_bytes() == DATA


@pytest.mark.parametrize("stream", [None, b"12345678"])
@pytest.mark.parametrize("end", [None, -1])
def test_a_wrong_byte_under_a_good_crc_is_never_called_whole(stream, end, capfd):
    sent = packets(DATA, stream=stream)
    sent[2] = sent[2][:-1] + bytes([sent[2][-1] ^ 1])
    assert receive(sent[:end]) == 1
    assert ("to the end" if stream and end else "SHA-256") in capfd.readouterr().err


def test_two_transfers_are_never_mixed(capfd):
    other = content(5500, seed=2)
    both = [packet for pair in zip(packets(other), packets(DATA)) for packet in pair]
    assert receive(both, lose={4}) == 0
    assert OUT.read_bytes() == DATA
    assert "more than one transfer" in capfd.readouterr().err


def test_a_good_file_is_replaced_only_by_a_whole_one(capfd):
    OUT.write_bytes(b"precious")
    OUT.chmod(0o640)
    assert receive([b"not a piece of a file", b"DF\x02" + bytes(40)]) == 1
    err = capfd.readouterr().err
    assert "not sent by ddwave tx" in err
    assert "another version" in err
    for name in ("out.partial", "out.partial.2"):
        assert receive(packets(DATA)[:2]) == 1
        assert f"what arrived is in {name}" in capfd.readouterr().err
        assert Path(name).read_bytes() == DATA[:2000]
    assert OUT.read_bytes() == b"precious"
    assert receive(packets(DATA)) == 0
    assert (OUT.read_bytes(), OUT.stat().st_mode & 0o777) == (DATA, 0o640)


def test_silence_writes_nothing_and_says_so(capfd):
    Path("empty.cu8").touch()
    assert ddwave_here("rx", "--from", "empty.cu8", "--out", OUT, "--sps", 4) == 1
    assert "the source gave only 0 samples" in capfd.readouterr().err
    assert not OUT.exists()


def test_the_log_and_the_status_give_hertz_and_failed_bursts(capfd, rng):
    air = samples(packets(DATA))
    air[26000:40000] = 0
    air *= np.exp(2j * np.pi * 700 / 2e6 * np.arange(len(air)))
    air += 0.25 * 10 ** (-20 / 20) * rng.normal(size=2 * len(air)).view(complex)  # 20 dB at 2 sps
    air.tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "-o", OUT, "-s", "2M", "--log", "log") == 1
    log = log_of(Path("log"))
    good = [entry for entry in log if entry["status"] == "ok"]
    assert len(log) == 7
    assert [entry["offset"] for entry in good] == [0, 2000, 3000, 4000, 5000, 5500]
    assert [e["frequency_offset_hz"] for e in good] == pytest.approx([700] * 6, abs=10)
    assert [e["snr_db"] for e in good] == pytest.approx([20] * 6, abs=1)
    assert "6 packets, 1 lost, SNR" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("tx absent --to a.cf32", "absent: No such file"),
        ("tx . --to a.cf32", "Is a directory"),
        ("tx in --to a.txt", "'a.txt' is not an endpoint"),
        ("tx in --to no/a.cf32", "No such file"),
        ("tx x.cf32 --to ./x.cf32", "would overwrite"),
        ("tx in --to a.cf32 --repeat", "fill the disk"),
        ("tx in --to a.cf32 --d 5", "d=5 does not divide n=256"),
        ("tx in --to a.cf32 --d 2 --waveform d=4", "disagree"),
        ("tx in --to a.cf32 --format cu8", "leave out --format"),
        ("tx in --to a.cf32 --start-time 1", "needs a uhd: radio"),
        ("tx in --to zmq:ipc://no/such/folder", "cannot listen on"),
        ("rx --from absent.cf32 --out in", "absent.cf32: No such file"),
        ("rx --from x.cf32 --out x.cf32", "would overwrite"),
        ("rx --from x.cf32 --out out --log out", "would overwrite"),
        ("rx --from x.cf32 --out out --record x.cf32", "would overwrite"),
        ("rx --from x.cf32 --out out --record a.txt", "must end in"),
        ("rx --from x.cf32 --out no/out", "No such file"),
        ("rx --from x.cf32 --out .", "Is a directory"),
        ("rx --from x.cf32 --out - --log -", "cannot both"),
    ],
)
def test_bad_arguments_get_one_line_and_touch_nothing(line, words, capfd):
    Path("x.cf32").write_bytes(DATA)
    assert ddwave_here(*line.split()) == 2
    (message,) = capfd.readouterr().err.splitlines()
    assert words in message
    assert sorted(os.listdir()) == ["in", "x.cf32"]
    assert Path("in").read_bytes() == Path("x.cf32").read_bytes() == DATA


@pytest.mark.parametrize("command", ["tx in --to full.cf32", "rx --from a.cf32 --out full.cf32"])
def test_a_full_disk_is_an_error(command, capfd):
    os.symlink("/dev/full", "full.cf32")
    samples(packets(DATA)).tofile("a.cf32")
    assert ddwave_here(*command.split()) == 2
    assert "No space left" in capfd.readouterr().err


@pytest.mark.parametrize("later", [DATA[:-1], DATA + b"x", DATA[::-1]], ids=len)
def test_a_file_that_changes_under_tx_is_an_error(later):
    with ExitStack() as stack:
        source = Outgoing("in", 1000, False, stack)
        Path("in").write_bytes(later)
        with pytest.raises(ValueError, match="changed while"):
            list(source.data())


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 9))))
def test_ranges_agree_with_a_set(runs):
    ranges, held = Ranges(), set()
    for start, length in runs:
        run = set(range(start, start + length))
        assert ranges.add(start, start + length) == len(run - held)
        held |= run
    missing = [k for k in range(50) if k not in held]
    assert [k for gap in ranges.gaps(50) for k in range(*gap)] == missing
    assert (ranges.prefix, ranges.count) == (missing[0], len(held))


@given(st.permutations(packets(DATA[:100], 7) + packets(DATA[:100], 16)))
def test_pieces_of_any_size_in_any_order_come_out_of_a_pipe_in_order(order):
    pipe = io.BytesIO()
    assembly = Assembly("-", pipe)
    for payload in order:
        assembly.take(unpack(payload))
        assert DATA.startswith(pipe.getvalue())
    assembly.close()
    assert assembly.whole
    assert pipe.getvalue() == DATA[:100]
