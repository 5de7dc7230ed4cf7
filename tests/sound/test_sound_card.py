# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-audio through a real sound server. No loudspeaker takes part."""

import shutil
import time

import acoustics
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._cleanup import Cleanup
from gnuradio.ddwave._gui.lab.sounding import Sounding
from gnuradio.ddwave._io.monitor import Monitor
from scipy.io import wavfile
from sound_server import null_sink
from transfers import content, read_until, start


@pytest.mark.skipif(not shutil.which("pulseaudio"), reason="needs pulseaudio")
def test_a_file_passes_through_a_null_sink(tmp_path):
    (tmp_path / "note").write_bytes(content(300))
    with null_sink() as env:
        rx = start("rx", "--from", "audio:pulse", "-o", tmp_path / "out", "--timeout", 60, env=env)
        read_until(rx, "listening on")
        tx = start("tx", tmp_path / "note", "--to", "audio:pulse", "--repeat", 2, env=env)
        said = [each.communicate()[1] for each in (tx, rx)]
    assert (tx.returncode, rx.returncode) == (0, 0), said
    assert (tmp_path / "out").read_bytes() == content(300)


def test_the_lab_measures_metres_and_metres_a_second(tmp_path, rng):
    (tmp_path / "note").write_bytes(b"wave")
    name = str(tmp_path / "a.wav")
    ddwave.send_file(tmp_path / "note", name)
    rate, x = wavfile.read(name)
    paths = [(1, lambda t: (1 - 0.8 * t) / 343), (0.3, lambda t: (2.5 + 0.4 * t) / 343)]
    y = acoustics.arrivals(x[: round(0.75 * rate)] / 32768, rate, paths)
    wavfile.write(name, rate, acoustics.noisy(rng, y, 30, rate))
    with Cleanup(print) as stack:
        lab = Sounding(None, name, ddwave.Tuning(), Monitor(), stack)
        while not lab.has_ended:
            lab.step()
            time.sleep(0.01)
    power, metres, speeds = lab.scene
    assert np.concatenate([each for _, each in lab.courses]) == pytest.approx(0.8, abs=0.1)
    assert speeds[power[metres == 0].argmax()] == pytest.approx(0.8, abs=0.1)
    row, column = np.unravel_index((power * (metres > 1)[:, None]).argmax(), power.shape)
    assert metres[row] == pytest.approx(1.5 + 1.2 * 0.48, abs=0.3)
    assert speeds[column] == pytest.approx(-0.4, abs=0.25)
