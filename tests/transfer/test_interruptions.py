# SPDX-License-Identifier: GPL-3.0-or-later
"""No number of signals costs a result, in any command or call that writes one."""

import csv
import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from subprocess import PIPE

import pytest
from flow import wait_for
from gnuradio import ddwave
from gnuradio.ddwave import _signals
from gnuradio.ddwave._io import recording
from gnuradio.ddwave._session import running
from gnuradio.ddwave._session.listening.inbox import Inbox
from PIL import Image
from transfers import content, ddwave_here, log_of, packets, samples, start

DATA = content(9000)
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert not list(Path().glob(".ddwave-*"))


def storm(process, numbers=SIGNALS):
    """Send a signal every 2 ms until the process has ended, and return its output and its words."""
    try:
        for number in itertools.islice(itertools.cycle(numbers), 30_000):
            if process.poll() is not None:
                break
            process.send_signal(number)
            time.sleep(0.002)
    finally:
        process.kill()
    out, said = (pipe.read().decode() if pipe else "" for pipe in (process.stdout, process.stderr))
    assert (process.wait(), "Traceback" in said) == (130, False), said
    return out, said


def feed(air, count):
    """Write samples to a pipe that stays open, and wait until `count` bursts are in the log."""
    pipe = open("air.cf32", "wb", 0)  # noqa: SIM115
    pipe.write(air.tobytes() + bytes(80_000))
    wait_for(lambda: Path("log").exists() and Path("log").read_text().count("\n") >= count)
    return pipe


def test_rx_completes_every_output():
    os.mkfifo("air.cf32")
    line = "rx --from air.cf32 -s 1M -o out --log log --record r.sigmf --trace t.npz --plot m.png"
    process = start(*line.split())
    with feed(samples(packets(DATA)[:5]), 5):
        _, said = storm(process)
    assert said.index("ddwave: stopping\n") < said.index("what arrived is in out")
    assert Path("out").read_bytes() == DATA[:5000]
    assert ddwave.receive_file("r.sigmf", "again").arrived == 5000
    assert len(ddwave.read_trace("t.npz", 5e5).cuts) == 4
    Image.open("m.png").load()


def test_receive_file_saves_before_it_raises():
    os.mkfifo("air.cf32")
    code = """
import os, signal
from gnuradio import ddwave
def interrupt(*_):
    if signal.getsignal(signal.SIGINT) is not interrupt:  # the call is still at work
        raise KeyboardInterrupt
signal.signal(signal.SIGINT, interrupt)
try:
    ddwave.receive_file("air.cf32", "out", log="log", record="r.sigmf")
except KeyboardInterrupt:
    os._exit(130)
"""
    process = subprocess.Popen([sys.executable, "-c", code], stderr=PIPE)
    with feed(samples(packets(DATA)[:5]), 5):
        storm(process, [signal.SIGINT])
    assert Path("out").read_bytes() == DATA[:5000]
    assert ddwave.receive_file("r.sigmf", "again").arrived == 5000


def test_rx_test_keeps_its_table_although_nobody_reads_its_words():
    assert ddwave_here("tx", "--test", "--count", 4, "--to", "sent.cf32") == 0
    os.mkfifo("air.cf32")
    words = "rx --test --from air.cf32 --log log --csv t.csv"
    process = start(*words.split(), stdout=PIPE)
    with feed(memoryview(Path("sent.cf32").read_bytes()), 5):
        process.stderr.close()  # as when Ctrl-C has ended the `tee` behind it
        process.stderr = None
        assert "0/4" in storm(process)[0]
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (row["packets"], row["lost"]) == ("4", "0")


def test_tx_completes_its_recording():
    process = start("tx", "-", "--to", "r.sigmf", stdin=PIPE, bufsize=0)
    with process.stdin:
        process.stdin.write(DATA)
        whole = samples(packets(DATA)[:9]).nbytes - 10_000
        wait_for(lambda: any(p.stat().st_size > whole for p in Path().glob("*/r/r.sigmf-data")))
        storm(process)
    assert ddwave.receive_file("r.sigmf", "out").arrived == len(DATA)
    assert sorted(os.listdir()) == ["out", "r.sigmf"]


