# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes that go missing cost the burst that they were in, and no other."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._session.listening import byte_slips
from recorded import noise, piped, recorded
from transfers import content, ddwave_here, log_of

LINK = ddwave.Link(ddwave.Waveform(256), 32, "16qam", "3/4")
BURST = LINK.burst_length(1500)
SIZES = {"cu8": 2, "cs8": 2, "cs16": 4, "cf32": 8}
MISSING = "part of a sample is missing"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bursts(count, gap=0):
    return np.concatenate(
        [np.pad(LINK.encode(content(1500, k), k), (0, gap)) for k in range(count)]
    )


def stored(air, format, lost=()):
    """`lost` has (sample, bytes)."""
    parts = (air + noise(len(air), 0.01)).view(np.float32)
    scale, zero, kind = {"cu8": (127, 127.5, "u1"), "cs8": (127, 0, "i1")}.get(
        format, (32767, 0, "<i2")
    )
    data = bytearray(parts if format == "cf32" else np.rint(parts * scale + zero).astype(kind))
    for sample, count in sorted(lost, reverse=True):
        del data[(at := int(sample) * SIZES[format]) : at + count]
    return bytes(data)


def heard(data, format, *flags, pipe=False):
    """Return the position of each good packet, by its number."""
    words = ["rx", "--out", "out", "--log", "log", "--format", format, *flags, "--from"]
    if pipe:
        with piped(data) as source:
            ddwave_here(*words, source)
    else:
        Path("a.raw").write_bytes(data)
        ddwave_here(*words, "a.raw")
    return {e["sequence"]: e["position"] for e in log_of(Path("log")) if e["status"] == "ok"}


@pytest.mark.parametrize(
    ("format", "count", "pipe"),
    [("cu8", 1, False), ("cu8", 1, True), ("cs8", 3, False), ("cs16", 2, True)]
    + [("cs16", count, False) for count in (1, 2, 3)]
    + [("cf32", count, False) for count in (1, 4, 6)],
)
def test_what_follows_is_read(format, count, pipe, capfd):
    found = heard(stored(bursts(6), format, [(2.5 * BURST, count)]), format, pipe=pipe)
    assert found == pytest.approx({k: k * BURST for k in (0, 1, 3, 4, 5)}, abs=1)
    said = capfd.readouterr().err
    assert said.count(MISSING) == 1
    assert "inverted" not in said


@pytest.mark.parametrize(
    ("places", "lost"), [([0], []), ([1.5, 5.5], [1, 5]), ([6.5], [6])], ids=str
)
@pytest.mark.parametrize("inverted", [False, True])
def test_at_the_start_twice_and_at_the_end(places, lost, inverted, capfd):
    air = np.pad(bursts(8), (100, 0))
    data = stored(air.conj() if inverted else air, "cu8", [(at * BURST, 1) for at in places])
    assert list(heard(data, "cu8")) == [k for k in range(8) if k not in lost]
    assert ("inverted" in capfd.readouterr().err) == inverted


@pytest.mark.parametrize("offset", [0, 200e3, -600e3])
def test_at_the_rate_of_an_rtl_sdr(offset):
    data = stored(recorded(2.4e6, offset, bursts(5)), "cu8", [(2.4 * 1.5 * BURST, 1)])
    flags = "-s", "2.4M", "--symbol-rate", "500k", "--offset", offset
    assert {*heard(data, "cu8", *flags)} >= {0, 2, 3, 4}


@pytest.mark.parametrize("gap", [0, 40_000])
def test_once_the_checks_are_sparse(gap, monkeypatch):
    monkeypatch.setattr(byte_slips, "CLOSE_CHECKS", 2)
    count = 20 if gap else 70
    data = stored(bursts(count, gap), "cu8", [(12 * (BURST + gap) + BURST / 2, 1)])
    assert list(heard(data, "cu8")) == [k for k in range(count) if k != 12]


@pytest.mark.parametrize("level", [0, 0.1, 0.3])
def test_whole_recordings_are_left_alone(level, capfd):
    """The low bytes of 8-bit samples in 16 bits look like quiet samples, one byte on."""
    air = bursts(4, 3000) + noise(4 * (BURST + 3000), level)
    small = np.frombuffer(stored(air.clip(-0.7, 0.7) / 2, "cs8"), "i1")
    wide = np.rint(small / 128 * 32767).astype("<i2")
    heard(wide.tobytes() + b"\0", "cs16", "--record", "copy.cs16")
    assert Path("copy.cs16").read_bytes() == wide.tobytes()
    assert MISSING not in capfd.readouterr().err


def test_long_bursts_with_no_gaps(monkeypatch):
    monkeypatch.setattr(byte_slips, "CLOSE_CHECKS", 2)
    link = ddwave.Link(ddwave.Waveform(256), 32, "bpsk")
    air = np.concatenate([link.encode(content(3000), k) for k in range(6)])
    assert list(heard(stored(air, "cu8", [(len(air) * 0.55, 1)]), "cu8")) == [0, 1, 2, 4, 5]
