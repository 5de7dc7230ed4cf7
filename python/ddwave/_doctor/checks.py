# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks, in the order in which their faults must be mended."""

from __future__ import annotations

import ctypes.util
import os
import platform
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from . import system
from .installation import Installation

OK, FAULT, ABSENT, NOTE = "ok", "FAULT", "absent", "note"

# With a Qwt that was built for another Qt, the import works and the first sink aborts.
QT_SINK = """gnuradio.qtgui, PyQt5.QtWidgets
app = PyQt5.QtWidgets.QApplication(["", "-platform", "offscreen"])
gnuradio.qtgui.time_sink_f(16, 1, "", 1)"""

# Subject, what to import, its Debian package, and what needs it.
REQUIRED = [
    ("SciPy", "scipy.special", "python3-scipy", "ddwave ber"),
    ("Matplotlib", "matplotlib.figure", "python3-matplotlib", "pictures"),
    ("tqdm", "tqdm", "python3-tqdm", "progress bars"),
]
OPTIONAL = [
    ("Qt", "PyQt5.QtWidgets", "python3-pyqt5", "live displays"),
    ("Qwt", QT_SINK, "libqwt-qt5-6", "GNU Radio's plots in the examples"),
    ("GTK", "gi; gi.require_version('Gtk', '3.0')", "gir1.2-gtk-3.0", "the GRC window"),
    ("UHD", "gnuradio.uhd", "gnuradio", "uhd: radios"),
    ("SoapySDR", "gnuradio.soapy", "gnuradio", "soapy: radios"),
    ("IIO", "gnuradio.iio", "gnuradio", "pluto: radios"),
    ("ZeroMQ", "gnuradio.zeromq", "gnuradio", "ZeroMQ sockets"),
    ("PyZMQ", "zmq", "python3-zmq", "ZeroMQ senders that pass tags"),
    ("jsonschema", "jsonschema", "python3-jsonschema", "the sigmf package"),
    ("SigMF", "sigmf", None, "SigMF recordings"),
    ("Dask", "distributed", "python3-distributed", "ddwave ber --scheduler"),
]
IMPORT_GNURADIO = "from gnuradio import gr; print(gr.version())"


class Finding(NamedTuple):
    state: str
    subject: str
    detail: str
    fix: str = ""  # a line for the shell


def examine(ours: Installation) -> Iterator[Finding]:
    """Yield the findings. One that the later checks rest on ends them if it is a fault."""
    yield Finding(OK, "Python", f"{platform.python_version()}, {sys.executable}")
    for check in (_gnuradio, _numpy, _extension, _pybind11, _library, _flowgraph):
        yield (finding := check(ours))
        if finding.state == FAULT:
            return
    yield _home()
    yield from _search_paths(ours)
    for parts, state in ((REQUIRED, FAULT), (OPTIONAL, ABSENT)):
        for subject, modules, package, use in parts:
            answer = system.python(f"import {modules}")
            if answer.ok:
                yield Finding(OK, subject, f"for {use}")
            elif package:
                fix = system.install_line(package, subject)
                yield Finding(state, subject, f"for {use}: {answer.text}", fix)
            else:  # without --no-deps, pip may bring another NumPy
                fix = system.pip_line(f"install --no-deps {modules}")
                yield Finding(state, subject, f"for {use}: {answer.text}", fix)
    if ctypes.util.find_library("liquid"):
        yield Finding(OK, "liquid-dsp", "a peer in ddwave bench")
    else:
        fix = system.install_line("libliquid1", "liquid-dsp")
        yield Finding(ABSENT, "liquid-dsp", "a peer in ddwave bench", fix)


def _gnuradio(ours: Installation) -> Finding:
    ok, text = system.python(IMPORT_GNURADIO)
    if not ok:
        if (numpy := _numpy(ours)).state == FAULT and "uninstall" in numpy.fix:
            return numpy
        return Finding(FAULT, "GNU Radio", text, _way_to_gnuradio(ours))
    release = re.findall(r"\d+", text)[:3]
    if release[:2] != ["3", "10"]:
        fix = system.install_line("gnuradio", "GNU Radio 3.10")
        return Finding(FAULT, "GNU Radio", f"{text}, but this module needs 3.10", fix)
    built = ours.built.get("GNURADIO")
    if built and built.split(".")[:3] != release:
        detail = f"{text}, but this copy was built against {built}"
        return Finding(FAULT, "GNU Radio", detail, ours.rebuild_line())
    return Finding(OK, "GNU Radio", text)


