# SPDX-License-Identifier: GPL-3.0-or-later
"""Scratch copies of the source, and commands run as by a user who has no checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from gnuradio import ddwave
from screen import with_block_cache

ROOT = Path(__file__).parents[1]
BUILD = Path(ddwave.__file__).parents[3]
MANIFEST = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
VERSION = MANIFEST["version"]
SYSTEM_PYTHON = getattr(sys, "_base_executable", sys.executable)
IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()


class User:
    """A home folder, with a space in its name, and an environment that knows no build tree."""

    def __init__(self, folder):
        self.home = folder / "a user"
        self.home.mkdir()
        kept = {
            k: v for k, v in os.environ.items() if re.match("OPENBLAS_|TMPDIR$|CONDA_PREFIX$", k)
        }
        path = f"{Path(SYSTEM_PYTHON).parent}:/usr/bin:/bin:/usr/sbin:/sbin"
        self.env = {**kept, "HOME": str(self.home), "PATH": path, "LANG": "C.UTF-8"}
        self.env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1"}
        self.building = {
            "CMAKE_CXX_COMPILER_LAUNCHER": str(ROOT / "tests/install/reuse-object"),
            "DDWAVE_OBJECTS": str(BUILD),
            "PIP_FIND_LINKS": (BUILD / "wheel-tools").as_uri(),
        }

    def attempt(self, *words, cwd=None, **env):
        options = {"capture_output": True, "text": True, "stdin": subprocess.DEVNULL}
        env = {**self.env, **{name: str(value) for name, value in env.items()}}
        return subprocess.run(list(map(str, words)), cwd=cwd or self.home, env=env, **options)

    def run(self, *words, **options):
        done = self.attempt(*words, **options)
        assert done.returncode == 0, f"{words}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    def build(self, *words, **options):
        """Run a command that compiles the project, taking the objects that `./run` made."""
        return self.run(*words, **self.building, **options)

    def checkout(self):
        source = self.home / "source"
        skipped = shutil.ignore_patterns("build*", ".git", "__pycache__", ".*_cache", ".hypothesis")
        shutil.copytree(ROOT, source, ignore=skipped)
        return source

    def follow(self, line, cwd=None):
        """Run a line in the user's shell, whose environment lasts."""
        words = ["bash", "-ec", f"{{ {line}\n}} >&2; env -0"]
        after = dict(e.split("=", 1) for e in self.build(*words, cwd=cwd).split("\0") if e)
        self.env = {name: value for name, value in after.items() if name not in self.building}

    def doctor(self, *command, **options):
        """Return the faults' subjects, the lines that mend them, and the whole report."""
        done = self.attempt(*command, "doctor", **options)
        assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
        faults = re.findall(r"^FAULT +(.{14}).*\n(?: +fix: +(.*))?", done.stdout, re.M)
        assert done.returncode == bool(faults), done.stdout + done.stderr
        return [s.strip() for s, _ in faults], [fix for _, fix in faults if fix], done.stdout

    def check_it_works(self, prefix):
        """Run the demo, move a file, and compile an example. test_examples.py compiles them all."""
        assert self.run(prefix / "bin/ddwave", "--version") == f"ddwave {VERSION}\n"
        assert "data arrived whole" in self.run(prefix / "bin/ddwave", "demo")
        self.run(prefix / "bin/ddwave", "tx", ROOT / "README.md", "--to", "air.cu8")
        assert self.run(prefix / "bin/ddwave", "rx", "--from", "air.cu8").startswith("# gr-ddwave")
        examples = prefix / "share/gnuradio/examples/ddwave"
        assert contents(examples, "*") == contents(ROOT / "examples", "*.grc")
        blocks = prefix / "share/gnuradio/grc/blocks"
        assert contents(blocks, "*") == contents(ROOT / "grc", "*.yml")
        compiled = with_block_cache(self.home) / "compiled"
        compiled.mkdir()
        self.run("grcc", "-o", compiled, examples / "packet_loopback.grc")
        assert any("import ddwave" in script.read_text() for script in compiled.glob("*.py"))


def contents(folder, pattern):
    return {file.name: file.read_bytes() for file in folder.glob(pattern)}


def files(folder):
    """Everything below `folder` but folders and bytecode."""
    found = (p for p in folder.rglob("*") if not p.is_dir() and "__pycache__" not in p.parts)
    return {str(p.relative_to(folder)) for p in found}


def check_package(package):
    """An installed package holds every source file, its data, its types and the benchmarks."""
    benchmarks = {f"_bench/{p.name}" for p in ROOT.glob("bench/*.py")}
    shipped = files(package)
    assert files(ROOT / "python/ddwave") | benchmarks <= shipped
    assert {"py.typed", "_native.pyi", "data/profiles.csv"} <= shipped
