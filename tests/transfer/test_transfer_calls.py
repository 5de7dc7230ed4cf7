# SPDX-License-Identifier: GPL-3.0-or-later
"""`send_file` and `receive_file`."""

import os
import pickle
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from flow import python_output
from gnuradio.ddwave import Link, Received, Tuning, Waveform, receive_file, send_file
from transfers import content, ddwave_here, log_of, packets, samples

DATA = content(5500)
OUT = Path("out")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"zmq:tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_a_file_crosses_a_recording_and_nothing_is_printed(capfd):
    link, seen = Link(Waveform(120, 6, 0.5), 9, "16qam", "3/4", 3), []
    options = {"tuning": Tuning(freq=2.45e9, samp_rate=4e6), "repeat": 2, "packet_size": 500}
    sent = send_file(Path("in"), Path("air.sigmf"), link, **options)
    assert (sent.size, sent.passes, sent.packets, sent.faults) == (5500, 2, 28, {})
    assert sent.seconds == (22 * link.burst_length(524) + 6 * link.burst_length(56)) / 4e6
    got = receive_file("air.sigmf", OUT, log="log", progress=lambda *now: seen.append(now))
    assert got == Received(True, "out", 5500, 5500, [], 28, 0, 0, 0, False)
    assert (OUT.read_bytes(), len(log_of(Path("log"))), seen[-1]) == (DATA, 28, (5500, 5500))
    assert capfd.readouterr() == ("", "")
    assert pickle.loads(pickle.dumps(got)) == got
    assert b"ddwave._" not in pickle.dumps([sent, got, Tuning()])


def test_the_defaults_are_the_commands():
    send_file("in", "call.cf32")
    assert ddwave_here("tx", "in", "--to", "command.cf32") == 0
    assert Path("call.cf32").read_bytes() == Path("command.cf32").read_bytes()


def test_a_raw_file_needs_the_link_and_the_warning_says_so(caplog):
    link = Link(Waveform(64), 4, sps=4)
    send_file("in", "air.cs16", link)
    assert receive_file("air.cs16", OUT).file is None
    assert "it would decode with sps=4 n=64 cp_len=4;" in caplog.text
    assert receive_file("air.cs16", OUT, link).whole


def test_an_incomplete_file_is_reported_and_replaces_nothing(caplog):
    samples(packets(DATA), lose={1, 2, 5}).tofile("air.cf32")
    OUT.write_bytes(b"precious")
    got = receive_file("air.cf32", OUT)
    assert got == Received(
        False, "out.partial", 5500, 3000, [(1000, 3000), (5000, 5500)], 4, 3, 0, 0, False
    )
    assert "missing 1000-2999, 5000-5499" in caplog.text
    assert OUT.read_bytes() == b"precious"


def test_both_ends_in_threads_twice_on_one_port(address):
    for _ in range(2):
        stop = threading.Event()
        with ThreadPoolExecutor() as pool:
            sending = pool.submit(send_file, "in", address, repeat=None, stop=stop)
            try:
                assert receive_file(address, OUT, timeout=60).whole
            finally:
                stop.set()
        assert sending.result().stopped
        assert OUT.read_bytes() == DATA
        OUT.unlink()


def test_a_kept_exception_does_not_hold_the_port(address, monkeypatch):
    monkeypatch.setattr("gnuradio.ddwave._io.monitor.PERIOD", 0.005)

    def impatient(done, size):
        raise TimeoutError(f"{done} of {size}")

    kept = []
    for _ in range(20):
        with pytest.raises(TimeoutError, match="of 5500") as caught:
            send_file("in", address, progress=impatient)
        kept.append(caught)


def test_stop_ends_a_wait_for_a_sender(address):
    stop = threading.Event()
    got = receive_file(address, OUT, stop=stop, progress=lambda *_: stop.set())
    assert (got.whole, got.stopped, os.listdir()) == (False, True, ["in"])


