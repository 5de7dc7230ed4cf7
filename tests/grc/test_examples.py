# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs and block definitions, through GRC's own compiler."""

import inspect
import logging
import re
import runpy
import socket
import sys

import numpy as np
import pmt
import pytest
import yaml
from flow import running
from gnuradio import blocks, ddwave, gr
from screen import TESTS, drag, graph, grcc, offscreen, spin

EXAMPLES = sorted((TESTS.parent / "examples").glob("*.grc"))
LOADED = []  # a window must outlive its function probes, which never stop

# For each block, settings that GRC must refuse. Together they trip every assert.
BAD_PATHS = ["[]", "[(-1, 0)]", "[(0, float('nan'))]", "[(0,)]"]
BAD_NOISE = [-1, "float('nan')", "float('inf')"]
BAD_FRAME = {"n": [1], "cp_len": [257], "blocks": [0, 4000], "sps": [1]}
BAD_PADS = {"pad_before": [-1], "pad_after": [2**25]}
REFUSED = {
    "waveform": {"n": [1, 2**17], "d": [0, 5], "gamma": ["[1, 1]"]},
    "modulator": {"waveform": [256], "cp_len": [-1, 257]},
    "cp_inserter": {"cp_len": [-1, 257]},
    "cp_remover": {"cp_len": [-1, 257]},
    "channel": {"paths": BAD_PATHS, "noise_voltage": BAD_NOISE, "seed": [-1]},
    "demodulator": {
        "cp_len": [257],
        "paths": [*BAD_PATHS[1:], "[(0, 0)] * 4097"],
        "noise_voltage": BAD_NOISE,
        "iterations": [-1, 1001],
        "start": [-1],
        "detector": ["mp"],
        "modulation": ["8psk"],
        "pilots": [5, "ddwave.Pilots.scattered(64)"],
    },
    "pilots": {"waveform": [256], "max_delay": [-1], "every": [1], "share": [1]},
    "pilot_inserter": {"pilots": [5]},
    "pilot_remover": {"pilots": [5]},
    "estimator": {
        "cp_len": [257],
        "pilots": ["ddwave.Pilots.scattered(64)", "ddwave.Pilots([0] * 256, [1] * 256)"],
        "max_delay": [-1],
        "max_bins": [-1, 100],
        "modulation": ["8psk"],
    },
    "known_symbols": {"length": [0], "modulation": ["8psk"]},
    "bit_error_counter": {"length": [0], "modulation": ["8psk"], "window": [-1]},
    "link": {
        "waveform": ["ddwave.Waveform(32)", "ddwave.Waveform(64, gamma=[1j] * 64)"],
        "cp_len": [257],
        "sps": [1, 17],
    },
    "transmitter": {"link": ["ddwave.Waveform(256)"], "queue_bytes": [8447]} | BAD_PADS,
    "framer": BAD_FRAME | BAD_PADS,
    "synchronizer": BAD_FRAME | {"samp_rate": [-1]},
    "known_packets": {
        "link": [256],
        "waveforms": ["['ofdm'] * 65"],
        "count": [0],
        "packet_size": [0],
    },
    "to_sound": {"link": [256], "carrier": [100]},
    "from_sound": {"link": [256], "carrier": [100]},
    "error_counter": {"link": [256], "period": [-1]},
    "receiver": {
        "link": ["ddwave.Waveform(256)"],
        "iterations": [-1],
        "samp_rate": [-1],
        "threads": [0],
        "antennas": [5],
    },
    "node": {"node_id": [2, 256], "link": [256], "samp_rate": [0]},
    "adapt": {"margin_db": [0], "hold": [0, 33]},
    "display": {
        "waveform": [256],
        "paths": BAD_PATHS[1:],
        "sps": [0],
        "max_delay": [0],
        "max_bins": [0],
    },
    "profile": {
        "samp_rate": [0],
        "max_doppler": [-1],
        "delay_spread": [-1],
        "spacing": [0],
        "seed": [-1],
    },
}


