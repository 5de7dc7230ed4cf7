# SPDX-License-Identifier: GPL-3.0-or-later
"""Two nodes in two network namespaces. As a script, it prints the manual's figures, as root:

./run python tests/node_cases.py [SECONDS] [CASE ...]
"""

import contextlib
import hashlib
import json
import os
import random
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import radio
from flow import MAIN, wait_for
from gnuradio import blocks, ddwave, gr

ADDRESSES = {1: "10.9.0.1", 2: "10.9.0.2"}
EVA = "--channel", "eva", "--max-doppler", 0.1 * 500e3 / 256, "--snr", 15
ONE_FREQUENCY = "--freq", "2.45G"


def why_not():
    """Return why nodes cannot be put in namespaces here, if they cannot."""
    for program in "unshare", "nsenter", "ip", "ping", "iperf3":
        if not shutil.which(program):
            return f"{program} is not installed"
    words = ["unshare", "-n", "ip", "tuntap", "add", "dd0", "mode", "tun"]
    if subprocess.run(words, capture_output=True).returncode:
        return "network namespaces or TUN devices are not allowed here"
    return None


class Relay(threading.Thread):
    """The air of one direction, which loses a share of ZeroMQ's messages, and so of the bursts."""

    def __init__(self, source, sink, loss, seed):
        super().__init__(daemon=True)
        self.addresses, self.loss, self.rng = (source, sink), loss, random.Random(seed)
        self.passed = self.lost = 0
        self.start()

    def run(self):
        import zmq

        with zmq.Context() as context:
            source, sink = context.socket(zmq.PULL), context.socket(zmq.PUSH)
            source.connect(self.addresses[0]), sink.bind(self.addresses[1])
            while self.addresses:
                if source.poll(50):
                    message = source.recv()
                    is_lost = self.rng.random() < self.loss
                    self.lost, self.passed = self.lost + is_lost, self.passed + (not is_lost)
                    if not is_lost and sink.poll(0, zmq.POLLOUT):
                        sink.send(message)
            source.close(0), sink.close(0)


