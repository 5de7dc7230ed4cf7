# SPDX-License-Identifier: GPL-3.0-or-later
"""Scratch installations are broken, and then mended with the doctor's own lines."""

import re
import shutil
from pathlib import Path

import flow
import numpy as np
import pytest
from gnuradio import ddwave, gr
from installs import BUILD, IN_CONDA, SYSTEM_PYTHON, VERSION, User

IMPORT = "from gnuradio import ddwave"
LIBRARY = "libgnuradio-ddwave.so." + VERSION.rpartition(".")[0]


@pytest.fixture(scope="module")
def builder(tmp_path_factory):
    """A user with a checkout, installed from it to ~/prefix."""
    user = User(tmp_path_factory.mktemp("doctor"))
    source = user.checkout()
    prefix = f"-DCMAKE_INSTALL_PREFIX={user.home / 'prefix'}"
    user.build("cmake", "-B", "build", "-G", "Ninja", prefix, cwd=source)
    user.build("cmake", "--build", "build", "--target", "install", cwd=source)
    return user


@pytest.fixture
def user(builder, tmp_path):
    """A user with a copy of that prefix, which Python and GRC search."""
    user = User(tmp_path)
    user.prefix = shutil.copytree(builder.home / "prefix", user.home / "moved", symlinks=True)
    user.command = user.prefix / "bin/ddwave"
    (user.package,) = user.prefix.glob("lib/*/*/gnuradio/ddwave")
    user.env["PYTHONPATH"] = str(user.package.parents[1])
    user.env["GRC_BLOCKS_PATH"] = str(user.prefix / "share/gnuradio/grc/blocks")
    return user


def edit(path, pattern, replacement):
    data, count = re.subn(pattern, replacement, path.read_bytes())
    assert count
    path.write_bytes(data)


def put_first(user, files):
    """Put a folder that holds `files` at the front of the PYTHONPATH."""
    folder = user.home / "first"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    user.env["PYTHONPATH"] = f"{folder}:{user.env['PYTHONPATH']}"


def check_the_failure_points_to_the_doctor(user, python=SYSTEM_PYTHON):
    assert "ddwave doctor" in user.attempt(python, "-c", IMPORT).stderr.splitlines()[-1]
    done = user.attempt(python, user.command, "demo")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 2), done.stderr
    assert "ddwave doctor" in done.stderr


def test_the_build_tree_is_healthy():
    done = flow.command("doctor")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "No faults."), done.stdout
    assert all(fact in done.stdout for fact in (gr.version(), np.__version__, str(BUILD)))
    assert re.search("^ok +Qwt", done.stdout, re.M), done.stdout
    assert ddwave.__version__ == VERSION


def test_a_lost_library_is_built_again(builder, user):
    prefix = builder.home / "prefix"
    next(prefix.rglob(LIBRARY)).unlink()
    user.command = prefix / "bin/ddwave"
    user.env["PYTHONPATH"] = str(next(prefix.glob("lib/*/*-packages")))
    check_the_failure_points_to_the_doctor(user)
    faults, (line,), report = user.doctor(user.command)
    assert (faults, LIBRARY in report) == (["library"], True)
    user.follow(line, cwd=builder.home / "source")
    user.run(SYSTEM_PYTHON, "-c", IMPORT)


def test_another_pybind11(user):
    edit(next(user.package.glob("*.so")), rb"(__pybind11_internals_v)\d", rb"\g<1>0")
    assert "unknown base type" in user.attempt(SYSTEM_PYTHON, "-c", IMPORT).stderr
    check_the_failure_points_to_the_doctor(user)
    faults, (line,), _ = user.doctor(user.command)
    assert (faults, "--clean-first" in line) == (["pybind11"], True)


def test_another_gnuradio(user):
    edit(user.package / "_build.py", rb'GNURADIO = ".*"', b'GNURADIO = "3.10.0.0"')
    faults, _, report = user.doctor(user.command)
    assert (faults, "built against 3.10.0.0" in report) == (["GNU Radio"], True)


def test_another_python(user):
    next(user.package.glob("*.so")).rename(user.package / "_native.cpython-38-linux-gnu.so")
    check_the_failure_points_to_the_doctor(user)
    faults, _, report = user.doctor(user.command)
    assert (faults, "another Python" in report) == (["gr-ddwave"], True)


def test_an_extension_that_crashes(user):
    extension = next(user.package.glob("*.so"))
    extension.write_bytes(extension.read_bytes()[:20000])
    faults, _, report = user.doctor(user.command)
    assert (faults, "crashed" in report) == (["library"], True)


def test_a_venv_that_hides_gnuradio(user):
    user.run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "venv")
    python = user.home / "venv/bin/python"
    check_the_failure_points_to_the_doctor(user, python)
    faults, (line,), _ = user.doctor(python, user.command)
    assert faults == ["GNU Radio"]
    user.follow(line)
    user.run(python, "-c", IMPORT)


def test_a_second_numpy(user):
    user.run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "--system-site-packages", "venv")
    python, (site,) = user.home / "venv/bin/python", user.home.glob("venv/lib/*/site-packages")
    parts = {
        "numpy/__init__.py": "raise ImportError('another ABI')",
        "numpy-9.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: numpy\nVersion: 9.0\n",
        "numpy-9.0.dist-info/RECORD": "",
    }
    for name, text in parts.items():
        (site / name).parent.mkdir(exist_ok=True)
        (site / name).write_text(text)
    (site / "numpy-9.0.dist-info/RECORD").write_text("".join(f"{name},,\n" for name in parts))
    faults, (line,), report = user.doctor(python, user.command)
    assert (faults, f"hides {np.__version__}" in report) == (["NumPy"], True)
    user.follow(line)
    user.run(python, "-c", IMPORT)


@pytest.mark.skipif(IN_CONDA, reason="its linker writes a search path that nothing can precede")
def test_a_library_path_that_hides_ours(user):
    (user.home / LIBRARY).write_text("stale")
    user.env["LD_LIBRARY_PATH"] = str(user.home)
    faults, (line,), _ = user.doctor(user.command)
    assert faults == ["library"]
    user.follow(line)
    user.run(SYSTEM_PYTHON, "-c", IMPORT)


def test_an_older_copy_and_missing_parts(user):
    refusal = "raise ImportError('not here')"
    put_first(user, {"gnuradio/ddwave/__init__.py": "", "matplotlib.py": refusal})
    (user.home / "first/distributed.py").write_text(refusal)
    faults, lines, report = user.doctor(user.command)
    assert faults == ["import", "Matplotlib"]
    assert re.search(r"absent +Dask .*not here\n +fix: .*install", report)
    assert user.run(user.command, "--version") == f"ddwave {VERSION}\n"  # from its own copy
    done = user.attempt(user.command, "demo")
    assert (done.returncode, done.stderr.splitlines()[0]) == (1, "ddwave: not here")
    user.follow(lines[0])
    found = user.run(SYSTEM_PYTHON, "-c", f"{IMPORT}; print(ddwave.__file__)")
    assert Path(found).parent == user.package


def test_a_missing_home_is_named_and_a_flowgraph_is_tried(user):
    user.env["HOME"] = str(user.home / "gone")
    done = user.attempt(user.command, "doctor")
    assert re.search(r"^ok +flowgraph .*\nabsent +HOME +.+/gone is missing", done.stdout, re.M)
    assert done.returncode == 0, done.stdout
