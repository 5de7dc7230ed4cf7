# SPDX-License-Identifier: GPL-3.0-or-later
"""./run and the doctor in a stand-in for a conda environment, and the recipe's facts."""

import shlex
import sys

import pytest
import yaml
from gnuradio.ddwave._doctor import checks, system
from gnuradio.ddwave._doctor.installation import Installation
from installs import MANIFEST, ROOT, User

DEPENDENCIES = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]


def make_environment(folder, packages):
    """Its programs write how they were called to `calls`, and CMake then fails."""
    for name in ("conda-meta", "bin"):
        (folder / name).mkdir(parents=True)
    for package in packages:
        (folder / f"conda-meta/{package}-1.0-0.json").touch()
    for name in ("mamba", "cmake", "apt-get", "dpkg-query", "sudo"):
        record = f'echo {name} "$@" >>{shlex.quote(str(folder / "calls"))}'
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{record}\nexit {int(name == 'cmake')}\n")
        (folder / "bin" / name).chmod(0o755)
    return folder


@pytest.mark.parametrize(("command", "added"), [("demo", "eigen"), ("test", "eigen pytest")])
def test_run_adds_to_the_environment_and_leaves_the_system_alone(tmp_path, command, added):
    user = User(tmp_path)
    present = {"gnuradio-core", *DEPENDENCIES} - {"eigen", "pytest"}
    prefix = make_environment(user.home / "radio", present)
    where = {"CONDA_PREFIX": prefix, "DDWAVE_BUILD_DIR": user.home / "build"}
    assert "the build failed" in user.attempt(ROOT / "run", command, **where).stderr
    install, configure = (prefix / "calls").read_text().splitlines()
    assert install == f"mamba install -qy -p {prefix} -c conda-forge --freeze-installed {added}"
    assert f"-DDDWAVE_PYTHON={prefix}/bin/python3" in configure

    done = user.attempt(ROOT / "run", "deb", **where)
    assert (done.returncode, "deactivate" in done.stderr) == (2, True)


def test_the_doctors_lines_in_conda(tmp_path, monkeypatch):
    prefix = make_environment(tmp_path / "radio", [])
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(prefix))
    monkeypatch.setenv("MAMBA_EXE", str(prefix / "bin/mamba"))
    install = f"{prefix}/bin/mamba install -p {prefix} "
    assert (
        system.install_line("python3-zmq python3-tqdm", "") == f"{install}-c conda-forge pyzmq tqdm"
    )
    for subject, _, package, _ in checks.REQUIRED + checks.OPTIONAL:
        assert "python3-" not in system.install_line(package or "", subject)
    assert "BREAK_SYSTEM" not in system.pip_line("install sigmf")

    package = prefix / "lib/python3/site-packages/gnuradio/ddwave"
    package.mkdir(parents=True)
    (package / "_build.py").write_text('KIND = "conda"\n')
    assert (
        f"packaging/conda --output-dir build/channel && {install}"
        in Installation(package).rebuild_line()
    )
    assert Installation(package).removal_line().endswith(f"remove -p {prefix} gr-ddwave")


def test_the_recipe_agrees_with_the_manifest():
    recipe = yaml.safe_load((ROOT / "packaging/conda/recipe.yaml").read_text())
    assert recipe["package"]["version"] == MANIFEST["version"]
    assert recipe["about"]["summary"] == MANIFEST["brief"]


def test_all_three_name_the_same_build_of_qwt():
    recipe = yaml.safe_load((ROOT / "packaging/conda/recipe.yaml").read_text())
    advised = shlex.split(system.CONDA_NAMES["libqwt-qt5-6"])
    lists = DEPENDENCIES, recipe["requirements"]["run"], advised
    named = [[e.replace("=", " ").split() for e in each if e.startswith("qwt")] for each in lists]
    assert named[0] == named[1] == named[2] != []