def wired():
    """Every block, with each setting that can change tied to a variable."""
    values = {"shear": 0, "echo": 1, "noise": 0, "steps": 0, "gap": 1, "run_of": 3, "on": True}
    wave, air = {"waveform": "wave"}, {"paths": "[(echo, 0)]", "noise_voltage": "noise"}
    drift = {"doppler_rate": "noise * 1e-9"}
    known = {"pilots": "known"}
    chain = ["zeros", "pilot_inserter", "modulator", "cp_inserter", "channel", "cp_remover"]
    chain += ["estimator", "demodulator", "pilot_remover", "drain"]
    return graph(
        *((name, "variable", {"value": value}) for name, value in values.items()),
        ("wave", "ddwave_waveform", {"beta": "shear"}),
        ("link", "ddwave_link", wave | {"code": "'3/4'"}),
        ("zeros", "blocks_null_source", {"vlen": 256}),
        ("known", "ddwave_pilots", wave | {"kind": "superimposed", "share": "gap / 10"}),
        ("pilot_inserter", "ddwave_pilot_inserter", known),
        ("pilot_remover", "ddwave_pilot_remover", known),
        ("estimator", "ddwave_estimator", wave | known),
        ("modulator", "ddwave_modulator", wave),
        ("cp_inserter", "ddwave_cp_inserter", wave),
        ("channel", "ddwave_channel", air | drift),
        ("cp_remover", "ddwave_cp_remover", wave),
        ("demodulator", "ddwave_demodulator", wave | air | known | {"iterations": "steps"}),
        ("drain", "blocks_null_sink", {"vlen": 256}),
        ("transmitter", "ddwave_transmitter", {"link": "link"}),
        ("receiver", "ddwave_receiver", {"link": "link", "iterations": "steps", "measure": "on"}),
        (
            "adapt",
            "ddwave_adapt",
            {"margin_db": "gap", "hold": "run_of", "enabled": "on", "rate": "on"},
        ),
        ("display", "ddwave_display", wave | {"paths": "[(echo, 0)]"}),
        connections=[
            *((a, "0", b, "0") for a, b in zip(chain, chain[1:])),
            ("transmitter", "0", "receiver", "0"),
            ("receiver", "pdus", "transmitter", "pdus"),
            ("receiver", "reports", "adapt", "reports"),
            ("adapt", "waveform", "transmitter", "waveform"),
        ],
    )


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    home = tmp_path_factory.mktemp("grc")
    (home / "wired.grc").write_text(yaml.safe_dump(wired()))
    grcc(home, *EXAMPLES, home / "wired.grc")
    return str(home)


def load(compiled, name):
    LOADED.append(runpy.run_path(f"{compiled}/{name}.py")[name]())
    LOADED[-1].show()
    if hasattr(LOADED[-1], "flowgraph_started"):  # the probes of a newer GRC wait for it
        LOADED[-1].flowgraph_started.set()
    return LOADED[-1]


class Tap(gr.basic_block):
    """Keeps what a message port sends, as Python values."""

    def __init__(self, top, block, port):
        super().__init__("tap", None, None)
        self.got = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.keep)
        top.msg_connect(block, port, self, "in")

    def keep(self, message):
        self.got.append(pmt.to_python(message))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_to_python(compiled, example):
    name = yaml.safe_load(example.read_text())["options"]["parameters"]["id"]
    with open(f"{compiled}/{name}.py") as program:
        assert "ddwave" in compile(program.read(), name, "exec").co_names


@offscreen
def test_chain_is_clean_only_with_the_matching_waveform(compiled):
    top = load(compiled, "chain")
    sinks = {name: blocks.vector_sink_c() for name in ("mapper", "ofdm_stream", "matched_stream")}
    for name, sink in sinks.items():
        top.connect(getattr(top, name), sink)

    def errors_db():
        start = top.mapper.nitems_written(0)  # of symbols that no block has seen yet
        spin(lambda: all(sink.nitems_read(0) > start + 8192 for sink in sinks.values()))
        sent, *got = (np.array(sink.data()[start : start + 8192]) for sink in sinks.values())
        return [10 * np.log10(np.mean(abs(each - sent) ** 2)) for each in got]

    with running(top):
        spin(lambda: sinks["mapper"].data())
        ofdm, matched = errors_db()
        assert ofdm > -12
        assert -24 < matched < -20
        top.set_delay(13), top.set_doppler(-1.3), top.set_snr_db(40)
        assert errors_db()[1] < -35
        top.set_mismatch(0.02)
        assert errors_db()[1] > -15
        top.set_iterations(16)
        assert errors_db()[1] < -25


