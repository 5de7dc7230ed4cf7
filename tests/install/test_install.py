# SPDX-License-Identifier: GPL-3.0-or-later
"""The three ways in. Each builds a copy of the source, which is gone before the result is used."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import manual
import numpy as np
import pytest
from installs import (
    BUILD,
    IN_CONDA,
    MANIFEST,
    ROOT,
    SYSTEM_PYTHON,
    VERSION,
    User,
    check_package,
    files,
)

DEB, DEFAULT, PRIVATE, UNINSTALL, PIP = manual.blocks(ROOT / "docs/install.md", "sh")
WHERE = "from gnuradio import ddwave; print(ddwave.__path__[0])"
needs_wheel_tools = pytest.mark.skipif(
    not (BUILD / "wheel-tools").is_dir(), reason="./run test could not fetch scikit-build-core"
)


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


def imported_package(user, python=SYSTEM_PYTHON):
    return Path(user.run(python, "-c", WHERE).strip())


def mend_search_paths(user, prefix):
    """Do as the doctor says, which must be one line."""
    faults, lines, report = user.doctor(prefix / "bin/ddwave")
    assert (faults, len(lines)) == (["import", "GRC blocks"], 1), report
    user.follow(lines[0])
    assert user.doctor(prefix / "bin/ddwave")[0] == []


def test_cmake_to_a_private_prefix_and_out_again(user):
    source, prefix = user.checkout(), user.home / "my prefix"
    user.follow(PRIVATE, cwd=source)
    away = source.rename(user.home / "away")

    assert "beta" in user.run(prefix / "bin/ddwave", "design", "two-ray")  # with nothing set
    mend_search_paths(user, prefix)
    user.check_it_works(prefix)
    check_package(imported_package(user))
    assert (prefix / f"share/gnuradio/manifests/ddwave/MANIFEST-{VERSION}.yml").is_file()

    (prefix / "share/gnuradio/grc/blocks/another.block.yml").touch()
    user.follow(UNINSTALL, cwd=away.rename(source))
    assert files(prefix) == {"share/gnuradio/grc/blocks/another.block.yml"}
    assert not list(prefix.rglob("*ddwave*"))


def test_the_default_prefix_is_one_that_python_and_grc_search(user):
    source, stage = user.checkout(), user.home / "stage"
    user.follow(f'sudo() {{ DESTDIR="{stage}" "$@"; }}\n{DEFAULT}', cwd=source)
    shutil.rmtree(source)

    (package,) = stage.glob("usr/local/lib*/*/*/gnuradio/ddwave")
    site = "/" / package.parents[1].relative_to(stage)
    searched = user.run(SYSTEM_PYTHON, "-c", "import site; print(*site.getsitepackages())").split()
    if any(folder.startswith("/usr/local/") for folder in searched):  # as on Debian
        assert str(site) in searched
    blocks = stage / "usr/local/share/gnuradio/grc/blocks"
    assert files(blocks) == files(ROOT / "grc")
    user.env |= {"PYTHONPATH": str(package.parents[1]), "GRC_BLOCKS_PATH": str(blocks)}
    user.check_it_works(stage / "usr/local")


def test_a_cpp_program_links_the_library_built_without_python(user):
    source, prefix = user.checkout(), user.home / "my prefix"
    options = ["-DDDWAVE_LIBRARY_ONLY=ON", f"-DCMAKE_INSTALL_PREFIX={prefix}"]
    options += [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("Python", "pybind11")]
    user.build("cmake", "-B", "build", "-G", "Ninja", *options, cwd=source)
    user.build("cmake", "--build", "build", "--target", "install", cwd=source)
    program = (source / "tests/install").rename(user.home / "program")
    shutil.rmtree(source)

    assert not list(prefix.rglob("*.py"))
    user.run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=program)
    user.run("cmake", "--build", "build", cwd=program)
    assert "libpython" not in user.run("readelf", "-d", next(prefix.rglob("*.so")))
    assert user.run(program / "build/round_trip", "a packet").endswith("a packet by 2 paths\n")


@pytest.mark.skipif(IN_CONDA or not shutil.which("dpkg-shlibdeps"), reason="not Debian's Python")
def test_the_debian_package(user):
    source, root = user.checkout(), user.home / "root"
    said = user.build("bash", "-ec", f'sudo() {{ echo "$@"; }}\n{DEB}', cwd=source)
    built = Path(said.strip().removeprefix("apt-get install "))
    deb = built.rename(user.home / built.name)
    shutil.rmtree(source)

    def field(name):
        return user.run("dpkg-deb", "--field", deb, name).strip()

    assert (field("Package"), field("Version")) == ("gr-ddwave", VERSION)
    assert field("Description").split() == f"{MANIFEST['brief']} {MANIFEST['description']}".split()
    depends = field("Depends")
    for name in ("gnuradio (", "libgnuradio-runtime3.10", "libfftw3-single3", "python3-matplotlib"):
        assert name in depends
    user.run("dpkg-checkbuilddeps", "-I", "-d", depends, os.devnull)
    owners = {line.split()[1] for line in user.run("dpkg-deb", "-c", deb).splitlines()}
    assert owners == {"root/root"}

    user.run("dpkg-deb", "-x", deb, root)
    triplet = user.run("dpkg-architecture", "-qDEB_HOST_MULTIARCH").strip()
    site = root / "usr/lib/python3/dist-packages"
    user.env |= {  # what the system searches by itself, below the scratch root
        "PYTHONPATH": str(site),
        "LD_LIBRARY_PATH": str(root / "usr/lib" / triplet),
        "GRC_BLOCKS_PATH": str(root / "usr/share/gnuradio/grc/blocks"),
    }
    check_package(site / "gnuradio/ddwave")
    assert user.doctor(root / "usr/bin/ddwave")[0] == []
    user.check_it_works(root / "usr")


def make_venv(user):
    """The system's pip serves it, which saves seconds."""
    venv = user.home / "my venv"
    user.run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", venv)
    return venv, [venv / "bin/python", "-m", "pip"]


def check_venv(user, venv):
    python = venv / "bin/python"
    package = imported_package(user, python)
    assert venv in package.parents
    check_package(package)
    assert user.run(python, "-c", "import numpy; print(numpy.__file__)").strip() == np.__file__
    assert user.run(venv / "bin/ddwave", "--version") == f"ddwave {VERSION}\n"


@needs_wheel_tools
def test_pip_from_git(user):
    source = user.checkout()
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
        user.run(*git, *words, cwd=source)
    user.follow(PIP.replace("/usr/bin/python3", SYSTEM_PYTHON), cwd=source)
    shutil.rmtree(source)
    venv = user.home / "venv"
    check_venv(user, venv)
    mend_search_paths(user, venv)
    user.check_it_works(venv)


@needs_wheel_tools
def test_a_wheel_and_its_removal(user):
    source, (venv, pip) = user.checkout(), make_venv(user)
    before = files(venv)
    user.build(*pip, "wheel", "--no-deps", source)
    shutil.rmtree(source)

    (wheel,) = user.home.glob(f"gr_ddwave-{VERSION}-cp3{sys.version_info.minor}-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "gnuradio/__init__.py" not in archive.namelist()  # it would hide GNU Radio's
    user.run(*pip, "install", wheel)
    check_venv(user, venv)
    user.run(*pip, "uninstall", "--yes", "gr-ddwave")
    assert files(venv) == before
    assert not list(venv.glob("lib/*/site-packages/gnuradio/ddwave"))