def test_ctrl_c_reaches_the_caller_and_keeps_what_arrived():
    samples(packets(DATA)[:3]).tofile("part.cf32")
    os.mkfifo("air.cf32")
    code = """
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
air = open(os.open("air.cf32", os.O_RDWR), "wb", 0)
signal_and_silence = open("part.cf32", "rb").read() + bytes(80_000)
threading.Thread(target=air.write, args=[signal_and_silence]).start()

def ctrl_c(done, size):
    if done == 3000:
        os.kill(os.getpid(), signal.SIGINT)

try:
    ddwave.receive_file("air.cf32", "out", progress=ctrl_c)
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python_output(code, timeout=60) == "interrupted\n"
    assert OUT.read_bytes() == DATA[:3000]
    assert not list(Path().glob(".ddwave-*"))


@pytest.mark.parametrize("kind", ["uhd", "soapy"])
def test_a_file_crosses_the_loopback_radio(loopback, kind):
    code = f"""
from gnuradio import ddwave
radio, tuning = {loopback.endpoint(kind)!r}, ddwave.Tuning(freq=2.45e9, gain=20)
try:
    ddwave.send_file("in", radio)
except ValueError as error:
    print(error)
print(ddwave.send_file("in", radio, tuning=tuning).freq)
print(ddwave.receive_file(radio, "out", tuning=tuning).whole)
"""
    done = loopback.python("-c", code)
    assert "as in tuning=Tuning(freq=2.45e9)\n" in done.stdout, done.stderr
    assert {"2450000000.0", "True"} <= set(done.stdout.splitlines()), done.stderr
    assert OUT.read_bytes() == DATA


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: send_file(DATA, "x.cf32"), TypeError, "file must be a file's name, not bytes"),
        (lambda: send_file("absent", "x.cf32"), FileNotFoundError, "absent"),
        (lambda: send_file("in", "a.txt"), ValueError, "is not an endpoint"),
        (lambda: send_file("x.cf32", "./x.cf32"), ValueError, "would overwrite"),
        (lambda: send_file("in", "x.cf32", Waveform(64)), TypeError, "must be a Link"),
        (lambda: send_file("in", "x.cf32", tuning=1e9), TypeError, "must be a Tuning"),
        (lambda: send_file("in", "x.cf32", repeat=0), ValueError, "repeat=0 must be 1 or more"),
        (lambda: send_file("in", "x.cf32", repeat=None), ValueError, "repeat=None would fill"),
        (lambda: send_file("in", "x.cf32", packet_size=9000), ValueError, "from 1 to 8168"),
        (lambda: send_file("in", "x.cf32", interval=-1), ValueError, "interval=-1 must be"),
        (lambda: send_file("in", "x.cf32", start_time=1), ValueError, "^start_time needs a uhd"),
        (lambda: send_file("in", "x.cf32", format="cu8"), ValueError, "leave out format,"),
        (lambda: send_file("in", "a.sigmf", format="wav"), ValueError, "one of cf32, cs16, cu8"),
        (lambda: send_file("in", "x.cf32", progress=True), TypeError, "must be a function"),
        (lambda: send_file("in", "x.cf32", stop=True), TypeError, "threading.Event"),
        (lambda: receive_file("absent.cf32", "in"), FileNotFoundError, "absent.cf32"),
        (lambda: receive_file("x.cf32", "x.cf32"), ValueError, "would overwrite"),
        (lambda: receive_file("x.cf32", ""), ValueError, "out is empty"),
        (lambda: receive_file("x.cf32", "-"), ValueError, "name a file or a pipe"),
        (lambda: receive_file("x.cf32", OUT, 256), TypeError, "must be a Link"),
        (lambda: receive_file("x.cf32", OUT, log="in", iterations=-1), ValueError, "0 to 1000"),
        (lambda: receive_file("x.cf32", OUT, threads=0), ValueError, "threads=0 must be from 1"),
        (lambda: receive_file("x.cf32", OUT, timeout=0), ValueError, "^timeout must be more"),
        (lambda: receive_file("x.cf32", OUT, record="in"), ValueError, "^record in must end"),
        (lambda: Tuning(freq="2.45G"), TypeError, "freq='2.45G' must be a real number"),
        (lambda: Tuning(samp_rate=0), ValueError, "samp_rate=0 must be from 1"),
        (lambda: Tuning(gain=float("nan")), ValueError, "must be finite"),
        (lambda: Tuning(antenna=2), TypeError, "antenna=2 must be a str"),
    ],
)
def test_bad_arguments_are_named_and_touch_nothing(call, kind, words):
    Path("x.cf32").write_bytes(DATA)
    with pytest.raises(kind, match=words):
        call()
    assert sorted(os.listdir()) == ["in", "x.cf32"]
    assert Path("in").read_bytes() == Path("x.cf32").read_bytes() == DATA