@offscreen
def test_loopback_delivers_every_packet_while_its_settings_change(compiled):
    top = load(compiled, "packet_loopback")
    sent, got = Tap(top, top.source, "pdus"), Tap(top, top.receiver, "pdus")
    with running(top):
        spin(lambda: len(got.got) >= 3)
        top.set_modulation("16qam"), top.set_beta(0.051)
        spin(lambda: got.got[-1][0]["modulation"] == "16qam" and got.got[-1][0]["beta"] > 0.0505)
        spin(lambda: top.packets >= 4)
    assert [bytes(data) for _, data in got.got] == [bytes(d) for _, d in sent.got[: len(got.got)]]
    assert got.got[0][0]["snr_db"] == pytest.approx(top.snr_db, abs=1.5)
    delay, doppler, _ = got.got[0][0]["paths"][1]
    assert (delay, doppler * top.n) == pytest.approx((top.delay, top.doppler), abs=0.05)


@offscreen
def test_adaptive_loop_follows_a_dragged_path(compiled):
    top = load(compiled, "adaptive_loop")
    got, plane = Tap(top, top.receiver, "pdus"), top.display.widget()

    def clean_at(beta):
        meta = got.got[-1][0] if got.got else {"beta": np.inf}
        return abs(meta["beta"] - beta) < 0.003 and meta["evm_db"] < -19

    with running(top):
        spin(lambda: clean_at(0.6 / 8))
        drag(plane, (8, 0.6), (15, -1.2))
        spin(lambda: clean_at(-1.2 / 15))
        spin(lambda: np.linalg.norm(plane.drawn()["lattice"] - (15, -1.2), axis=1).min() < 0.1)
        assert np.allclose(plane.drawn()["estimates"][:2], [(0, 0), (15, -1.2)], atol=0.1)
        assert got.got[-1][0]["modulation"] in ("64qam", "256qam")
        top.set_snr_db(3)
        spin(lambda: got.got[-1][0]["modulation"] in ("bpsk", "qpsk"))


def latest_evm_db(top, sinks, change=lambda: None):
    """Of QPSK symbols that were sent after the change, against the nearest points."""
    change()
    start = top.mapper.nitems_written(0)
    spin(lambda: all(sink.nitems_read(0) > start + 16384 for sink in sinks))
    got = [np.array(sink.data()[start : start + 16384]) for sink in sinks]
    folded = [abs(each.real) + 1j * abs(each.imag) for each in got]
    return [10 * np.log10(np.mean(abs(each - 1j**0.5) ** 2)) for each in folded]


@offscreen
def test_open_loopback_learns_its_channel(compiled):
    top, sink = load(compiled, "open_loopback"), blocks.vector_sink_c()
    top.connect(top.to_stream, sink)
    top.throttle.set_sample_rate(4e6)
    with running(top):
        assert latest_evm_db(top, [sink])[0] < -23
        assert latest_evm_db(top, [sink], lambda: top.set_matched(0))[0] > -15
        spin(
            lambda: np.allclose(
                top.display.widget().drawn()["estimates"][1:2], [(8, 0.3)], atol=0.1
            )
        )


@offscreen
def test_the_embedded_equalizer_follows_a_phase_that_one_tap_misses(compiled):
    sys.path.append(compiled)  # GRC puts an embedded block beside the program
    top, sinks = load(compiled, "own_equalizer"), [blocks.vector_sink_c() for _ in range(2)]
    top.connect(top.one_tap, sinks[0])
    top.connect(top.own, sinks[1])
    top.throttle.set_sample_rate(4e6)
    with running(top):
        one_tap, own = latest_evm_db(top, sinks)
    assert own < min(-23, one_tap - 3)


@pytest.mark.parametrize(
    ("name", "evm_db", "ber"), [("otfs_pilots", -17, 1e-4), ("own_estimator", -12, 1e-2)]
)
@offscreen
def test_pilots_give_a_clean_constellation_in_fading(compiled, name, evm_db, ber):
    sys.path.append(compiled)
    top, sink = load(compiled, name), blocks.vector_sink_c()
    top.connect(top.to_stream, sink)
    with running(top):
        spin(lambda: top.counter.bits() > 1e5 and "bits wrong" in top._error_rate_label.text())
    got = np.array(sink.data())
    measured = 10 * np.log10(np.mean(abs(abs(got.real) + 1j * abs(got.imag) - 1j**0.5) ** 2))
    assert measured < evm_db, measured
    assert top.counter.ber() < ber, top.counter.summary()
    assert top.counter.lost() == 0


def headless(compiled, name, **parameters):
    return runpy.run_path(f"{compiled}/{name}.py")[name](**parameters)


def test_file_loopback_copies_a_file_and_ends(compiled, tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(12_345))
    files = {"source_file": str(tmp_path / "in"), "sink_file": str(tmp_path / "out")}
    headless(compiled, "file_loopback", **files).run()
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


