# SPDX-License-Identifier: GPL-3.0-or-later
"""The node's protocol, on a clock that the tests pass in."""

import gc
import pickle
import random
import statistics
import sys
import types

import pytest
from gnuradio import ddwave
from gnuradio.ddwave._node.protocol.wire import WINDOW_BYTES, Choice
from hypothesis import given, settings
from hypothesis import strategies as st
from node_air import FAST, FRAME, KEY, Air, header_of

BOTH = pytest.mark.parametrize("turns", [False, True], ids=["two frequencies", "one frequency"])
SEEDS, SHARES = st.integers(0, 2**32), st.sampled_from([0, 0.05, 0.2])


def datagrams(rng, count, label=0):
    sizes = (rng.choice([0, 1, 40, 40, 300, 1500, 1500, 9000]) for _ in range(count))
    return [bytes([label, i % 256, i // 256]) + rng.randbytes(n) for i, n in enumerate(sizes)]


def exchange(air, sent, every):
    for pair in zip(sent[1], sent[2]):
        air.offer(1, pair[0]), air.offer(2, pair[1])
        air.run(every)


def is_in_order_among(got, sent):
    rest = iter(sent)
    return all(datagram in rest for datagram in got)


@settings(max_examples=40)
@given(SEEDS, SHARES, SHARES, SHARES, st.sampled_from([0, 0.1]), st.booleans(), st.booleans())
def test_every_datagram_arrives_once_and_in_order(seed, loss, damage, copies, jitter, turns, keyed):
    key = KEY if keyed else None
    air = Air(seed, loss, damage, copies, jitter, takes_turns=turns, key=key, lifetime=60)
    air.until_up()
    sessions = [node.counts.sessions for node in air.nodes.values()]  # a lost hello can add one
    sent = {id: datagrams(air.rng, 25, id) for id in (1, 2)}
    exchange(air, sent, 0.3)
    air.run(60, lambda: all(node.counts.acknowledged == 25 for node in air.nodes.values()))
    assert air.got == {1: sent[2], 2: sent[1]}
    assert [node.counts.sessions for node in air.nodes.values()] == sessions


@BOTH
@pytest.mark.parametrize("seed", range(3))
def test_with_a_fifth_lost_each_way_the_defaults_drop_nothing(turns, seed):
    air = Air(seed, loss=0.2, takes_turns=turns)
    air.until_up()
    sent = {id: [air.rng.randbytes(600) for _ in range(400)] for id in (1, 2)}
    exchange(air, sent, 0.02)
    air.run(3)
    assert air.got == {1: sent[2], 2: sent[1]}
    assert air.nodes[1].counts.retries >= air.nodes[2].counts.peer_retries > 5
    assert air.collisions == 0


@settings(max_examples=30)
@given(SEEDS, SHARES, SHARES, st.booleans(), st.lists(st.sampled_from([1, 2]), max_size=6))
def test_restarts_repeat_nothing_and_traffic_goes_on(seed, loss, copies, turns, restarts):
    air = Air(seed, loss, copies=copies, jitter=0.05, takes_turns=turns)
    sent = {1: [], 2: []}
    for number, id in enumerate(restarts):
        more = {each: datagrams(air.rng, air.rng.randrange(8), number) for each in (1, 2)}
        exchange(air, more, air.rng.choice([0.001, 0.02, 0.2]))
        sent = {each: sent[each] + more[each] for each in (1, 2)}
        air.start(id)
    air.run(3), air.until_up()
    air.offer(1, b"last"), air.offer(2, b"last")
    air.run(5)
    for id in 1, 2:
        assert air.got[3 - id][-1] == b"last"
        assert is_in_order_among(air.got[3 - id][:-1], sent[id])


@BOTH
@pytest.mark.parametrize("event", ["cut", "cut one way", "restart 1", "restart 2"])
def test_traffic_flows_again_within_a_second(turns, event):
    air = Air(takes_turns=turns)
    air.until_up(0.5), air.run(1)
    if event.startswith("cut"):
        air.loss = {1: 1, 2: event == "cut"}
        air.offer(1, b"stale"), air.run(4), air.offer(1, b"held"), air.run(1)
        assert not air.nodes[1].is_up
        assert air.nodes[1].choice == ((1, 0), "bpsk", "ldpc-1/3")
        air.loss = {1: 0, 2: 0}
        assert air.run(1, lambda: air.got[2]) < 1
        assert air.got[2] == [b"held"]
        assert (air.nodes[1].counts.expired, air.nodes[2].counts.skipped) == (1, 1)
    else:
        air.start(int(event[-1]))
        air.until_up(1)
    air.run(0.5), air.offer(1, b"one"), air.offer(2, b"two"), air.run(0.1)
    assert (air.got[2][-1], air.got[1]) == (b"one", [b"two"])
    assert air.nodes[1].choice == FAST


def test_a_datagram_that_is_given_up_frees_those_behind_it():
    air = Air(lifetime=0.04)
    air.until_up(), air.run(1)
    air.loss[1] = 1
    air.offer(1, b"lost"), air.run(0.03)
    air.loss[1] = 0
    air.offer(1, b"behind"), air.run(1)
    assert air.got[2] == [b"behind"]
    assert (air.nodes[1].counts.expired, air.nodes[2].counts.skipped) == (1, 1)


def test_the_numbers_of_datagrams_and_acknowledgements_wrap_around():
    air = Air(1, loss=0.1, copies=0.1, jitter=0.03, lifetime=60)
    air.until_up()
    for node in air.nodes.values():  # as if there had been so many control packets
        node._out.number += 65500
    sent = [number.to_bytes(3, "big") for number in range(67000)]
    for first in range(0, len(sent), 400):
        air.offer(1, *sent[first : first + 400])
        air.run(10, lambda: len(air.got[2]) > first)  # noqa: B023
    air.run(2)
    assert air.got[2] == sent
    assert air.nodes[1]._out.acked > 65536 + 100


def test_large_datagrams_are_cut_up_and_small_ones_share_a_burst():
    air = Air()
    air.until_up(), air.run(0.5)
    for sent, bursts in ([b"%d" % i for i in range(100)] + [b""], 1), ([bytes(65535)], 9):
        air.sent[1].clear(), air.got[2].clear()
        air.offer(1, *sent), air.run(1)
        assert air.got[2] == sent
        assert sum(len(burst.payload) > 42 for burst in air.sent[1]) == bursts
    with pytest.raises(ValueError, match="at most 65,535"):
        air.offer(1, bytes(65536))


@pytest.mark.parametrize(("turns", "share", "wait"), [(False, 0.9, 0.12), (True, 0.7, 0.2)])
def test_a_sender_that_halves_its_window_fills_the_link_and_keeps_the_queue_short(
    turns, share, wait
):
    air = Air(takes_turns=turns)
    air.until_up()
    window, offered, seen, shed, waits = 10.0, 0, 0, 0, []
    for _ in range(4000):
        for datagram in air.got[2][seen:]:
            waits.append(air.now - pickle.loads(datagram))
            window, seen = window + 1 / window, seen + 1
        if air.nodes[1].counts.shed > shed:
            window, shed = 0.7 * window, air.nodes[1].counts.shed
        while offered - seen - shed < window:
            air.offer(1, pickle.dumps(air.now).ljust(1500))
            offered += 1
        air.run(0.005)
    most = 8192e6 / ddwave.Link(FRAME.waveform, 32, *FAST.mode).burst_length(8192)
    assert seen * 1500 / 20 > share * most
    assert shed > 0
    assert statistics.median(waits[len(waits) // 2 :]) < wait
    assert air.collisions == 0


@pytest.mark.parametrize(
    ("n", "cp_len", "rate", "delay"),
    [(64, 0, 1e6, 0.003), (4096, 512, 1e6, 0.003), (256, 32, 16e3, 0.1), (256, 32, 2e7, 0.3)],
)
@BOTH
def test_other_frames_rates_and_delays_need_no_setting(n, cp_len, rate, delay, turns):
    frame = ddwave.Link(ddwave.Waveform(n), cp_len)
    air = Air(loss=0.05, delay=delay, frame=frame, samp_rate=rate, takes_turns=turns)
    air.until_up(100)
    sent = datagrams(air.rng, 10)
    air.offer(1, *sent)
    air.run(300, lambda: len(air.got[2]) == 10)
    assert air.got[2] == sent


def test_when_no_data_gets_through_it_falls_back_by_itself():
    class Deaf(Air):
        def hear(self, id, burst, fate):
            if burst.link.modulation == "bpsk":
                super().hear(id, burst, fate)

    air = Deaf()
    air.until_up(), air.run(0.5)
    air.offer(1, bytes(200)), air.offer(2, bytes(201)), air.run(2)
    assert air.got == {1: [bytes(201)], 2: [bytes(200)]}


def test_what_is_fixed_holds_for_all_data():
    air = Air(fixed=Choice((4, 1.0), None, "ldpc-2/3"))
    air.until_up(), air.run(0.5)
    air.offer(1, bytes(10)), air.run(0.1), air.offer(1, bytes(20000)), air.run(1)
    links = [burst.link for burst in air.sent[1] if len(burst.payload) > 50]
    assert {(link.waveform.d, link.code) for link in links} == {(4, "ldpc-2/3")}
    assert {link.modulation for link in links} >= {"qpsk", "256qam"}
    assert air.nodes[2].peer_fixed == ((4, 1), None, "ldpc-2/3")


@BOTH
@pytest.mark.parametrize("restarted", [(), (1,), (2,), (1, 2)])
def test_a_recording_of_the_air_is_refused_and_disturbs_nothing(turns, restarted):
    air = Air(takes_turns=turns)
    air.until_up()
    exchange(air, {1: [b"old"] * 40, 2: [b"old"] * 40}, 0.02)
    air.run(0.5)
    recorded = {id: list(bursts) for id, bursts in air.sent.items()}
    air.got = {1: [], 2: []}

    def replay():
        for id, bursts in recorded.items():
            for burst in bursts * 2:
                air.hear(3 - id, burst, {"damaged": False})
                air.run(0.003)

    air.loss = {1: 1, 2: 1}
    for id in restarted:
        air.start(id)
    replay()
    assert [air.nodes[id].counts.sessions for id in restarted] == [0] * len(restarted)
    air.loss = {1: 0, 2: 0}
    air.run(2), air.until_up()
    sessions = [node.counts.sessions for node in air.nodes.values()]
    air.offer(1, b"new"), replay(), air.run(1)
    assert air.got == {1: [], 2: [b"new"]}
    assert [node.counts.sessions for node in air.nodes.values()] == sessions
    counts = air.nodes[2].counts
    assert counts.replayed + counts.forged >= 2 * (len(recorded[1]) - 3)


@pytest.mark.parametrize(("key", "why"), [(bytes(32), "another key"), (None, "no key")])
def test_a_peer_without_the_key_does_not_get_in(key, why):
    air = Air()
    air.start(2, key=key)
    air.offer(2, b"let me in"), air.run(3)
    assert (air.got[1], air.nodes[1].is_up, air.nodes[1].mismatch) == ([], False, why)
    assert air.nodes[1].counts.forged > 10


def test_a_change_of_any_bit_and_a_reflection_are_refused():
    air = Air()
    air.until_up()
    air.loss[1] = 1
    air.offer(1, b"secret"), air.run(0.02)
    burst = next(burst for burst in air.sent[1] if b"secret" in burst.payload)
    number, size = int.from_bytes(burst.payload, "big"), len(burst.payload)
    for bit in range(8 * size):
        changed = (number ^ 1 << bit).to_bytes(size, "big")
        assert air.nodes[2].hear(changed, header_of(burst), air.now).kind in ("foreign", "forged")
    mirrored = burst.payload[:2] + bytes([2, 1]) + burst.payload[4:]
    assert air.nodes[1].hear(mirrored, header_of(burst), air.now).kind == "forged"
    assert air.nodes[1].hear(burst.payload, header_of(burst), air.now).kind == "own"
    assert air.nodes[2].hear(burst.payload, header_of(burst), air.now) == ("data", (b"secret",))


def size_of(thing):
    """The bytes of all the data that `thing` can reach."""
    seen, waiting, total = set(), [thing], 0
    while waiting:
        each = waiting.pop()
        is_code = isinstance(each, (type, types.ModuleType, types.FunctionType, random.Random))
        if id(each) not in seen and not is_code:
            seen.add(id(each))
            total += sys.getsizeof(each)
            waiting += gc.get_referents(each)
    return total


def test_memory_stays_flat_for_an_hour():
    """The link is slow, so that the hour is cheap. `node_cases.py hour` runs one at 1 MS/s."""
    air, sizes = Air(loss=0.1, damage=0.05, copies=0.05, samp_rate=4e4), []
    air.keeps = False
    for minute in range(60):
        air.loss[1] = 1 if minute % 10 == 3 else 0.1
        if minute % 20 == 7:
            air.start(2)
        for _ in range(60):
            air.offer(1, *datagrams(air.rng, 4)), air.offer(2, bytes(50)), air.run(1)
        sizes.append(size_of(air.nodes[1]) + size_of(air.nodes[2]))
    assert air.nodes[1].counts.acknowledged > 5000
    assert max(sizes[30:]) < 1.25 * max(sizes[:30]) < 2 * WINDOW_BYTES
