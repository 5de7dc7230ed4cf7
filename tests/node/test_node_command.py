# SPDX-License-Identifier: GPL-3.0-or-later
"""The node as a call, a command and a block. No test here asserts a time."""

import contextlib
import csv
import json
import pickle
import random
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import node_cases
import pmt
import pytest
from flow import MAIN, post, running, wait_for
from gnuradio import blocks, ddwave, gr, zeromq
from gnuradio.ddwave._cli import main
from node_cases import Pair

PATIENT = "--lifetime", 200


def bound():
    each = socket.socket(type=socket.SOCK_DGRAM)
    each.bind(("127.0.0.1", 0))
    each.settimeout(100)
    return each


@contextlib.contextmanager
def called(id, folder, **options):
    """Run a node on a thread. Give a socket that it talks to, its own address and its statuses."""
    stop, statuses = threading.Event(), []
    with bound() as free:
        address = free.getsockname()
    with bound() as ours, ThreadPoolExecutor() as pool:
        ends = (f"zmq:ipc://{folder}/{name}" for name in (id, 3 - id))
        options |= {"udp_in": address[1], "udp_out": ours.getsockname()[1], "lifetime": 200}
        job = pool.submit(
            ddwave.run_node, id, 3 - id, *ends, status=statuses.append, stop=stop, **options
        )
        try:
            wait_for(lambda: statuses or (job.done() and job.result()))
            yield ours, address, statuses
        finally:
            stop.set()
            statuses.append(job.result())


def test_two_calls_carry_datagrams_and_measure_the_simulated_snr(tmp_path, rng):
    (tmp_path / "key").write_text("one key for both of them")
    both = {"key": tmp_path / "key", "symbol_rate": 400e3, "offset": 100e3}
    echo = [(0, 0, 3), (8, 0.6 / 256, 2j)]
    with (
        called(1, tmp_path, channel=echo, snr=22, log=tmp_path / "log", **both) as (
            one,
            to_one,
            said,
        ),
        called(2, tmp_path, snr=12, waveform="otfs", **both) as (two, to_two, _),
    ):
        for size in 0, 1, 1472, 20000:
            one.sendto(datagram := rng.bytes(size), to_one)
            assert two.recv(65536) == datagram
            two.sendto(datagram, to_two)
            assert one.recv(65536) == datagram
        wait_for(lambda: said[-1].up and said[-1].tx_snr_db and said[-1].rx_snr_db)
        shown = next(each for each in said[::-1] if each.up and each.tx_snr_db and each.rx_snr_db)
    assert (shown.tx_snr_db, shown.rx_snr_db) == pytest.approx((22, 12), abs=0.8)
    assert "\nrx otfs:16x16 " in str(shown)
    assert said[-1].rx_datagrams == 4
    assert pickle.loads(pickle.dumps(shown)) == shown
    lines = list(map(json.loads, (tmp_path / "log").read_text().splitlines()))
    assert {line["waveform"] for line in lines if line["packet"] == "data"} == {"otfs:16x16"}
    assert {line["measured"] for line in lines} == {False, True}


def test_the_block_talks_to_the_call(tmp_path):
    link, top, store = ddwave.Link(ddwave.Waveform(256), 32), gr.top_block(), blocks.message_debug()
    node = ddwave.node(2, 1, link, 1e6, lifetime=200)
    transmitter, receiver = ddwave.transmitter(link), ddwave.receiver(link)
    source = zeromq.pull_source(8, 1, f"ipc://{tmp_path}/1")
    source.set_blkd_input_timer_value(1)
    top.connect(source, receiver)
    top.connect(transmitter, zeromq.push_sink(8, 1, f"ipc://{tmp_path}/2"))
    top.msg_connect(node, "pdus", transmitter, "pdus")
    top.msg_connect(node, "datagrams", store, "store")
    for port in "pdus", "reports":
        top.msg_connect(receiver, port, node, port)
    with called(1, tmp_path, snr=20) as (one, to_one, _), running(top):
        for port in "datagrams", "pdus", "reports":
            post(node, port, pmt.intern("no PDU"))
        post(node, "datagrams", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(9000, [7] * 9000)))
        assert one.recv(65536) == b"\7" * 9000
        one.sendto(b"back", to_one)
        wait_for(store.num_messages)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == b"back"
    assert node.status().rx_datagrams == 1


