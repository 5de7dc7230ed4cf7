# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-uhd's and gr-soapy's own blocks, driven through the loopback device."""

import json
import os
import signal
from pathlib import Path

import pytest
import sigmf
from flow import MAIN, wait_for
from radio import finish
from screen import grcc
from transfers import LINK, content, ddwave_here, log_of, packets, read_until, samples

DATA = content(5000)
LENGTHS = [LINK.burst_length(1024)] * 5 + [LINK.burst_length(56)] * 3
TUNED = ["--freq", "2.45G"]
EXAMPLES = Path(__file__).parents[2] / "examples"

both = pytest.mark.parametrize("kind", ["uhd", "soapy"])


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def bursts(loopback, kind="uhd"):
    """As the device saw them. gr-soapy marks none, so its bursts are read from the air."""
    if kind == "uhd":
        return loopback.bursts()
    heard = loopback.heard()
    return [(packet.meta["position"], packet.meta["samples"]) for packet in heard]


@both
def test_a_file_crosses_between_two_running_radios(loopback, kind):
    source = loopback.endpoint(kind, cfo=1500)
    flags = [*TUNED, "--samp-rate", "3M", "--gain", 20, "--clock-source", "external"]
    rx = loopback.start(
        "-c", MAIN, "rx", "--from", source, *flags, "-A", "RX2", "--log", "log", text=False
    )
    heard = read_until(rx, "listening")
    tx = loopback.ddwave("tx", "in", "--to", loopback.endpoint(kind), *flags, "-A", "TX/RX")
    rx = finish(rx)
    assert (tx.returncode, rx.returncode, rx.stdout) == (0, 0, DATA), (tx.stderr, rx.stderr)

    rate = 32e6 / 11
    for way, text, antenna in (("tx", tx.stderr, "TX/RX"), ("rx", heard, "RX2")):
        assert "granted 2.909091 MS/s, not 3 MS/s" in text
        assert loopback.setting(way, "RF") - 2.45e9 == pytest.approx(rate / 2, rel=0.05)
        assert loopback.setting(way, "gain") == 20
        assert loopback.log(way, "antenna")[-1] == [antenna]
    assert loopback.log("both", "clock_source") == [["external"]] * 2
    starts, lengths = zip(*bursts(loopback, kind))
    assert list(lengths) == LENGTHS  # on a USRP each was ended, and on its last sample
    log = log_of(Path("log"))[:5]
    assert [entry["rx_time"] * rate for entry in log] == pytest.approx(starts[:5], abs=1)
    assert [entry["frequency_offset_hz"] for entry in log] == pytest.approx([1500] * 5, abs=5)


def test_timed_bursts_leave_on_their_sample_and_a_late_one_is_named(loopback):
    flags = [*TUNED, "--start-time", 0.2, "--interval", "50ms", "--lo-offset", 0]
    tx = loopback.ddwave("tx", "in", "--to", loopback.endpoint(), *flags)
    assert tx.returncode == 0, tx.stderr
    assert loopback.bursts() == [(200_000 + 50_000 * k, n) for k, n in enumerate(LENGTHS)]
    assert loopback.setting("tx", "RF") == 2.45e9

    flags[3] = 0.48  # the radio's clock now stands a little past 0.55 s
    tx = loopback.ddwave("tx", "in", "--to", loopback.endpoint(), *flags)
    assert tx.returncode == 1
    assert "late burst: it reached the radio after its time" in tx.stderr
    assert "reported 2 late bursts" in tx.stderr


@both
def test_an_overflow_costs_one_frame_and_a_recording_keeps_the_times(loopback, kind):
    samples(packets(DATA) * 2).tofile(loopback.air)
    source = loopback.endpoint(kind, overflow=LENGTHS[0] + 9000)
    flags = ["--out", "out", "--log", "log", "--record", "r.sigmf-meta"]
    rx = loopback.ddwave("rx", "--from", source, *TUNED, *flags)
    assert rx.returncode == 0, rx.stderr
    assert "overflow: this machine fell behind" in rx.stderr
    assert ", 1 lost," in rx.stderr
    assert ", 1 overflow\n" in rx.stderr
    assert Path("out").read_bytes() == DATA
    good = [entry for entry in log_of(Path("log")) if entry["status"] == "ok"][:7]
    assert [entry["sequence"] for entry in good] == [0, 2, 3, 4, 5, 6, 7]
    assert good[1]["rx_time"] == pytest.approx(2 * LENGTHS[0] / 1e6, abs=1e-6)

    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    assert [c["core:sample_start"] for c in recording.get_captures()] == [0, LENGTHS[0] + 9000]
    assert recording.get_annotations()[2]["core:sample_start"] == good[1]["position"]
    assert ddwave_here("rx", "--from", "r", "--out", "again", "--log", "log") == 0
    again = [entry["rx_time"] for entry in log_of(Path("log")) if entry["status"] == "ok"][:7]
    assert again == pytest.approx([entry["rx_time"] for entry in good], abs=1e-9)


