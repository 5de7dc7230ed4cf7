# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx` and `ddwave rx` as processes: pipes, ZeroMQ, Ctrl-C and memory."""

import os
import pty
import signal
import socket
import time
from subprocess import PIPE

import pytest
from flow import command, wait_for
from transfers import content, packets, read_until, samples, start

DATA = content(20_000)
DENSE = ["--modulation", "256qam", "--code", "none"]


@pytest.fixture
def launch(tmp_path):
    """Starts ddwave in a folder that holds DATA as `in`."""
    (tmp_path / "in").write_bytes(DATA)
    started = []

    def run(*words, **options):
        started.append(start(*words, cwd=tmp_path, **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def test_standard_input_repeats_and_standard_output_holds_only_the_file(tmp_path):
    air = tmp_path / "air.cf32"
    assert command("tx", "--to", air, "--repeat", 2, input=DATA, text=False).returncode == 0
    with open(air, "r+b") as file:
        file.write(bytes(500_000))
    done = command("rx", "--from", air, text=False)
    assert (done.returncode, done.stdout) == (0, DATA)


@pytest.mark.parametrize("first", ["tx", "rx"])
def test_zmq_works_whichever_end_starts_first(launch, tmp_path, first):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"zmq:tcp://127.0.0.1:{probe.getsockname()[1]}"
    ends = {"tx": ["tx", "in", "--to", address], "rx": ["rx", "--from", address, "-o", "out"]}
    early = launch(*ends.pop(first))
    read_until(early, "waiting for a receiver" if first == "tx" else "listening")
    late = launch(*ends.popitem()[1])
    assert (early.wait(), late.wait()) == (0, 0)
    assert (tmp_path / "out").read_bytes() == DATA


def test_zmq_keeps_the_tail_for_a_receiver_that_stalls(launch):
    rx = launch("rx", "--from", "zmq:ipc://air", stdout=PIPE)
    tx = launch("tx", "-", "--to", "zmq:ipc://air", "--packet-size", 2000, stdin=PIPE, bufsize=0)
    tx.stdin.write(b"\n")
    rx.stdout.readline()
    rx.send_signal(signal.SIGSTOP)
    tx.stdin.write(DATA[:2000])  # one burst, and more than the socket holds
    tx.stdin.close()
    time.sleep(1.7)  # longer than GNU Radio's sockets linger
    rx.send_signal(signal.SIGCONT)
    assert (tx.wait(), rx.wait(20)) == (0, 0)
    assert rx.stdout.read() == DATA[:2000]


def test_a_repeating_sender_ends_when_its_zmq_receiver_has_left(launch, tmp_path):
    rx = launch("rx", "--from", "zmq:ipc://air", "--out", "out")
    tx = launch("tx", "in", "--to", "zmq:ipc://air", "--repeat", 100_000)
    assert (rx.wait(), tx.wait()) == (0, 0)
    assert b", 0 lost," in rx.stderr.read()
    assert (tmp_path / "out").read_bytes() == DATA


def test_standard_output_may_not_be_the_source(launch, tmp_path):
    (tmp_path / "air.cu8").write_bytes(DATA)
    with open(tmp_path / "air.cu8", "ab") as same:
        assert launch("rx", "--from", "air.cu8", stdout=same).wait() == 2


def test_a_slow_pipe_arrives_line_by_line_and_ctrl_c_stops_both_ends(launch):
    rx = launch("rx", "--from", "zmq:ipc://air", stdout=PIPE)
    tx = launch("tx", "-", "--to", "zmq:ipc://air", stdin=PIPE, bufsize=0)
    for line in (b"one\n", b"two\n"):
        tx.stdin.write(line)
        assert rx.stdout.readline() == line
    for process in (tx, rx):
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert b"missing 8 to the end" in rx.stderr.read()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_what_arrived_and_a_terminal_shows_the_status(launch, tmp_path, number):
    os.mkfifo(tmp_path / "air.cf32")
    screen, terminal = pty.openpty()
    rx = launch("rx", "--from", "air.cf32", "--out", "out", "-s", "1M", stderr=terminal)
    os.close(terminal)
    with open(tmp_path / "air.cf32", "wb", 0) as air, open(screen, "rb", 0) as shown:
        air.write(samples(packets(DATA)[:5]).tobytes() + bytes(80_000))
        text = b""
        while b"25%: 5 packets, 0 lost, SNR" not in text:
            text += shown.read(4096)
        rx.send_signal(number)
        assert rx.wait() == 130
    assert (tmp_path / "out").read_bytes() == DATA[:5000]


def test_rx_gives_up_after_its_timeout(launch, tmp_path):
    rx = launch("rx", "--from", "zmq:ipc://air", "--out", "in", "--timeout", "100ms")
    assert rx.wait() == 1
    assert b"nothing new came for 0.1 s" in rx.stderr.read()
    assert (tmp_path / "in").read_bytes() == DATA


def test_rx_stops_reading_samples_while_its_output_is_blocked(launch, tmp_path):
    (tmp_path / "in").write_bytes(content(2_000_000))
    assert launch("tx", "in", "--to", "air.cu8", *DENSE).wait() == 0
    rx = launch("rx", "--from", "air.cu8", stdout=PIPE)
    rx.stdout.read(1)
    folder = f"/proc/{rx.pid}/fd"
    (number,) = (n for n in os.listdir(folder) if os.readlink(f"{folder}/{n}").endswith(".cu8"))
    places = []

    def still():
        time.sleep(0.2)
        with open(f"{folder}info/{number}") as info:
            places.append(int(info.readline().split()[1]))
        return len(places) > 2 and places[-1] == places[-3]

    wait_for(still)
    assert places[-1] < (tmp_path / "air.cu8").stat().st_size / 2
    assert len(rx.stdout.read()) == 2_000_000 - 1
    assert rx.wait() == 0