def test_udp_loopback_keeps_each_datagram(compiled, rng):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as ours,
        socket.socket(type=socket.SOCK_DGRAM) as free,
    ):
        for each in ours, free:
            each.bind(("127.0.0.1", 0))
        theirs = free.getsockname()
        free.close()
        ours.settimeout(60)
        top = headless(
            compiled, "udp_loopback", in_port=str(theirs[1]), out_port=str(ours.getsockname()[1])
        )
        with running(top):
            for datagram in b"a", rng.bytes(8192), rng.bytes(1472):
                ours.sendto(datagram, theirs)
                assert ours.recv(65536) == datagram


@offscreen
def test_two_nodes_each_find_their_waveform(compiled):
    top = load(compiled, "two_nodes")

    def has_matched():
        status = top.node_1.status()
        shears = status.tx_link.waveform.beta, status.rx_link.waveform.beta
        return status.rx_datagrams and shears == pytest.approx((0.6 / 8, -0.4 / 13), rel=0.1)

    with running(top):
        spin(has_matched)
        spin(lambda: "round trip" in str(top.status))


def test_count_errors_finds_the_better_waveform(compiled):
    top = headless(compiled, "count_errors", count=4)
    top.run()
    assert [(row["packets"], row["lost"]) for row in top.counter.rows()] == [(4, 4), (4, 0)]


@offscreen
def test_asserts_refuse_bad_settings_and_pass_the_defaults():
    from gnuradio.grc.core.platform import Platform

    logging.disable()  # GRC logs a traceback for each variable that it cannot evaluate
    wanted = "install_prefix" in inspect.signature(Platform.Config).parameters  # as in conda-forge
    more = {"install_prefix": gr.prefix()} if wanted else {}
    platform = Platform(gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs(), **more)
    platform.build_library()

    def complaints(kind, **fields):
        flow = platform.make_flow_graph()
        rate = ("samp_rate", "variable", {"value": 1e6})
        flow.import_data(graph(rate, ("it", f"ddwave_{kind}", fields)))
        flow.rewrite()
        flow.validate()
        block = flow.get_block("it")
        return [m for part, m in block.iter_error_messages() if not part.is_port]

    assert {path.name for path in (TESTS.parent / "grc").iterdir()} == {
        f"ddwave_{kind}.block.yml" for kind in REFUSED
    }
    for kind, cases in REFUSED.items():
        assert complaints(kind) == [], kind
        said = []
        for key, values in cases.items():
            for value in values:
                said.append("\n".join(complaints(kind, **{key: value})))
                assert "Assertion" in said[-1], (kind, key, value)
        for rule in platform.blocks[f"ddwave_{kind}"].asserts:
            assert any(rule in each for each in said), (kind, rule)


@offscreen
def test_every_callback_reaches_its_block(compiled):
    top, calls = load(compiled, "wired"), {}

    class Spy:
        def __init__(self, name):
            self.name, self.block = name, getattr(top, name)

        def __getattr__(self, method):
            def call(value):
                getattr(self.block, method)(value)
                calls[self.name, method] = value

            return call

    declared = set()
    for kind in REFUSED.keys() - {"waveform", "link", "profile", "pilots"}:  # those are variables
        text = (TESTS.parent / "grc" / f"ddwave_{kind}.block.yml").read_text()
        callbacks = yaml.safe_load(text)["templates"].get("callbacks", [])
        declared |= {(kind, re.search(r"\.(set_\w+)", each)[1]) for each in callbacks}
        if callbacks:
            setattr(top, kind, Spy(kind))
    top.set_shear(0.25), top.set_echo(5), top.set_noise(0.5), top.set_steps(7)
    top.set_gap(2.5), top.set_run_of(6), top.set_on(False)

    wave = ddwave.Waveform(256, 1, 0.25)
    expected = {
        "set_waveform": wave,
        "set_link": ddwave.Link(wave, 32, "qpsk", "3/4"),
        "set_pilots": ddwave.Pilots.superimposed(256, 0.25),
        "set_paths": [(5, 0)],
        "set_noise_voltage": 0.5,
        "set_doppler_rate": 0.5e-9,
        "set_iterations": 7,
        "set_margin_db": 2.5,
        "set_hold": 6,
        "set_enabled": False,
        "set_measure": False,
        "set_rate": False,
    }
    assert calls == {key: expected[key[1]] for key in declared}
