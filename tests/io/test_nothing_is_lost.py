# SPDX-License-Identifier: GPL-3.0-or-later
"""A full disk, an interruption or a stray packet costs nothing that was there."""

import copy
import errno
import io
import json
import os
import re
import shutil
import tarfile
from pathlib import Path

import pytest
from gnuradio import ddwave
from transfers import content, ddwave_here, packets, samples

DATA = content(1500)
AIR = samples(packets(DATA))
FULL = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    AIR.tofile("a.cf32")


def failing(error, after=0):
    """Return a function that does nothing `after` times, and then raises."""
    calls = iter(range(after))

    def fail(*_, **__):
        if next(calls, None) is None:
            raise copy.copy(error)

    return fail


@pytest.mark.parametrize(
    ("name", "error", "status"),
    [("r.sigmf", FULL, 2), ("r.sigmf.xz", KeyboardInterrupt(), 130), ("r.sigmf.zip", FULL, 2)],
)
def test_the_samples_outlive_a_failed_packing(name, error, status, monkeypatch, capfd):
    Path(name).write_text("the older archive")
    monkeypatch.setattr(shutil, "copyfileobj", failing(error))
    monkeypatch.setattr(tarfile, "copyfileobj", failing(error))
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out", "--record", name) == status
    kept = re.search("samples are kept in (.*), with", capfd.readouterr().err)[1]
    assert Path(kept).read_bytes() == AIR.tobytes()
    assert Path(name).read_text() == "the older archive"
    assert Path("out").read_bytes() == DATA
    assert ddwave.receive_file(kept, "again").whole
    assert not list(Path().glob(".ddwave-*"))


def test_metadata_stays_whole_when_the_disk_fills(monkeypatch, capfd):
    Path("in").write_bytes(DATA)
    monkeypatch.setattr(os, "fsync", failing(FULL, after=1))
    assert ddwave_here("tx", "in", "--to", "r.sigmf-meta", "--n", 128) == 2
    assert "No space left on device; the samples are kept in r.sigmf-data" in capfd.readouterr().err
    assert json.loads(Path("r.sigmf-meta").read_text())["global"]["ddwave:link"]["n"] == 128
    assert not list(Path().glob(".ddwave-*"))


@pytest.mark.parametrize(
    "line",
    [
        "ber --channel awgn --snr 0 --workers 1 --csv old.csv",
        "ber --channel awgn --snr 0 --workers 1 --plot old.svg",
        "rx --from a.cf32 --out - --trace old.npz -s 1M",
        "rx --from a.cf32 --out old.bin",
    ],
)
def test_a_result_that_cannot_be_written_leaves_the_old_one(line, monkeypatch, capfdbinary):
    (old,) = re.findall(r"old\.\w+", line)
    Path(old).write_text("older")
    monkeypatch.setattr(os, "fsync", failing(FULL))
    assert ddwave_here(*line.split()) == 2
    assert b"No space left" in capfdbinary.readouterr().err
    assert Path(old).read_text() == "older"
    assert sorted(os.listdir()) == ["a.cf32", old]


def test_what_arrived_before_the_disk_filled_is_kept(monkeypatch, capfd):
    write = os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda *what: failing(FULL)() if what[2] else write(*what))
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out") == 2
    assert "out: No space left on device" in capfd.readouterr().err
    assert Path("out").read_bytes() == DATA[:1000]


def test_a_table_that_cannot_be_saved_is_still_shown(monkeypatch, capfd):
    assert ddwave_here("tx", "--test", "--count", 2, "--to", "a.cf32") == 0
    monkeypatch.setattr(os, "fsync", failing(FULL))
    assert ddwave_here("rx", "--test", "--from", "a.cf32", "--csv", "t.csv") == 2
    assert re.search(r"ofdm +0/2 .*t\.csv: No space left", capfd.readouterr().err, re.DOTALL)


@pytest.mark.parametrize(("flag", "link"), [("--record", "r.sigmf.gz"), ("--trace", "t.npz")])
def test_replacing_keeps_a_link_and_the_permissions(flag, link):
    Path("real").write_text("older")
    os.chmod("real", 0o640)
    os.symlink("real", link)
    assert ddwave_here("rx", "--from", "a.cf32", "-s", "1M", "--out", "out", flag, link) == 0
    assert Path("real").read_bytes() != b"older"
    assert os.stat("real").st_mode & 0o777 == 0o640
    assert Path(link).is_symlink()


def stray(offset, size):
    return b"DF\1\0stranger" + offset.to_bytes(6, "big") + size.to_bytes(6, "big") + b"x"


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (stray(2**43, 2**48 - 1), "the limit is 1 TB"),
        (stray(2**43, 2**44), "the limit is 1 TB"),
        (stray(10**10, 2**48 - 1), "the disk has 1 GB free"),
        (stray(5, 10**10), "10,000,000,000 bytes or more, since the disk has 1 GB free"),
    ],
    ids=["far stream", "far file", "stream", "file"],
)
def test_a_file_that_cannot_be_kept_is_refused_and_spoils_no_other(
    packet, words, monkeypatch, capfd
):
    usage = shutil.disk_usage(".")._replace(free=10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    samples([packet]).tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out") == 1
    assert words in capfd.readouterr().err
    assert os.listdir() == ["a.cf32"]
    samples([packet, *packets(DATA)]).tofile("a.cf32")
    assert ddwave.receive_file("a.cf32", "out").whole


@pytest.mark.parametrize(
    "text", [b"no JSON", b'{"global": {}}', b'{"global": {"core:dataset": "\\u001b[2J\\u009b"}}']
)
def test_names_in_a_recording_put_no_codes_on_the_terminal(text):
    member = tarfile.TarInfo("\x1b]0;title\x07\n.sigmf-meta")
    member.size = len(text)
    with tarfile.open("a.sigmf", "w") as tar:
        tar.addfile(member, io.BytesIO(text))
    with pytest.raises(ValueError, match=r"\\x1b") as caught:
        ddwave.receive_file("a.sigmf", "out")
    assert str(caught.value).isprintable()
