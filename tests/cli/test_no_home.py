# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands work in a container or a service, where HOME cannot be written."""

import os

import pytest
from flow import python_output

HOMES = {"missing": "no/such/folder", "read-only": "/proc", "empty": "", "unset": None}
CODE = """
import os
from gnuradio.ddwave._cli import main
for line in {lines}:
    assert main(line.split()) == 0, line
print("HOME is", repr(os.environ.get("HOME")))
"""


def environment(home, folder):
    (folder / "tmp").mkdir()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("HOME", "XDG_", "MPL"))}
    return {**kept, "TMPDIR": str(folder / "tmp"), **({} if home is None else {"HOME": home})}


@pytest.mark.parametrize("case", HOMES)
def test_commands_work_and_leave_nothing_behind(case, tmp_path):
    (tmp_path / "in").write_text("hello")
    lines = ["tx in --to a.cf32 -q", "rx --from a.cf32 -o out -q"]
    if case == "read-only":
        lines += ["design two-ray --n 16 --plot a.svg", "bench chain --quick"]
    env = environment(HOMES[case], tmp_path)
    said = python_output(CODE.format(lines=lines), cwd=tmp_path, env=env)
    assert f"HOME is {HOMES[case]!r}" in said
    assert "MPLCONFIGDIR" not in said
    assert (tmp_path / "out").read_text() == "hello"
    assert {path.name for path in tmp_path.rglob("*")} <= {"tmp", "in", "out", "a.cf32", "a.svg"}


def test_a_radio_opens_without_one(loopback, tmp_path):
    env = {
        **environment(None, tmp_path),
        "SOAPY_SDR_PLUGIN_PATH": loopback.env["SOAPY_SDR_PLUGIN_PATH"],
    }
    words = ["--to", loopback.endpoint("uhd"), "--freq", "2.45G"]
    done = loopback.ddwave("tx", "--test", "--count", 1, *words, env=env)
    assert done.returncode == 0, done.stderr