@both
def test_an_underflow_is_named(loopback, kind):
    radio = loopback.endpoint(kind, underflow=2 if kind == "uhd" else 0)  # gr-soapy sends one burst
    tx = loopback.ddwave("tx", "in", "--to", radio, *TUNED)
    assert tx.returncode == 1
    assert "underflow: the radio ran out of samples" in tx.stderr
    assert "reported 1 underflow\n" in tx.stderr


def test_rx_ends_by_itself_when_the_sender_has_ended_and_left_a_gap(loopback):
    samples(packets(DATA), lose={3}).tofile(loopback.air)
    hurry = "import gnuradio.ddwave._transfer.file_receiver as rx; rx.AFTER_END = 0.2; "
    rx = loopback.python(
        "-c", hurry + MAIN, "rx", "--from", loopback.endpoint(), *TUNED, "-o", "out"
    )
    assert rx.returncode == 1
    assert "missing 3000-3999" in rx.stderr


@both
def test_what_cannot_be_set_up_gets_a_plain_message_and_sends_nothing(loopback, kind):
    radio = loopback.endpoint(kind)
    cases = {
        "nothing transmits without a frequency": [radio],
        "no radio found": [radio.partition(",air=")[0], *TUNED],
        "choose a --freq in its range": [radio, "--freq", "9G"],
        "choose from TX/RX, RX2": [radio, *TUNED, "--antenna", "RX9"],
        "choose from internal, external": [radio, *TUNED, "--time-source", "sundial"],
    }
    if kind == "uhd":
        cases["did not lock"] = [f"{radio},unlocked=1", *TUNED, "--clock-source", "external"]
    script = (
        "import json, sys; from gnuradio.ddwave import _cli\n"
        "from gnuradio.ddwave._io.drivers import uhd\n"
        "uhd.LOCK_SECONDS = 0\n"
        "for words in json.loads(sys.argv[1]): assert _cli.main(['tx', 'in', '--to', *words]) == 2"
    )
    done = loopback.python("-c", script, json.dumps(list(cases.values())))
    assert done.returncode == 0, done.stderr
    messages = [line for line in done.stderr.splitlines() if line.startswith("ddwave tx:")]
    assert [words in line for words, line in zip(cases, messages)] == [True] * len(cases), messages
    assert loopback.bursts() == []


def test_a_radio_that_moves_no_samples_is_named(loopback):
    hurry = "import gnuradio.ddwave._session.listening.session as r; "
    hurry += "import gnuradio.ddwave._session.sending.sender as s; "
    script = hurry + "r.SILENT = s.PATIENCE = 0.1; r.DEAD = 0.5; " + MAIN
    radio = loopback.endpoint(dead=1)
    rx = loopback.start("-c", script, "rx", "--from", radio, *TUNED)
    tx = loopback.python("-c", script, "tx", "in", "--to", radio, *TUNED)
    assert tx.returncode == 2
    assert "the radio stopped taking samples" in tx.stderr
    read_until(rx, "the radio delivers no samples")
    read_until(rx, "ddwave rx: the radio has delivered no samples for 0.5 s")
    assert rx.wait() == 2


@pytest.mark.parametrize(
    ("line", "kind", "call", "words"),
    [
        ("tx in --to", "uhd", 2, "the sink failed: the cable was pulled"),
        ("rx --from", "soapy", 9, "the source failed: the cable was pulled"),
        ("rx --test --from", "soapy", 0, "the source failed: the stream was refused"),
    ],
)
def test_a_driver_that_throws_ends_the_command_with_its_words(loopback, line, kind, call, words):
    done = loopback.ddwave(*line.split(), loopback.endpoint(kind, throws=call), *TUNED)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, f"ddwave {line[:2]}: {words}")


def test_a_radio_with_no_lo_offset_is_tuned_directly(loopback):
    tx = loopback.ddwave("tx", "in", "--to", loopback.endpoint("soapy", no_dsp=1), *TUNED, "-g", 99)
    assert "cannot offset its LO" in tx.stderr
    assert "gain is 76 dB, not 99 dB" in tx.stderr
    assert loopback.setting("tx", "RF") == 2.45e9
    assert [length for _, length in bursts(loopback, "soapy")] == LENGTHS


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    grcc(folder, *sorted(EXAMPLES.glob("uhd_*.grc")), EXAMPLES / "b210_two_antennas.grc")
    return folder


