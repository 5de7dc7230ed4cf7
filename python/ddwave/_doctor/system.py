# SPDX-License-Identifier: GPL-3.0-or-later
"""Questions to the machine. Imports are tried in other processes, since a bad one may crash."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

PATIENCE = 60  # seconds, for one question

# conda-forge's names, where they are not Debian's without `python3-`.
CONDA_NAMES = {
    "gir1.2-gtk-3.0": "gtk3 pygobject",
    "gnuradio": "gnuradio=3.10",
    "libliquid1": "liquid-dsp",
    "libqwt-qt5-6": "'qwt=6.3.0=*_0'",  # as in environment.yml
    "python3-matplotlib": "matplotlib-base",
    "python3-pyqt5": "pyqt=5",
    "python3-zmq": "pyzmq",
}


class Answer(NamedTuple):
    ok: bool
    text: str  # the last line printed, or of the error


def ask(*words: str) -> Answer:
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, str(error))
    if done.returncode < 0:
        return Answer(False, f"crashed with signal {-done.returncode}")
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return Answer(not done.returncode, lines[-1] if lines else "")


def python(code: str, interpreter: str = sys.executable) -> Answer:
    """Run `code` as a flowgraph would be run, with the working folder off the path."""
    prelude = "import sys\nsys.path[:] = filter(None, sys.path)\n"
    return ask(interpreter, "-c", prelude + code)


def has_home() -> bool:
    """Return whether HOME takes files. Permissions do not tell of a full disk, or for root."""
    try:
        with tempfile.TemporaryFile(buffering=0, dir=os.environ.get("HOME") or os.devnull) as file:
            return file.write(b"x") > 0
    except OSError:
        return False


def interpreters() -> list[str]:
    """Every python3 on the PATH, and the system's."""
    found = (shutil.which("python3", path=folder) for folder in [*os.get_exec_path(), "/usr/bin"])
    return list(dict.fromkeys(filter(None, found)))


def companion_interpreter() -> str | None:
    """The Python that runs GRC and its flowgraphs, which in a venv is not the venv's."""
    script = shutil.which("grcc")
    if not script:
        return None
    with open(script, "rb") as file:
        words = os.fsdecode(file.readline(4096)).removeprefix("#!").split()
    named = (word for word in words if os.path.basename(word).startswith("python"))
    return shutil.which(next(named, sys.executable))


def conda_prefix() -> str | None:
    """The conda environment that this Python, or the one under its venv, belongs to."""
    return sys.base_prefix if Path(sys.base_prefix, "conda-meta").is_dir() else None


def conda_line(verb: str, arguments: str) -> str:
    """It names the environment, which need not be the active one."""
    known = [os.environ.get("MAMBA_EXE", ""), os.environ.get("CONDA_EXE", "")]
    manager = next(filter(shutil.which, [*known, "mamba", "micromamba"]), "conda")
    return f"{shlex.join([manager, verb, '-p', sys.base_prefix])} {arguments}"


def package_names(debian_packages: str) -> str:
    """What those packages are called where this Python came from."""
    if not conda_prefix():
        return debian_packages
    names = debian_packages.split()
    return " ".join(CONDA_NAMES.get(name, name.removeprefix("python3-")) for name in names)


def install_line(debian_package: str, name: str) -> str:
    if conda_prefix():
        return conda_line("install", f"-c conda-forge {package_names(debian_package)}")
    if not shutil.which("apt-get"):
        return f"# install {name} with the package manager that GNU Radio came from"
    return f"{sudo_for(Path('/var/lib/dpkg'))}apt-get install {debian_package}"


def pip_line(arguments: str) -> str:
    """A pip command that Debian's guard on its own Python lets through."""
    private = conda_prefix() or sys.prefix != sys.base_prefix
    guard = "" if private else "PIP_BREAK_SYSTEM_PACKAGES=1 "
    return f"{guard}{shlex.quote(sys.executable)} -m pip {arguments}"


def export_line(folders: dict[str, Path]) -> str:
    """Put each folder at the front of the search path named by its key."""
    return "export " + " ".join(
        f'{name}={shlex.quote(str(folder))}"${{{name}:+:${name}}}"'
        for name, folder in folders.items()
    )


def sudo_for(path: Path) -> str:
    return "" if os.access(path, os.W_OK) else "sudo "