def _way_to_gnuradio(ours: Installation) -> str:
    settings = Path(sys.prefix, "pyvenv.cfg")
    base = os.path.join(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))
    if settings.is_file() and system.python(IMPORT_GNURADIO, base).ok:
        edit = "s/^include-system-site-packages.*/include-system-site-packages = true/"
        return f"sed -i '{edit}' {shlex.quote(str(settings))}"
    for name in ("PYTHONPATH", "LD_LIBRARY_PATH"):
        without = ["env", "-u", name, sys.executable, "-c", IMPORT_GNURADIO]
        if name in os.environ and system.ask(*without).ok:
            return f"unset {name}"
    for other in [] if ours.built.get("KIND") == "conda" else system.interpreters():
        if system.python(IMPORT_GNURADIO, other).ok:
            if ours.built.get("KIND") == "wheel":
                return f"{shlex.quote(other)} -m venv --system-site-packages NEW  # install there"
            return f"cmake -B build -DDDWAVE_PYTHON={shlex.quote(other)} && {ours.rebuild_line()}"
    return system.install_line("gnuradio", "GNU Radio 3.10")


def _numpy(ours: Installation) -> Finding:
    """GNU Radio works with the NumPy beside it. One of another major version breaks it."""
    listing = "import importlib.metadata as m, pathlib\nprint(*(%s for d in %s), sep='\\t')"
    each = "f'{d.version} {d.locate_file(\"\")}'"
    text = system.python(listing % (each, "m.distributions(name='numpy')")).text
    copies = [entry.split(" ", 1) for entry in text.split("\t") if " " in entry]
    theirs = [version for version, site in copies if Path(site, "gnuradio/gr").is_dir()]
    if theirs and copies[0][0].split(".")[0] != theirs[0].split(".")[0]:
        version, site = copies[0]
        detail = f"{version} in {site} hides {theirs[0]}, which GNU Radio was built for"
        fix = system.sudo_for(Path(site)) + system.pip_line("uninstall --yes numpy")
        return Finding(FAULT, "NumPy", detail, fix)
    ok, text = system.python("import numpy; print(numpy.__version__)")
    if not ok:
        return Finding(FAULT, "NumPy", text, system.install_line("python3-numpy", "NumPy"))
    return Finding(OK, "NumPy", text)


def _extension(ours: Installation) -> Finding:
    if not ours.extension or not ours.built:
        detail = f"there is no built extension in {ours.package}"
        return Finding(FAULT, "gr-ddwave", detail, ours.rebuild_line())
    if not any(ours.package.glob(f"_native.{sys.implementation.cache_tag}*.so")):
        detail = f"{ours.extension.name} was built for another Python"
        return Finding(FAULT, "gr-ddwave", detail, ours.rebuild_line())
    return Finding(OK, "gr-ddwave", f"{ours.built['VERSION']}, {ours.package}")


def _pybind11(ours: Installation) -> Finding:
    """Two extensions share their types only if pybind11 wrote the same key into both."""
    theirs = system.python("from gnuradio.gr import gr_python; print(gr_python.__file__)")
    our_key, their_key = _key(ours.extension), _key(Path(theirs.text))
    version = ours.built["PYBIND11"]
    wanted = system.ask("gnuradio-config-info", "--pybind")
    if our_key and their_key and our_key != their_key:
        detail = f"{version} ({our_key}) does not share its types with GNU Radio's ({their_key})"
        fix = ours.rebuild_line()
        # A build copies the rest of the key, but its number comes with the release of pybind11.
        ours_is_other = wanted.ok and wanted.text != version
        if ours_is_other and our_key.split("_")[0] != their_key.split("_")[0]:
            detail += f"; build with pybind11 {wanted.text}"
            if ours.built.get("KIND") != "conda":  # whose recipe fetches its own
                package = f"pybind11={wanted.text}" if system.conda_prefix() else "pybind11-dev"
                fix = f"{system.install_line(package, f'pybind11 {wanted.text}')} && {fix}"
        return Finding(FAULT, "pybind11", detail, fix)
    return Finding(OK, "pybind11", version + f"; GNU Radio has {wanted.text}" * wanted.ok)