class Pair(contextlib.ExitStack):
    """The namespaces have no way out. The samples go through sockets in `folder`, or with `device`
    through gr-uhd and the simulated radio in that folder."""

    def __init__(self, folder, *flags, loss=None, device=None, own=((), ()), udp=False):
        super().__init__()
        self.folder, self.flags, self.own, self.device = Path(folder), flags, own, device
        self.udp, self.spaces, self.nodes, self.relays = udp, {}, {}, []
        (self.folder / "key").write_bytes(os.urandom(32))
        self.loss, self.port = loss, 5200

    def __enter__(self):
        with contextlib.ExitStack() as failure:
            failure.push(self)
            for id in 1, 2:
                words = ["unshare", "-n", "sh", "-c", "ip link set lo up; echo; exec cat"]
                space = self.spawn(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                space.stdout.readline()
                self.spaces[id] = space.pid
                if self.loss is not None:
                    relay = Relay(self.socket(id), self.socket(f"{id}-heard"), self.loss, id)
                    self.relays.append(relay)
                    self.callback(relay.join)
                    self.callback(setattr, relay, "addresses", None)
            self.start(1), self.start(2)
            self.wait(lambda: all("answers" in self.said(id) for id in (1, 2)))
            failure.pop_all()
        return self

    def spawn(self, words, **options):
        process = self.enter_context(subprocess.Popen(list(map(str, words)), text=True, **options))
        self.callback(process.kill)
        return process

    def wait(self, condition):
        def is_over():
            for id, node in self.nodes.items():
                assert node.poll() is None, self.said(id)
            return condition()

        wait_for(is_over)

    def socket(self, name):
        return f"ipc://{self.folder}/{name}"

    def start(self, id):
        peer, env = 3 - id, dict(os.environ)
        to, source = self.socket(id), self.socket(f"{peer}-heard" if self.relays else peer)
        to, source = f"zmq:{to}", f"zmq:{source}"
        if self.device:
            env["SOAPY_SDR_PLUGIN_PATH"] = str(self.device)
            airs = (0, 0) if "--freq" in self.flags else (id, peer)
            to, source = (f"uhd:type=soapy,driver=ddloop,air={self.folder}/air{n}" for n in airs)
        words = ["node", "--id", id, "--peer", peer, "--to", to, "--from", source]
        words += ["--key", self.folder / "key", "--log", self.folder / f"{id}.jsonl"]
        tun = "--tun", "dd0", "--address", ADDRESSES[id]
        words += ("--udp-in", 5001, "--udp-out", 5002) if self.udp else tun
        with open(self.folder / f"{id}.txt", "w") as said:
            words = [sys.executable, "-c", MAIN, *words, *self.flags, *self.own[id - 1]]
            self.nodes[id] = self.inside(id, *words, stderr=said, env=env)

    def stop(self, id, how=signal.SIGINT):
        node = self.nodes.pop(id)
        node.send_signal(how)
        return node.wait(60)

    def inside(self, id, *words, **options):
        options = {"stdout": subprocess.PIPE, **options}
        return self.spawn(["nsenter", "-n", "-t", self.spaces[id], *words], **options)

    def python(self, id, code):
        return self.inside(id, sys.executable, "-uc", f"import socket, sys, time\n{code}")

    def said(self, id):
        return (self.folder / f"{id}.txt").read_text()

    def log(self, id):
        lines = (self.folder / f"{id}.jsonl").read_text().split("\n")[:-1]
        return list(map(json.loads, lines))

    def ping(self, seconds, every=0.1, id=1):
        words = "-D", "-i", every, "-c", round(seconds / every), "-W", 2, ADDRESSES[3 - id]
        return self.inside(id, "ping", *words)

    def iperf(self, seconds, *flags):
        self.port += 1  # the last server may not have ended
        flags = "-p", self.port, *flags
        server = self.inside(2, "iperf3", "-s1", "-B", ADDRESSES[2], "--forceflush", *flags[:2])
        server.stdout.readline()
        return self.inside(1, "iperf3", "-c", ADDRESSES[2], "-t", seconds, "-J", *flags)

    def copy(self, data):
        """Return what a TCP connection from node 1 to node 2 makes of `data`."""
        (self.folder / "sent").write_bytes(data)
        server = self.python(
            2,
            f"s = socket.create_server(('{ADDRESSES[2]}', 5000)); print()\n"
            f"open('{self.folder}/copy', 'wb').write(s.accept()[0].makefile('rb').read())",
        )
        server.stdout.readline()
        connect = f"socket.create_connection(('{ADDRESSES[2]}', 5000))"
        self.python(1, f"{connect}.sendfile(open('{self.folder}/sent', 'rb'))")
        assert server.wait(120) == 0
        return (self.folder / "copy").read_bytes()


def replies(ping):
    """The date and the milliseconds of each."""
    found = re.findall(r"\[([\d.]+)\].* time=([\d.]+) ms", ping.communicate(timeout=120)[0])
    return [(float(date), float(ms)) for date, ms in found]


def median_ms(ping):
    times = [ms for _, ms in replies(ping)]
    return f"{statistics.median(times):.0f} ms (worst {max(times):.0f}, {len(times)} replies)"


def goodput(iperf):
    result = json.loads(iperf.communicate(timeout=120)[0])
    assert "error" not in result, result["error"]
    return result["end"]["sum_received"]["bits_per_second"]


def write_echo(file, delay, bins):
    """An echo at -3 dB. Return the shear that matches it."""
    Path(f"{file}.new").write_text(
        f"delay_samples,doppler_bins,power_db\n0,0,0\n{delay},{bins},-3\n"
    )
    os.replace(f"{file}.new", file)
    return bins / delay


def echoes(folder):
    files = [Path(folder, f"echo{id}.csv") for id in (1, 2)]
    shears = write_echo(files[0], 8, 0.6), write_echo(files[1], 13, -0.4)
    flags = [("--channel", file, "--snr", 25, "--iterations", 0) for file in files]
    return files, shears, flags


def best_fixed(paths, snr_db, links, count):
    """The most bits a second of any of `links` and any size, with no pause between bursts, no
    header of ours, and all the time that the receiver wants."""
    rng, best = np.random.default_rng(0), (0, None, 0)
    paths = [(2 * delay + 40, doppler / 2, gain) for delay, doppler, gain in paths]
    noise = 0.25 * np.sqrt(2 / 10 ** (snr_db / 10))
    for link, size in ((link, size) for link in links for size in (8192, 1500)):
        most, lost = 8e6 * size / link.burst_length(size), 0
        for number in range(count):
            if most * (1 - lost / count) <= best[0] or lost == number == 3:
                break
            burst = np.pad(link.encode(rng.bytes(size)), (0, 200))
            heard = ddwave._native.propagate(burst, paths, noise, number, number * 200_000)
            lost += not link.decode(heard)
        else:
            best = max(best, (most * (1 - lost / count), link, size), key=lambda each: each[0])
    return f"{best[0] / 1e3:.0f} kbit/s, with {best[2]} bytes of {best[1]}"


def case_idle(folder, seconds):
    for name, flags in ("two frequencies", ()), ("one frequency", ONE_FREQUENCY):
        with Pair(folder, "--snr", 25, *flags) as pair:
            yield f"ZeroMQ, {name}: {median_ms(pair.ping(seconds, 0.107))}"


def case_uhd(folder, seconds):
    device, one, two = radio.build_device(Path(folder)), "2.4G", "2.45G"
    own = ("--tx-freq", one, "--rx-freq", two), ("--tx-freq", two, "--rx-freq", one)
    for name, flags, each in (
        ("two frequencies", (), own),
        ("one frequency", ONE_FREQUENCY, ((), ())),
    ):
        with Pair(folder, *flags, device=device, own=each) as pair:
            yield f"gr-uhd, {name}: {median_ms(pair.ping(seconds, 0.107))}"


def _tcp(folder, seconds, flags):
    for name, more in ("two frequencies", ()), ("one frequency", ONE_FREQUENCY):
        with Pair(folder, *flags, *more) as pair:
            for control in "cubic", "bbr":
                iperf = pair.iperf(seconds, "-C", control)
                ping = pair.ping(seconds)
                rate = goodput(iperf) / 1e3
                yield f"{name}, {control}: {rate:.0f} kbit/s, ping {median_ms(ping)}"


def case_path(folder, seconds):
    return _tcp(folder, seconds, ("--snr", 25))


def case_eva(folder, seconds):
    return _tcp(folder, seconds, EVA)


def case_fixed(folder, seconds):
    def links(waveforms, *modes):
        return [ddwave.Link(w, 32, *mode.split()) for mode in modes for w in waveforms]

    ofdm, otfs = ddwave.Waveform(256), ddwave.Waveform(256, 16)
    yield "one path: " + best_fixed(
        [(0, 0, 1)], 25, links([ofdm], "256qam ldpc-5/6", "256qam none"), 20
    )
    modes = ["16qam ldpc-3/4", "64qam ldpc-1/2", "16qam ldpc-5/6", "64qam ldpc-2/3"]
    eva = ddwave.profile("eva", 500e3, 0.1 * 500e3 / 256)
    yield "EVA: " + best_fixed(eva, 15, links([ofdm, otfs], *modes), 20)


def case_loss(folder, seconds):
    count = round(50 * seconds)
    for name, flags in ("two frequencies", ()), ("one frequency", ONE_FREQUENCY):
        with Pair(folder, "--snr", 25, *flags, loss=0.2, udp=True) as pair:
            code = (
                "s = socket.socket(type=2); s.bind(('127.0.0.1', 5002)); print(); time.sleep(0.5)\n"
                f"sent = [b'%d' % i * (1 + i * 37 % 400) for i in range({count})]\n"
                "def send():\n"
                "    for d in sent: s.sendto(d, ('127.0.0.1', 5001)); time.sleep(0.02)\n"
                "import threading; threading.Thread(target=send).start()\n"
                "s.settimeout(2); got = []\n"
                "try:\n"
                "    while True: got.append(s.recv(9999))\n"
                "except OSError: print(len(got), 'in order' if got == sent else 'WRONG')"
            )
            ends = [pair.python(id, code) for id in (1, 2)]
            heard = [end.communicate()[0].strip() for end in ends]
            lost = [f"{each.lost / (each.lost + each.passed):.0%}" for each in pair.relays]
            yield f"{name}: of {count} datagrams each way, {heard}; bursts lost {lost}"


def case_echo(folder, seconds):
    def matched_after(pair, since, shears):
        """Seconds until each direction's data comes with its shear."""
        for id, shear in zip((2, 1), shears):
            lines = [line for line in pair.log(id) if line["unix_time"] > since]
            near = (each for each in lines if abs(each.get("beta", 0) / shear - 1) < 0.1)
            yield round(next(near)["unix_time"] - since, 2)

    files, shears, flags = echoes(folder)
    with Pair(folder, own=flags) as pair:
        replies(pair.ping(1.5, 0.05))
        began = min(pair.log(id)[0]["unix_time"] for id in (1, 2))
        yield f"matched after {list(matched_after(pair, began, shears))} s"
        yield f"matched: {goodput(pair.iperf(seconds)) / 1e3:.0f} kbit/s"
        iperf = pair.iperf(3)
        time.sleep(1)
        moved, shears = time.time(), (write_echo(files[0], 5, -0.5), write_echo(files[1], 20, 0.7))
        goodput(iperf)
        yield f"moved under TCP, and matched after {list(matched_after(pair, moved, shears))} s"
    with Pair(folder, "--waveform", "ofdm", own=echoes(folder)[2]) as pair:
        yield f"OFDM: {goodput(pair.iperf(seconds)) / 1e3:.0f} kbit/s"


def case_cut(folder, seconds):
    for name, flags in ("two frequencies", ()), ("one frequency", ONE_FREQUENCY):
        with Pair(folder, "--snr", 25, *flags, loss=0) as pair:
            iperf, ping = pair.iperf(8), pair.ping(8)
            for pause, loss in (1, 1), (5, 0):
                time.sleep(pause)
                pair.relays[0].loss = pair.relays[1].loss = loss
            back = time.time()
            goodput(iperf)
            first = min(date for date, _ in replies(ping) if date > back)
            full = (e for e in pair.log(2) if e["unix_time"] > back and e["length"] > 1400)
            tcp = next(full)["unix_time"] - back
            yield f"{name}: after the cut, ping in {first - back:.2f} s and TCP in {tcp:.2f} s"
            for id in 1, 2:
                ping = pair.ping(2.5, 0.05, 3 - id)
                pair.stop(id, signal.SIGKILL)
                began = time.time()
                pair.start(id)
                first = min(date for date, _ in replies(ping) if date > began + 0.1)
                yield f"{name}: ping {first - began:.2f} s after node {id}'s process began again"


def case_hour(folder, seconds):
    """A full link at 1 MS/s, on a simulated clock and with no samples."""
    from node_air import Air

    air, sizes = Air(loss=0.05, damage=0.05), []
    air.keeps = False
    for _ in range(6):
        for _ in range(6000):
            air.offer(1, *[bytes(1500)] * 17), air.offer(2, *[bytes(60)] * 8), air.run(0.1)
        sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6)
    count = air.nodes[2].counts.delivered
    yield f"{count:,} datagrams; MB after each ten minutes: {np.round(sizes, 1).tolist()}"


