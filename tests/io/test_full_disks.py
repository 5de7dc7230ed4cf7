# SPDX-License-Identifier: GPL-3.0-or-later
"""On a disk that really fills, every error is told, and so is where the samples are."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from flow import command
from gnuradio import ddwave
from transfers import content, log_of, packets, samples

DATA = content(30_000)
AIR = samples(packets(DATA))
# For each case: the disk's size in kB, whether it is full at the start, and the command.
CASES = {
    "record": (
        400,
        False,
        "rx --from a.cf32 -s 1M -o out --record x/r.sigmf --trace x/t.npz --plot x/m.pdf",
    ),
    "log": (8, False, "rx --from a.cf32 -o half --log x/log"),
    "out": (12, False, "rx --from a.cf32 -o x/out"),
    "tx": (100, False, "tx in --to x/t.cs16"),
    "sigmf": (100, False, "tx in --to x/t.sigmf-meta"),
    "zip": (AIR.nbytes // 1000 + 100, False, "rx --from a.cf32 -o zipped --record x/r.sigmf.zip"),
    "ber": (
        4,
        True,
        "ber --waveform ofdm --snr 0,1 --errors 1 --workers 1 --csv x/t.csv --plot x/t.png",
    ),
    "test": (4, True, "rx --test -q --from test.cf32 --csv x/t.csv --log x/log"),
}
RUN = """
import json, os, shutil, subprocess, sys
from gnuradio.ddwave._cli import main
for name, (size, full, line) in json.loads(sys.argv[1]).items():
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}k", "none", "x"], check=True)
    with open("x/ballast", "wb") as file:
        file.write(bytes(1024 * size * full))
    with open(f"{name}.said", "w") as said:
        os.dup2(said.fileno(), 1), os.dup2(said.fileno(), 2)
        print(main(line.split()), flush=True)
    shutil.copytree("x", f"{name}.disk")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Runs every case in one process, which has mounts of its own."""
    folder = tmp_path_factory.mktemp("full")
    (folder / "x").mkdir()
    mount = ["unshare", "-rm", "mount", "-t", "tmpfs", "none", folder / "x"]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a tmpfs cannot be mounted here")
    AIR.tofile(folder / "a.cf32")
    (folder / "in").write_bytes(DATA)
    assert command("tx", "--test", "--count", 2, "--to", folder / "test.cf32").returncode == 0
    words = ["unshare", "-rm", sys.executable, "-c", RUN, json.dumps(CASES)]
    subprocess.run(words, cwd=folder, check=True, timeout=200)
    return folder


def said(folder, case):
    text = (folder / f"{case}.said").read_text()
    assert text.endswith("\n2\n"), text
    assert not re.search("Traceback|Errno|Exception", text), text
    assert not list((folder / f"{case}.disk").glob(".ddwave-*"))
    return text


def kept(folder, case):
    """Return the file in which the message says the samples are, and the count that it gives."""
    found = re.search(
        r"the (?:first ([\d,]+) )?samples are kept in \S*?x/([^\s,]+)", said(folder, case)
    )
    return folder / f"{case}.disk" / found[2], found[1] and int(found[1].replace(",", ""))


def test_a_recording_a_trace_and_a_plot_each_tell_their_error(folder):
    text = said(folder, "record")
    for name in ("r.sigmf", "t.npz", "m.pdf"):
        assert f"x/{name}: No space left on device" in text
        assert not (folder / "record.disk" / name).exists()
    data, count = kept(folder, "record")
    assert data.read_bytes() == AIR[:count].tobytes()
    assert ddwave.receive_file(data, folder / "again").arrived > 0


@pytest.mark.parametrize(("case", "size"), [("tx", 4), ("sigmf", 8)])
def test_tx_says_how_many_samples_it_wrote(folder, case, size):
    data, count = kept(folder, case)
    assert 80_000 < data.stat().st_size == size * count
    assert "sent" not in said(folder, case)


def test_an_archive_that_does_not_fit_leaves_its_recording(folder):
    assert kept(folder, "zip")[0].read_bytes() == AIR.tobytes()
    assert (folder / "zipped").read_bytes() == DATA


def test_a_full_log_keeps_whole_lines_and_passes_no_part_off_as_the_file(folder):
    text = said(folder, "log")
    assert "x/log: No space left on device; the log lacks the later bursts" in text
    assert 0 < len(log_of(folder / "log.disk/log")) < 30
    got = (folder / "half").read_bytes()
    assert DATA.startswith(got)
    assert ("all is there" if got == DATA else f"not whole: {len(got):,} of 30,000") in text


def test_a_file_that_does_not_fit_is_called_incomplete(folder):
    assert (folder / "out.disk/out").read_bytes() == DATA[:12_000]
    text = said(folder, "out")
    assert "missing 12000-29999" in text
    assert "x/out: No space left on device" in text


@pytest.mark.parametrize(
    ("case", "other", "row"), [("ber", "t.png", r"ofdm +0 +\d"), ("test", "log", "ofdm +0/2")]
)
def test_a_table_is_shown_when_no_file_can_be_written(folder, case, other, row):
    text = said(folder, case)
    assert re.search(row, text)
    assert all(f"x/{name}: No space left on device" in text for name in ("t.csv", other))


def test_a_full_standard_output_is_named(tmp_path):
    with Path("/dev/full").open("w") as full:
        options = {"capture_output": False, "stdout": full, "stderr": subprocess.PIPE}
        done = command("design", "two-ray", "--n", 16, **options)
    assert done.stderr == "ddwave design: standard output: No space left on device\n"
    assert done.returncode == 2