def _key(extension: Path | None) -> str | None:
    data = extension.read_bytes() if extension and extension.is_file() else b""
    found = re.search(rb"__pybind11_internals_(v\w+?)__", data)
    return found[1].decode() if found else None


def _library(ours: Installation) -> Finding:
    ok, text = ours.load()
    if ok:
        return Finding(OK, "library", text)
    if "LD_LIBRARY_PATH" in os.environ:
        hidden = os.environ.pop("LD_LIBRARY_PATH")
        mended = ours.load().ok
        os.environ["LD_LIBRARY_PATH"] = hidden
        if mended:
            return Finding(FAULT, "library", text, "unset LD_LIBRARY_PATH")
    return Finding(FAULT, "library", text, ours.rebuild_line())


def _flowgraph(ours: Installation) -> Finding:
    """Its buffers need shared memory, and at first a folder that can be written."""
    ok, text = ours.run_flowgraph()
    if ok:
        return Finding(OK, "flowgraph", text)
    return Finding(FAULT, "flowgraph", text, "export HOME=FOLDER  # one that can be written")


def _home() -> Finding:
    home = os.environ.get("HOME", "")
    if system.has_home():
        return Finding(OK, "HOME", home)
    what = "cannot be written" if os.path.isdir(home) else "is missing" if home else "is not set"
    detail = (
        f"{f'{home} {what}'.strip()}; ddwave works, but GRC and GNU Radio's FFT blocks need one"
    )
    return Finding(ABSENT, "HOME", detail.removeprefix("is "), 'export HOME="$(mktemp -d)"')


def _search_paths(ours: Installation) -> Iterator[Finding]:
    """What flowgraphs and GRC find. One line mends both, so it is printed once."""
    interpreter = system.companion_interpreter() or sys.executable
    imported = _imported(interpreter)
    blocks = ours.blocks()
    seen = system.python(
        "from gnuradio import gr\nfrom gnuradio.grc.core.Config import Config\n"
        "wanted = 'install_prefix' in Config.__init__.__code__.co_varnames\n"  # as in conda-forge
        "more = {'install_prefix': gr.prefix()} if wanted else {}\n"
        "print(*Config(gr.version(), prefs=gr.prefs(), **more).block_paths, sep=':')",
        interpreter,
    )
    folders = [Path(folder) for folder in seen.text.split(":") if folder]
    wanted = {}
    if imported is None:
        wanted["PYTHONPATH"] = ours.site
    if blocks and seen.ok and not any(blocks[0].parent.samefile(folder) for folder in folders):
        wanted["GRC_BLOCKS_PATH"] = blocks[0].parent
    line = system.export_line(wanted)

    if imported is None:
        detail = f"{interpreter}, which runs GRC's flowgraphs, does not find gnuradio.ddwave"
        yield Finding(FAULT, "import", detail, "" if "GRC_BLOCKS_PATH" in wanted else line)
    elif imported.samefile(ours.package):
        yield Finding(OK, "import", f"{interpreter} finds gnuradio.ddwave")
    else:
        detail = f"{interpreter} finds another copy first: {imported}"
        first = system.export_line({"PYTHONPATH": ours.site})
        beside_gnuradio = (imported.parent / "gr").is_dir()  # which no search path can precede
        fix = Installation(imported).removal_line() if beside_gnuradio else first
        yield Finding(FAULT, "import", detail, fix)

    if not seen.ok:
        fix = system.install_line("gnuradio", "GNU Radio Companion")
        yield Finding(ABSENT, "GRC blocks", seen.text, fix)
    elif not blocks:
        yield Finding(FAULT, "GRC blocks", "their definitions are gone", ours.rebuild_line())
    elif "GRC_BLOCKS_PATH" in wanted:
        yield Finding(FAULT, "GRC blocks", f"GRC does not look in {blocks[0].parent}", line)
    else:
        yield Finding(OK, "GRC blocks", f"{len(blocks)} in {blocks[0].parent}")


def _imported(interpreter: str) -> Path | None:
    """The folder that `from gnuradio import ddwave` would take."""
    ok, text = system.python(
        "import importlib.util\n"
        "print([*importlib.util.find_spec('gnuradio.ddwave').submodule_search_locations][0])",
        interpreter,
    )
    return Path(text) if ok else None