def test_a_test_counts_the_matched_waveform_of_each_direction(tmp_path):
    _, shears, flags = node_cases.echoes(tmp_path)
    with contextlib.ExitStack() as stack:
        nodes = []
        for id in 1, 2:
            words = ["node", "--id", id, "--peer", 3 - id, "--test", "--count", 6, *flags[id - 1]]
            words += [
                "--to",
                f"zmq:ipc://{tmp_path}/{id}",
                "--from",
                f"zmq:ipc://{tmp_path}/{3 - id}",
            ]
            words += ["--modulation", "16qam", "--code", "3/4", "--packet-size", 300]
            words += ["--csv", tmp_path / f"{id}.csv", "--log", tmp_path / f"{id}.jsonl"]
            words = [sys.executable, "-c", MAIN, *map(str, words)]
            nodes.append(stack.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE)))
            stack.callback(nodes[-1].kill)
        assert [node.wait(200) for node in nodes] == [0, 0]
        assert b"matched" in nodes[0].stdout.read()
    for id, shear in zip((2, 1), shears):
        ofdm, matched = csv.DictReader((tmp_path / f"{id}.csv").read_text("utf-8-sig").splitlines())
        assert (ofdm["packets"], ofdm["lost"], matched["packets"], matched["lost"]) == tuple("6660")
        assert float(matched["beta"]) == pytest.approx(shear, rel=0.1)
        assert float(matched["evm_db"]) < float(ofdm["evm_db"]) - 8
        assert float(ofdm["snr_db"]) == pytest.approx(25, abs=0.7)
    assert main(["report", str(tmp_path / "1.jsonl")]) == 0


@pytest.fixture(scope="module")
def _namespaces():
    if reason := node_cases.why_not():
        pytest.skip(reason)


@pytest.mark.usefixtures("_namespaces")
def test_a_file_is_copied_over_tcp_through_an_echo_that_moves(tmp_path):
    files, _, flags = node_cases.echoes(tmp_path)
    data = random.Random(0).randbytes(100_000)

    def has_come_with(shear):
        return any(abs(line.get("beta", 0) / shear - 1) < 0.1 for line in pair.log(2))

    with Pair(tmp_path, *PATIENT, own=flags) as pair:
        assert pair.copy(data) == data
        shear = node_cases.write_echo(files[0], 5, -0.5)
        ping = pair.ping(200, 0.05)
        pair.wait(lambda: has_come_with(shear))
        ping.kill()
        assert node_cases.goodput(pair.iperf(1)) >= 0
        assert pair.stop(1) == 130
        assert "sent " in pair.said(1)


@pytest.mark.usefixtures("_namespaces")
def test_ping_crosses_one_frequency_through_gr_uhd(tmp_path, loopback_module):
    with Pair(tmp_path, *PATIENT, *node_cases.ONE_FREQUENCY, device=loopback_module) as pair:
        assert pair.inside(1, "ping", "-c1", "-w100", node_cases.ADDRESSES[2]).wait() == 0
        assert pair.stop(2) == 130
        assert "taking turns" in pair.said(2)
        assert "forged" not in pair.said(2)


UDP = "--udp-in 1 --udp-out 2"


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "either --tun, or both"),
        ("--udp-in 1", "either --tun, or both"),
        (f"--tun dd0 --open {UDP}", "either --tun, or both"),
        ("--tun dd0", "--key or, to allow that, give --open"),
        ("--tun dd0 --open --key key", "give one of them"),
        ("--tun a/b --open", "up to 15 letters"),
        ("--tun dd0 --open --address 10.0.0", "like 10.0.0.1/24"),
        (f"{UDP} --address 10.0.0.1", "--address is for --tun"),
        ("--udp-in 7 --udp-out 7", "must differ"),
        (f"{UDP} --peer 1", "--id and --peer must differ"),
        (f"{UDP} --to air.cf32", "needs a radio or a socket"),
        (f"{UDP} --key none", "none: No such file"),
        (f"{UDP} --key short", "has 5 bytes, and needs 16"),
        (f"{UDP} --key /dev/zero", "so it is no key"),
        (f"{UDP} --lifetime 0", "lifetime=0"),
        (f"{UDP} --count 5", "--count is for --test"),
        (f"{UDP} --test", "--udp-in is not for --test"),
        (f"{UDP} --waveform ofdm --waveform otfs", "only --test"),
        ("--test --key key --log key", "would overwrite key"),
        ("--test --channel nowhere", "no file or profile"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(flags, said, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short").write_text("short\n"), (tmp_path / "key").write_text("k" * 20)
    words = f"node --id 1 --peer 2 --to zmq:ipc://a --from zmq:ipc://b {flags}"
    assert main(words.split()) == 2
    assert said in capfd.readouterr().err
    assert (tmp_path / "key").read_text() == "k" * 20
