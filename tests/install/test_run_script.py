# SPDX-License-Identifier: GPL-3.0-or-later
"""./run in a scratch checkout that has been through some accidents."""

import shutil
import sys
from pathlib import Path

from installs import BUILD, IN_CONDA, VERSION, User


def test_a_failed_configure_and_then_a_move(tmp_path):
    user = User(tmp_path)
    source = user.checkout()
    build = source / "build" / (f"conda-{Path(sys.prefix).name}" if IN_CONDA else "")
    build.mkdir(parents=True)
    for record in BUILD.glob("sigmf-*.tried"):  # so that it does not ask the network
        shutil.copy(record, build)

    # The bad flag stays in CMake's cache, where it would spoil every later attempt.
    faults, (line,), _ = user.doctor(source / "run", CXXFLAGS="--no-such-flag")
    assert faults == ["gr-ddwave"]
    user.follow(line)

    moved = source.rename(user.home / "moved checkout")
    where = "from gnuradio import ddwave; import os; print(os.path.realpath(ddwave.__file__))"
    found = user.build(moved / "run", "python", "-c", where)
    assert found == f"{moved}/python/ddwave/__init__.py\n"
    done = user.attempt(moved / "run", "--version")
    assert (done.stdout, done.stderr) == (f"ddwave {VERSION}\n", "")
