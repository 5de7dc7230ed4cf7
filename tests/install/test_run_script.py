# SPDX-License-Identifier: GPL-3.0-or-later
"""./run in a scratch checkout that has been through some accidents."""

import shutil

from installs import BUILD, VERSION, User


def test_a_failed_configure_and_then_a_move(tmp_path):
    user = User(tmp_path)
    source = user.checkout()
    (source / "build").mkdir()
    for record in BUILD.glob("sigmf-*.tried"):  # so that it does not ask the network
        shutil.copy(record, source / "build")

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
