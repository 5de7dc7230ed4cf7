# SPDX-License-Identifier: GPL-3.0-or-later
"""ddwave report, on logs of today and of earlier releases, whole or not."""

import gzip
import json
import logging
from pathlib import Path

import numpy as np
import pytest
from dense import gaussian
from gnuradio import ddwave
from known_runs import counted, losses, specified, table
from transfers import content, ddwave_here, packets, samples

SILENCED = 1, 2, 30, 31, 32, 33, 63, 64, 65, 72, 73, 74
LOST = [("a", 3, 24), ("b", 3, 24), ("c", 4, 24)]
# The keys of a line in release 1.1.0, which wrote none for a packet that it did not detect.
RELEASED = """status position snr_db frequency_offset paths model delay_spread doppler_spread n d
beta modulation code sequence samples clock_offset_ppm evm_db leakage iterations iteration_limit
length frequency_offset_hz"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The log and the table of a run with gaps."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("run"))
        x = np.concatenate([b * (slot not in SILENCED) for slot, b in enumerate(specified(72)[1])])
        counted(x + 0.15 * gaussian(np.random.default_rng(1), len(x)), "--log", "log", "-s", "2M")
        return Path("log").read_text(), Path("t.csv").read_text()


@pytest.fixture(autouse=True)
def log(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log").write_text(made[0])
    return made[0]


def edited(log, change, name="other"):
    lines = filter(None, (change(json.loads(line)) for line in log.splitlines()))
    Path(name).write_text("".join(json.dumps(line) + "\n" for line in lines))
    return name


def as_released(line):
    return line["status"] != "undetected" and {
        key: line[key] for key in RELEASED.split() if key in line
    }


def test_it_gives_the_table_that_rx_gave(made, capfd):
    assert ddwave_here("report", "log", "--csv", "t.csv") == 0
    assert Path("t.csv").read_text() == made[1]
    assert losses(table()) == losses(ddwave.report(Path("log"))) == LOST
    out, err = capfd.readouterr()
    assert ("4/24" in out, err) == (True, "")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").strip().encode(),
        lambda text: text.encode() + bytes(4096),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_as_an_editor_or_a_power_cut_leaves_it(log, saved, caplog):
    Path("other").write_bytes(saved(log))
    assert ddwave.report("other") == ddwave.report("log")
    assert not caplog.records


def test_a_log_that_was_cut_short_or_damaged(log, capfd):
    lines = log.splitlines(keepends=True)
    Path("cut").write_text("".join(lines[:39]) + lines[39][:100])
    assert ddwave_here("report", "cut", "--csv", "t.csv") == 0
    assert losses(table()) == [("a", 2, 13), ("b", 2, 13), ("c", 2, 12)]
    assert "cut short in line 40" in capfd.readouterr().err
    wrong = [
        {"snr_db": "high"},
        {"raw_errors": 10**9},
        {"beta": None},
        {"modes": [1], "names": [2]},
    ]
    bad = [json.dumps(json.loads(lines[5]) | each) + "\n" for each in wrong]
    Path("bad").write_text("".join([*lines[:9], *bad, "[]\n", "[" * 9999 + "\n", *lines[9:]]))
    assert ddwave_here("report", "bad", "--csv", "t.csv") == 0
    assert losses(table()) == LOST
    assert "leaving out 6 damaged lines, from line 10" in capfd.readouterr().err


def test_several_logs_add_up_and_follow_each_other(log):
    Path("again").write_text(log)
    Path("joined").write_text(log * 2)
    rows = ddwave.report(["log", "again"], points="p.csv")
    assert losses(rows) == [(name, 2 * lost, 48) for name, lost, _ in LOST]
    assert rows == ddwave.report("joined")
    last = json.loads(log.splitlines()[-3])["time"]
    times = [float(point["x"]) for point in table("p.csv") if point["against"] == "time"]
    assert 1.8 * last < max(times) < 2 * last
    one_tap = edited(log, lambda line: line | {"iteration_limit": 0})
    names = [row["waveform"] for row in ddwave.report(["log", one_tap])]
    assert names[::3] == ["a (LMMSE)", "a (one tap)"]


def test_a_packet_that_was_not_measured_adds_to_no_figure(log):
    def hurried(line):
        return line | {"measured": False, "snr_db": -50, "evm_db": 50} if line["slot"] % 2 else line

    kept = ddwave.report(edited(log, lambda line: line["slot"] % 2 == 0 and line))
    rows = ddwave.report(edited(log, hurried))
    assert losses(rows) == LOST
    for key in "measured", "snr_db", "evm_db", "raw_bits", "bits":
        assert [row[key] for row in rows] == [row[key] for row in kept]


def test_a_released_log_gives_its_losses_and_no_measurement(log, capfd):
    old = edited(log, as_released)
    lines = Path(old).read_text().splitlines(keepends=True)
    stray = json.loads(lines[20]) | {"status": "crc_failed", "sequence": 5, "samples": 9999}
    Path(old).write_text("".join([*lines[:21], json.dumps(stray) + "\n", *lines[21:]]))
    assert ddwave_here("report", old, "--csv", "t.csv", "--plot", "p.svg", "-s", "2M") == 0
    names = {"a": "ofdm", "b": "otfs:16x16", "c": "d=1,beta=0.25"}
    assert sorted(losses(table())) == sorted((names[name], *rest) for name, *rest in LOST)
    for row in table():
        assert (row["measured"], row["snr_db"], row["evm_db"], row["raw_ber"]) == ("0", "", "", "")
        assert float(row["quick_snr_db"]) == pytest.approx(7.4, abs=0.5)
    out, err = capfd.readouterr()
    assert ("~7." in out, "quick figures" in err) == (True, True)
    assert all(text in Path("p.svg").read_text() for text in ("quick SNR (dB)", "time (s)", "(Hz)"))
    both = ddwave.report(["log", old])
    assert [row["snr_db"] for row in both] == [row["snr_db"] for row in ddwave.report("log")] + [
        None
    ] * 3
    assert all(row["waveform"].endswith(" (quick)") for row in both[3:])


def test_the_log_of_a_file_counts_as_its_status_line(capfd, caplog):
    samples(packets(content(9000)), lose={1, 2, 5}).tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "-o", "out", "--log", "other") == 1
    assert "7 packets, 3 lost" in capfd.readouterr().err
    with caplog.at_level(logging.WARNING):
        assert losses(ddwave.report("other", plot="p.png")) == [("ofdm", 3, 10)]
    assert "for seconds, give the logs' samp_rate" in caplog.text


@pytest.mark.parametrize(("ending", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats_and_names_that_stay_text(log, ending, start):
    named = log.replace('"a"', '"$\\\\x$"').replace('"b"', '"=1"').replace('"c"', '"_\\u001b"')
    Path("other").write_text(named)
    rows = ddwave.report("other", plot=f"p.{ending}", points="p.csv", title="$\\y$")
    assert [row["waveform"] for row in rows] == ["$\\x$", "=1", "_\\x1b"]
    assert Path(f"p.{ending}").read_bytes().startswith(start)
    assert "'=1" in {point["waveform"] for point in table("p.csv")}


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("absent", 2, "absent: No such file"),
        ("t.csv", 2, "t.csv is no log"),
        ("log ./log", 2, "given twice"),
        ("log --csv log", 2, "would overwrite"),
        ("log --plot no/p.png", 2, "No such file"),
        ("empty --plot p.png", 1, "no packet in the logs"),
    ],
)
def test_bad_input(made, words, status, cause, capfd):
    Path("t.csv").write_text(made[1])
    Path("empty").touch()
    assert ddwave_here("report", *words.split()) == status
    assert cause in capfd.readouterr().err
    assert ({path.name for path in Path().iterdir()}, Path("log").read_text()) == (
        {"log", "t.csv", "empty"},
        made[0],
    )
