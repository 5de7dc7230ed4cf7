# SPDX-License-Identifier: GPL-3.0-or-later
"""A PulseAudio server of the tests' own, whose only device is a null sink and its monitor."""

import contextlib
import os
import subprocess
import tempfile
import time


@contextlib.contextmanager
def null_sink():
    """Give the environment in which audio:pulse hears what audio:pulse plays."""
    with tempfile.TemporaryDirectory() as home:
        socket = f"{home}/socket"
        env = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "PULSE_"))}
        env |= {"HOME": home, "XDG_RUNTIME_DIR": home, "PULSE_SERVER": f"unix:{socket}"}
        env["DBUS_SESSION_BUS_ADDRESS"] = env["DBUS_SYSTEM_BUS_ADDRESS"] = "disabled:"
        words = ["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no"]
        words += ["-L", "module-null-sink rate=48000 norewinds=1"]
        words += ["-L", f"module-native-protocol-unix auth-anonymous=1 socket={socket}"]
        with subprocess.Popen(words, env=env, stderr=subprocess.DEVNULL) as server:
            try:
                while not os.path.exists(socket):
                    assert server.poll() is None, "pulseaudio has not started"
                    time.sleep(0.02)
                yield env
            finally:
                server.terminate()
