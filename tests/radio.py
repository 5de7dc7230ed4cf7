# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback radio of tests/loopback, and processes that cannot reach any network."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from flow import MAIN
from installs import IN_CONDA
from transfers import LINK

# UHD's search for devices broadcasts, so whatever opens a radio gets an empty network.
ISOLATE = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]


def build_device(folder):
    """Compile the SoapySDR module into `folder`, and the stand-in for libiio into its `iio`."""
    if subprocess.run([*ISOLATE, "true"], capture_output=True).returncode:
        pytest.skip(f"'{' '.join(ISOLATE)}' is not allowed here, and UHD would search the network")
    compiler = [*os.environ.get("CMAKE_CXX_COMPILER_LAUNCHER", "").split(), "g++"]
    flags = ["-std=c++17", "-O1", "-Wall", "-fPIC"]
    (folder / "iio").mkdir()
    for name, library, linked in (
        ("device", "libddloop.so", ["-lSoapySDR"]),
        ("libiio", "iio/libiio.so.0", ["-Wl,-soname,libiio.so.0"]),
    ):
        source, compiled = Path(__file__).parent / "loopback" / f"{name}.cc", folder / f"{name}.o"
        subprocess.run([*compiler, *flags, "-c", source, "-o", compiled], check=True)
        subprocess.run(["g++", "-shared", compiled, *linked, "-o", folder / library], check=True)
    return folder


class Loopback:
    """One medium, which every radio opened with these arguments shares."""

    def __init__(self, modules, folder):
        self.air = folder / "air.cf32"
        self.env = {**os.environ, "SOAPY_SDR_PLUGIN_PATH": str(modules)}
        # In conda, a library's own search path would come before LD_LIBRARY_PATH.
        first = [str(modules / "iio/libiio.so.0"), *filter(None, [os.environ.get("LD_PRELOAD")])]
        self.env["LD_PRELOAD"] = ":".join(first)
        self._started = []

    def address(self, kind="uhd", **options):
        """For gr-uhd, gr-soapy or gr-iio. tests/loopback/device.cc lists the options."""
        if kind == "pluto":
            return ",".join([f"loop:air={self.air}", *(f"{k}={v}" for k, v in options.items())])
        if kind == "uhd" and IN_CONDA and not any(Path(sys.base_prefix).glob("lib/uhd/modules/*")):
            pytest.skip("this UHD lacks SoapyUHD, through which it would open the device")
        fields = {"driver": "ddloop", "air": self.air, **options}
        return "type=soapy," * (kind == "uhd") + ",".join(f"{k}={v}" for k, v in fields.items())

    def endpoint(self, kind="uhd", **options):
        return f"{kind}:{self.address(kind, **options)}"

    def start(self, *words, **options):
        """Start `python WORDS` where it finds the device and no network."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options = {"env": self.env, **pipes, **options}
        words = [*ISOLATE, sys.executable, *map(str, words)]
        self._started.append(subprocess.Popen(words, **options))
        return self._started[-1]

    def python(self, *words, **options):
        """Run `python WORDS` to its end."""
        return finish(self.start(*words, **options))

    def ddwave(self, *words, **options):
        """Run `ddwave WORDS` to its end."""
        return self.python("-c", MAIN, *words, **options)

    def log(self, way, what):
        """The words after `way what` on each such line of the device's log."""
        path = Path(f"{self.air}.log")
        lines = map(str.split, path.read_text().splitlines() if path.exists() else [])
        return [line[2:] for line in lines if line[:2] == [way, what]]

    def settings(self, way, what):
        """Each number that `what` was set to, in order."""
        return [float(words[0]) for words in self.log(way, what)]

    def setting(self, way, what):
        return self.settings(way, what)[-1]

    def heard(self):
        """The packets that have been on the air."""
        return LINK.decode(np.fromfile(self.air, np.complex64))

    def payloads(self):
        return [packet.payload for packet in self.heard()]

    def bursts(self):
        """The first sample and the length of each burst that was sent and ended."""
        return [(int(start), int(length)) for start, length in self.log("tx", "burst")]

    def close(self):
        for process in self._started:
            with process:
                process.kill()


def finish(process):
    out, err = process.communicate(timeout=120)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)
