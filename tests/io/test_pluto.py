# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-iio's own blocks and libad9361, on the stand-in for libiio."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from flow import MAIN
from radio import finish
from screen import grcc
from transfers import content, log_of, packets, read_until, samples

DATA = content(5000)
TUNED = ["--freq", "2.45G"]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def test_a_file_crosses_between_two_plutos_that_are_far_apart(loopback):
    rate = 1e6
    flags = [*TUNED, "--samp-rate", rate]
    source = loopback.endpoint("pluto", cfo=0.29 * rate, flags=1)
    rx = loopback.start(
        "-c", MAIN, "rx", "--from", source, *flags, "-g", 20, "--log", "log", text=False
    )
    heard = read_until(rx, "listening")
    tx = loopback.ddwave("tx", "in", "--to", loopback.endpoint("pluto", flags=1), *flags)
    rx = finish(rx)
    assert (tx.returncode, rx.returncode, rx.stdout) == (0, 0, DATA), (tx.stderr, rx.stderr)
    assert "granted" not in heard + tx.stderr
    assert "U" not in tx.stderr
    assert log_of(Path("log"))[0]["frequency_offset_hz"] == pytest.approx(0.29 * rate, abs=20)
    assert loopback.payloads() == packets(DATA) + packets(DATA)[-1:] * 2
    for way in "tx", "rx":
        assert loopback.setting(way, "RF") == 2.45e9
        assert loopback.setting(way, "bandwidth") == rate
    assert loopback.setting("rx", "gain") == 20
    assert {float(gain) for _, gain in loopback.log("tx", "buffer")} == {-45}
    assert loopback.setting("tx", "gain") == -89.75  # once it has finished


def test_two_nodes_find_each_other_although_each_hears_itself(loopback):
    nodes = []
    for id, crystal in (1, 36e3), (2, -36e3):  # 0.58 symbol rates apart
        radio = loopback.endpoint("pluto", tx_cfo=crystal, cfo=-crystal)
        words = ["--id", id, "--peer", 3 - id, "--to", radio, "--from", radio, *TUNED, "-s", "250k"]
        words += ["--test", "--count", 2, "--packet-size", 100, "--log", id]
        nodes.append(loopback.start("-c", MAIN, "node", *words))
    for id, offset, done in zip("12", (-72e3, 72e3), map(finish, nodes)):
        assert done.returncode == 0, done.stderr
        assert "found the signal 72 kHz" in done.stderr
        heard = [line for line in log_of(Path(id)) if line.get("status") == "ok"]
        assert {round(line["frequency_offset_hz"], -2) for line in heard} == {offset}


def test_each_burst_leaves_whole_before_a_pause(loopback):
    radio = loopback.endpoint("pluto")
    done = loopback.ddwave("tx", "in", "--to", radio, *TUNED, "--interval", 0.15, "-g", 60)
    assert done.returncode == 0, done.stderr
    (size,) = {int(size) for size, _ in loopback.log("tx", "buffer")}
    starts = [packet.meta["position"] % size for packet in loopback.heard()]
    assert len(starts) == 8
    assert np.median(starts) == 0
    assert loopback.log("tx", "buffer")[0][1].startswith("-29.75")


def test_what_a_pluto_cannot_do_is_named(loopback):
    radio = loopback.endpoint("pluto")
    cases = {
        "name the Pluto": ["pluto:", *TUNED],
        "iio_info -s lists it": ["pluto:loop:nothing", *TUNED],
        "325 MHz to 3.8 GHz": [radio, "--freq", "5.8G"],
        "47 MHz to 6 GHz": [radio, "--freq", "9G"],
        "no --clock-source": [radio, *TUNED, "--clock-source", "external"],
    }
    script = (
        "import json, sys; from gnuradio.ddwave import _cli\n"
        "for words in json.loads(sys.argv[1]):\n"
        "    for line in ['tx', 'in', '--to'], ['rx', '-o', 'out', '--from']:\n"
        "        assert _cli.main(line + words) == 2"
    )
    done = loopback.python("-c", script, json.dumps(list(cases.values())))
    assert done.returncode == 0, done.stderr
    for name in "tx", "rx":
        said = [line for line in done.stderr.splitlines() if line.startswith(f"ddwave {name}:")]
        assert [words in line for words, line in zip(cases, said)] == [True] * len(cases), said
    assert loopback.log("tx", "buffer") == []


def test_silent_losses_are_noticed_and_gr_iios_letters_stay_out_of_the_file(loopback):
    radio = loopback.endpoint("pluto", carries=150e3, flags=1)
    rx = loopback.start("-c", MAIN, "rx", "--from", radio, *TUNED, "-s", "250k", text=False)
    read_until(rx, "overflow: this machine fell behind")
    with loopback.air.open("ab") as air:
        air.write(samples(packets(DATA) * 2).tobytes())
    assert finish(rx).stdout == DATA


def test_the_example_hears_itself_and_needs_a_frequency(loopback, tmp_path):
    grcc(tmp_path, Path(__file__).parents[2] / "examples/pluto_transceiver.grc")
    env = {**loopback.env, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": os.getcwd()}
    words = ["-u", "pluto_transceiver.py", "-a", loopback.address("pluto")]
    assert "freq first" in loopback.python(*words, env=env).stderr
    assert loopback.log("tx", "buffer") == []

    program = loopback.start(*words, "--tx-freq", "2.45G", "--rx-freq", "2.45G", env=env)
    assert any(b"Hello from gr-dd".hex(" ") in line for line in program.stdout)
    program.send_signal(signal.SIGINT)
    assert finish(program).returncode == 0
    assert [loopback.setting(way, "bandwidth") for way in ("tx", "rx")] == [1e6, 1e6]
    assert (loopback.setting("tx", "gain"), loopback.setting("rx", "gain")) == (-89.75, 30)