def case_copy(folder, seconds):
    files, _, flags = echoes(folder)
    data = random.Random(0).randbytes(1_000_000)
    with Pair(folder, own=flags) as pair:
        move = threading.Timer(2, write_echo, (files[0], 5, -0.5))
        began = time.monotonic()
        move.start()
        copy = pair.copy(data)
        is_same = hashlib.sha256(copy).digest() == hashlib.sha256(data).digest()
        yield f"{len(copy):,} bytes in {time.monotonic() - began:.1f} s; the same: {is_same}"
        move.join()


def case_zeromq(folder, seconds):
    """Samples that come after a pause, through GNU Radio's own source."""
    import zmq
    from gnuradio import zeromq

    for sleep_ms in None, 1:
        with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
            socket.bind(f"ipc://{folder}/plain")
            source, sink = zeromq.pull_source(8, 1, f"ipc://{folder}/plain"), blocks.null_sink(8)
            if sleep_ms:
                source.set_blkd_input_timer_value(sleep_ms)
            top, times = gr.top_block(), []
            top.connect(source, sink)
            top.start()
            for number in range(1, 9):
                time.sleep(0.1 + 0.35 * number / 9)
                began = time.monotonic()
                socket.send(bytes(8))
                wait_for(lambda: sink.nitems_read(0) == number)  # noqa: B023
                times.append(round(1e3 * (time.monotonic() - began)))
            top.stop(), top.wait()
        yield f"the scheduler sleeps {sleep_ms or 250} ms: one way takes {times} ms"


if __name__ == "__main__":
    cases = {name[5:]: case for name, case in globals().items() if name.startswith("case_")}
    seconds = next((int(word) for word in sys.argv[1:] if word.isdigit()), 5)
    if reason := why_not():
        sys.exit(reason)
    for name in [word for word in sys.argv[1:] if not word.isdigit()] or cases:
        with tempfile.TemporaryDirectory() as folder:
            for line in cases[name](folder, seconds):
                print(f"{name:7}{line}", flush=True)
