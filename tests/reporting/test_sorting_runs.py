# SPDX-License-Identifier: GPL-3.0-or-later
"""The count under any mix of restarts, gaps and strays, against the record of what was sent."""

import functools
import json
from collections import Counter

import pytest
from gnuradio.ddwave import Link, Waveform
from gnuradio.ddwave._counting.burst import judge
from gnuradio.ddwave._counting.count import Count
from gnuradio.ddwave._counting.plan import known_payload
from hypothesis import given, settings
from hypothesis import strategies as st

LINK = Link(Waveform(64), 8)
MARK = (1, 2**-24, "bpsk", "1/2")
MODES = {f"d={d}": (d, 0.0, "qpsk", "1/2") for d in (1, 2, 4, 8, 16)}
NAMES = {mode: name for name, mode in MODES.items()}
FATES = "ok", "measured", "hurried", "no header", "undetected"


@functools.cache
def length_of(mode, size):
    return Link(Waveform(64, *mode[:2]), 8, *mode[2:]).burst_length(size)


class Air:
    """Writes down what a receiver would report, and what the truth is."""

    def __init__(self):
        self.now, self.bursts, self.truth = 0, [], []

    def send(self, mode, slot, payload, fate, pause=0):
        length = length_of(mode, len(payload))
        entry = {"status": "header_failed", "position": self.now, "time": self.now, "n": 64}
        if fate in FATES[:3]:
            entry |= dict(zip(("d", "beta", "modulation", "code"), mode), waveform=NAMES.get(mode))
            entry |= {"sequence": slot % 65536, "samples": length, "measured": fate != "hurried"}
            entry["status"] = "ok" if fate == "ok" else "crc_failed"
        if fate != "undetected":
            self.bursts.append(
                judge(entry, len(payload) if "d" in entry else None, payload, LINK, 1)
            )
        self.now += max(length, pause)

    def announce(self, run, slot, total, size, names, fate, pause=0):
        plan = {"run": run, "total": total, "size": size, "modes": [MODES[n] for n in names]}
        text = json.dumps({"ddwave_test": 1, "slot": slot, **plan, "names": names})
        self.send(MARK, slot, text.encode(), fate, pause)

    def run(self, run, total, size, names, fate_of, pause=0, before=lambda slot: None):
        slot = done = closings = 0
        while closings < 3:
            before(slot)
            if slot % 64 == 0 or done == total:
                closings += done == total
                self.announce(run, slot, total, size, names, fate_of(slot), pause)
            else:
                name, fate = names[done % len(names)], fate_of(slot)
                self.truth.append((run, slot, name, fate == "ok"))
                self.send(MODES[name], slot, known_payload(slot, size), fate, pause)
                done += 1
            slot += 1

    def stray(self, kind, slot, size, name):
        """Someone else's burst. It takes the time that a collision would have left it: none."""
        now = self.now
        if kind == "announcement":
            self.announce("theirs", 64 * (slot % 500 + 2), None, size, [name], "ok")
        elif kind == "test packet":
            self.send(MODES[name], slot, known_payload(slot, size + 1), "ok")
        else:
            self.send(MODES[name], slot, bytes(size), kind)
        self.now = now

    def counted(self):
        lines = []
        count = Count(1, lines.append)
        for number, burst in enumerate(self.bursts):
            count.take(burst)
            if number % 97 == 0:
                count.rows()  # looking must change nothing
        count.finish(self.now)
        return count.rows(), lines

    def check(self):
        rows, lines = self.counted()
        packets = [line for line in lines if line["role"] == "packet"]
        logged = [(p["run"], p["slot"], p["waveform"], p["status"] == "ok") for p in packets]
        assert logged == self.truth
        sent, lost = (
            Counter(t[2] for t in self.truth),
            Counter(t[2] for t in self.truth if not t[3]),
        )
        assert {r["waveform"]: (r["lost"], r["packets"]) for r in rows if r["packets"]} == {
            name: (lost[name], sent[name]) for name in sent
        }
        assert sum(line["status"] != "undetected" for line in lines) == len(self.bursts)
        return lines


names = st.lists(st.sampled_from(list(MODES)), min_size=1, max_size=5, unique=True)
slots, sizes = st.integers(0, 200), st.sampled_from([20, 100, 1000])
strays = st.tuples(
    st.sampled_from(["ok", "hurried", "no header", "test packet", "announcement"]),
    st.one_of(slots, st.integers(0, 65535)),
    sizes,
    st.sampled_from(list(MODES)),
)
runs = st.fixed_dictionaries(
    {
        "total": st.integers(1, 200),
        "size": sizes,
        "names": names,
        "pause": st.sampled_from([0, 0, 100_000]),
        "rest": st.sampled_from([0, 5000, 10**8]),
        "outages": st.lists(
            st.tuples(slots, st.integers(1, 130), st.sampled_from(FATES[1:])), max_size=4
        ),
        "strays": st.dictionaries(slots, strays, max_size=4),
        "clear": st.integers(0, 6),
    }
)


@settings(max_examples=100)
@given(st.lists(runs, min_size=1, max_size=3))
def test_any_mix_of_restarts_gaps_and_strays(drawn):
    """Of each run, one announcement is heard at least."""
    air = Air()
    for number, run in enumerate(drawn):
        end = run["total"] + (run["total"] + 62) // 63
        announcements = [*range(0, end, 64), end, end + 1, end + 2]
        clear = announcements[run["clear"] % len(announcements)]

        def fate_of(slot, run=run, clear=clear):
            fates = [fate for first, count, fate in run["outages"] if 0 <= slot - first < count]
            return fates[0] if fates and slot != clear else "ok"

        def before(slot, run=run):
            if slot in run["strays"]:
                air.stray(*run["strays"][slot])

        air.now += run["rest"]
        air.run(str(number), run["total"], run["size"], run["names"], fate_of, run["pause"], before)
    air.check()


@pytest.mark.parametrize("outage", [40_000, 70_000])
def test_an_outage_longer_than_the_sequence_numbers_can_tell(outage):
    air = Air()
    air.run(
        "r", outage + 200, 20, list(MODES), lambda s: "undetected" if 0 <= s - 70 < outage else "ok"
    )
    air.check()


def test_an_undetected_packet_is_logged_at_its_time():
    heard, air = Air(), Air()
    for each, fate in (heard, "ok"), (air, "undetected"):
        each.now = 12345
        each.run(
            "r",
            150,
            100,
            ["d=1", "d=2"],
            lambda s, f=fate: "ok" if 20 < s < 50 or 80 < s < 99 else f,
        )
    air.bursts = [*air.bursts, heard.bursts[-1]]
    for line, wanted in zip(
        *([x for x in each.check() if x["role"] == "packet"] for each in (air, heard))
    ):
        assert line["time"] == pytest.approx(wanted["time"], abs=wanted["samples"] / 4)