def start_example(loopback, compiled, name, *flags):
    env = {**loopback.env, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": os.getcwd()}
    return loopback.start("-u", compiled / f"{name}.py", "-a", loopback.address(), *flags, env=env)


def prints_a_packet(process):
    greeting = b"Hello from gr-dd".hex(" ")
    return any(greeting in line for line in process.stdout)


def stops(process):
    process.send_signal(signal.SIGINT)
    return finish(process).returncode == 0


def test_the_transmit_flowgraph_reaches_the_receive_flowgraph(loopback, compiled):
    tx = start_example(loopback, compiled, "uhd_transmit", *TUNED)
    rx = start_example(loopback, compiled, "uhd_receive", *TUNED)
    assert prints_a_packet(rx)
    wait_for(loopback.bursts)
    assert stops(tx)
    assert stops(rx)
    sent = loopback.heard()
    assert sent[0].payload == b"Hello from gr-ddwave"
    assert loopback.setting("tx", "RF") == loopback.setting("rx", "RF") == 2.4505e9


def test_the_b210_flowgraph_hears_on_its_second_antenna(loopback, compiled):
    assert loopback.ddwave("tx", "in", "--to", loopback.endpoint(), *TUNED).returncode == 0
    address = "-a", loopback.address(channels=2, deaf=0)
    rx = start_example(loopback, compiled, "b210_two_antennas", *TUNED, *address)
    assert any("antenna_snr_db" in line for line in rx.stdout)
    assert stops(rx)


def test_the_transceiver_flowgraph_hears_itself(loopback, compiled):
    flags = ["--tx-freq", "2.45G", "--rx-freq", "2.45G"]
    both_ways = start_example(loopback, compiled, "uhd_transceiver", *flags)
    assert prints_a_packet(both_ways)
    assert stops(both_ways)


def test_the_open_chain_hears_itself(loopback, compiled):
    script = f"""
import os, runpy, time, numpy as np
from PyQt5.QtWidgets import QApplication
from gnuradio import blocks
app, sink = QApplication([]), blocks.vector_sink_c()
chain = runpy.run_path("{compiled}/uhd_open_chain.py")["uhd_open_chain"]
top = chain(address="{loopback.address(cfo=1500)}", tx_freq=2.45e9, rx_freq=2.45e9)
top.connect(top.to_stream, sink)
top.start()
while sink.nitems_read(0) < 4096:
    time.sleep(0.01)
print(np.mean(abs(np.array(sink.data()[:4096]) ** 4 + 1) ** 2), flush=True)
os._exit(0)
"""
    done = loopback.python("-c", script, env={**loopback.env, "QT_QPA_PLATFORM": "offscreen"})
    assert float(done.stdout.split()[-1]) < 0.05, done.stderr  # QPSK at an EVM below -25 dB
    assert loopback.bursts()[0][1] == 2 * (2 * 512 + 8 * 288 + 36) + 400


def test_the_chain_with_pilots_hears_itself(loopback, compiled):
    script = f"""
import os, runpy, time
from PyQt5.QtWidgets import QApplication
app, chain = QApplication([]), runpy.run_path("{compiled}/uhd_pilots.py")["uhd_pilots"]
top = chain(address="{loopback.address(cfo=1500)}", tx_freq=2.45e9, rx_freq=2.45e9)
top.start()
while top.counter.bits() < 30_000:
    time.sleep(0.01)
print(top.counter.errors(), flush=True)
os._exit(0)
"""
    done = loopback.python("-c", script, env={**loopback.env, "QT_QPA_PLATFORM": "offscreen"})
    assert done.stdout.split()[-1] == "0", done.stderr


def test_an_untimed_burst_after_a_timed_one_is_late_unless_sob_and_eob_mark_it(loopback):
    script = f"""
import time, pmt
from gnuradio import ddwave, gr, uhd
from gnuradio.ddwave._io.radio import SinkEvents
for when, sob_eob in (1, False), (3, True):
    top, events = gr.top_block(), SinkEvents()
    length_tag = "" if sob_eob else "packet_len"
    sink = uhd.usrp_sink("{loopback.address()}", uhd.stream_args("fc32"), length_tag)
    sink.set_samp_rate(1e6)
    sender = ddwave.transmitter(ddwave.Link(ddwave.Waveform(256), 32), sob_eob=sob_eob)
    top.connect(sender, sink)
    top.msg_connect(sink, "async_msgs", events, "in")
    top.start()
    for count, meta in enumerate([{{"tx_time": (0, when / 10)}}, {{}}], 1):
        pdu = pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(1, [0]))
        sender.to_basic_block()._post(pmt.intern("pdus"), pdu)
        while events.counts["burst_ack"] + events.counts["time_error"] < count:
            time.sleep(0.002)
        with open("{loopback.air}", "ab") as air:  # the radio's clock goes on
            air.write(bytes(80_000))
    top.stop()
    top.wait()
    print("late:", events.late(2))
    del top, sink
"""
    done = loopback.python("-c", script)
    assert [line for line in done.stdout.split("\n") if "late:" in line] == ["late: 1", "late: 0"]
    assert (done.stdout + done.stderr).count("takes it for late") == 1


@pytest.mark.parametrize(
    "name", ["uhd_transmit", "uhd_transceiver", "uhd_open_chain", "uhd_pilots"]
)
def test_no_flowgraph_transmits_without_a_frequency(loopback, compiled, name):
    done = finish(start_example(loopback, compiled, name))
    assert done.returncode == 1
    assert "freq first" in done.stderr
    assert loopback.air.stat().st_size == 0