def test_tx_stops_inside_a_long_silence(caplog):
    Path("in").write_bytes(DATA)
    os.symlink(os.devnull, "a.cf32")
    stop = threading.Event()
    sent = ddwave.send_file("in", "a.cf32", interval=1e9, stop=stop, progress=lambda *_: stop.set())
    assert sent.stopped
    assert "has not stopped" not in caplog.text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "ber --waveform ofdm --snr 0,40 --max-bits 1e13 --workers 1 --csv t.csv",
            "1 finished points are kept",
        ),
        ("figures --waveform n=16 --waveform otfs:64x64", "with 1 of 2 waveforms"),
    ],
    ids=["ber", "figures"],
)
def test_what_is_finished_is_drawn(line, words):
    process = start(*line.split(), "--plot", "p.png", stdout=PIPE)
    assert len([process.stdout.readline() for _ in range(3)][-1].split()) > 3  # the first row
    assert words in storm(process)[1]
    Image.open("p.png").load()


def test_bench_prints_what_it_has_measured(monkeypatch, capsys):
    from gnuradio import blocks, gr
    from gnuradio.ddwave._bench import flowgraphs

    def endless(_):
        top = gr.top_block()
        top.connect(blocks.null_source(1), blocks.throttle(1, 1e5), blocks.null_sink(1))
        subprocess.Popen(["sh", "-c", f"sleep 0.2; kill -TERM {os.getpid()}"])
        _signals.run_to_end(top)
        pytest.fail("the flowgraph's run swallowed the signal")

    monkeypatch.setattr(flowgraphs, "chain", endless)
    assert ddwave_here("bench", "prefix", "chain", "--quick", "--json") == 130
    report = json.loads(capsys.readouterr().out)
    assert (report["interrupted"], len(report["results"]) > 0) == (True, True)


def signal_in(monkeypatch, owner, name):
    """Have Ctrl-C come at the start of each call of a function."""
    real = getattr(owner, name)

    def interrupted(*args, **options):
        signal.raise_signal(signal.SIGINT)
        return real(*args, **options)

    monkeypatch.setattr(owner, name, interrupted)


def test_a_first_signal_during_the_saving_waits_for_it(monkeypatch):
    samples(packets(DATA)).tofile("a.cf32")
    signal_in(monkeypatch, os, "fsync")
    with pytest.raises(KeyboardInterrupt):
        ddwave.receive_file("a.cf32", "out")
    assert Path("out").read_bytes() == DATA
    with pytest.raises(KeyboardInterrupt):
        ddwave.sweep("ofdm", snr_db=[0, 1], errors=1, csv="t.csv", plot="t.svg", workers=0)
    assert len(Path("t.csv").read_text().splitlines()) == 2
    assert Path("t.svg").read_text().rstrip().endswith("</svg>")
    assert ddwave_here("design", "two-ray", "--n", 16, "--plot", "d.svg") == 130
    assert Path("d.svg").read_text().rstrip().endswith("</svg>")


def test_a_signal_leaves_a_long_packing_and_keeps_its_folder(monkeypatch, capfd):
    samples(packets(DATA)).tofile("a.cf32")
    monkeypatch.setattr(recording, "PACKING", 0)
    signal_in(monkeypatch, recording.tarfile, "copyfileobj")
    assert ddwave_here("rx", "--from", "a.cf32", "-o", "out", "--record", "r.sigmf.xz") == 130
    (kept,) = Path().glob("r.sigmf.xz*/r/r.sigmf-data")
    assert str(kept) in capfd.readouterr().err
    assert ddwave.receive_file(kept, "again").whole


def test_a_block_that_will_not_stop_costs_nothing(monkeypatch, caplog):
    samples(packets(DATA)[:5]).tofile("a.cf32")
    freed, stop = threading.Event(), threading.Event()
    monkeypatch.setattr(Inbox, "stop", lambda _: freed.wait(60))
    monkeypatch.setattr(running, "PATIENCE", 0.1)
    monkeypatch.setattr(running, "abandoned", [])

    def progress(done, _):
        if done == 5000:
            stop.set()

    os.mkfifo("air.cf32")
    with subprocess.Popen(
        "(cat a.cf32; head -c 80000 /dev/zero; cat) >air.cf32", shell=True, stdin=PIPE
    ):
        got = ddwave.receive_file("air.cf32", "out", log="log", stop=stop, progress=progress)
    (flowgraph,) = running.abandoned
    freed.set()
    flowgraph._thread.join()
    assert "a block has not stopped" in caplog.text
    assert (got.file, Path("out").read_bytes(), len(log_of(Path("log")))) == ("out", DATA[:5000], 5)


def test_an_interruption_that_was_swallowed_is_not_the_last(monkeypatch):
    monkeypatch.setattr(_signals, "UNWINDING", 0)
    with _signals.held(), _signals.allowed():
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)


def test_ctrl_c_ends_the_wait_for_a_pipe_to_open():
    os.mkfifo("out")
    timer = threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGTERM])
    timer.start()
    assert ddwave_here("rx", "--from", "zmq:ipc://air", "--out", "out") == 130
    timer.join()
