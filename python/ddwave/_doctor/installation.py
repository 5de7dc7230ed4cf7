# SPDX-License-Identifier: GPL-3.0-or-later
"""One copy of the package: where its parts are, and how it is built again."""

from __future__ import annotations

import re
import shlex
from pathlib import Path

from .system import Answer, conda_line, pip_line, python, sudo_for


class Installation:
    def __init__(self, package: Path) -> None:
        self.package = package
        self.site = package.parents[1]  # what belongs on PYTHONPATH
        self.extension = next(package.glob("_native.*.so"), None)
        record = package / "_build.py"
        text = record.read_text() if record.is_file() else ""
        self.built = dict(re.findall(r'^(\w+) = "(.*)"$', text, re.M))
        root = (package / "__init__.py").resolve().parents[2]
        self.checkout = root if (root / "MANIFEST.yml").is_file() else None

    def blocks(self) -> list[Path]:
        """The GRC block definitions that came with this copy."""
        folders = [parent / "share/gnuradio/grc/blocks" for parent in self.package.parents]
        for folder in [self.checkout / "grc"] if self.checkout else folders:
            if found := sorted(folder.glob("ddwave_*.block.yml")):
                return found
        return []

    def load(self) -> Answer:
        """Import this copy, on the path or not, and send a packet through it."""
        return self._with_this_copy("""
link = ddwave.Link(ddwave.Waveform(64), 8)
if [packet.payload for packet in link.decode(link.encode(b"doctor"))] != [b"doctor"]:
    sys.exit("a packet did not come back as it was sent")
print("loads and decodes a packet, with", ddwave._native.SIMD, "vector code")""")

    def run_flowgraph(self) -> Answer:
        return self._with_this_copy("""
from gnuradio import blocks, gr
link, top = ddwave.Link(ddwave.Waveform(64), 8), gr.top_block()
receiver = ddwave.receiver(link)
top.connect(blocks.vector_source_c(link.encode(b"doctor")), receiver)
top.run()
if receiver.packets() != 1:
    sys.exit("the receiver block missed its packet")
print("starts, and carries a packet")""")

    def _with_this_copy(self, code: str) -> Answer:
        return python(f"""
import gnuradio
gnuradio.__path__ = [{str(self.package.parent)!r}, *gnuradio.__path__]
try:
    from gnuradio import ddwave
except ImportError as error:
    sys.exit(str(error.__cause__ or error))
{code}""")

    def rebuild_line(self) -> str:
        """The command that replaces this copy with one built against today's system."""
        if self.checkout:
            if self.built:
                start = f"cmake --build {shlex.quote(str(self.site.parent))} --target clean && "
            else:
                start = ""
            return f"{start}{shlex.quote(str(self.checkout / 'run'))} doctor"
        sudo = sudo_for(self.package)
        if self.built.get("KIND") == "wheel":
            line = pip_line("install --force-reinstall --no-deps --no-cache-dir .")
        elif self.built.get("KIND") == "deb":
            line = f'{sudo}apt-get install --reinstall "$(./run deb)"'
        elif self.built.get("KIND") == "conda":
            line = "rattler-build build -r packaging/conda --output-dir build/channel && "
            line += conda_line(
                "install", "--force-reinstall -c ./build/channel -c conda-forge gr-ddwave"
            )
        else:
            line = f"cmake --build build --clean-first && {sudo}cmake --install build"
        return f"{line}  # in the gr-ddwave checkout"

    def removal_line(self) -> str:
        if self.built.get("KIND") == "deb":
            return f"{sudo_for(self.package)}apt-get remove gr-ddwave"
        if self.built.get("KIND") == "conda":
            return conda_line("remove", "gr-ddwave")
        return f"{sudo_for(self.package.parent)}rm -r {shlex.quote(str(self.package))}"
