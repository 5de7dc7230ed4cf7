# SPDX-License-Identifier: GPL-3.0-or-later
"""NaN, infinite and huge samples get our own words, and none of NumPy's."""

import numpy as np
import pytest
from gnuradio import ddwave
from recorded import AIR, noise
from transfers import LINK, ddwave_here

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BITS = {"NaN": 0x7FC00000, "signalling NaN": 0x7FA00000, "infinity": 0x7F800000, "huge": 0x7F700000}


@pytest.mark.parametrize("kind", BITS)
@pytest.mark.parametrize(("every", "words"), [(1, "far too large"), (999, "only noise")])
def test_rx(kind, every, words, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    parts = noise(20_000, 0.1).view("<u4")
    parts[::every] = BITS[kind]
    parts.tofile("a.cf32")
    assert ddwave_here("rx", "--from", "a.cf32", "--out", "out", "--record", "copy.cs16") == 1
    assert words in capfd.readouterr().err
    assert np.fromfile("copy.cs16", "<i2")[0] == (0 if "NaN" in kind else 32767)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_python_calls(value, tmp_path):
    wave, block = ddwave.Waveform(64), np.full(64, value)
    assert len(LINK.decode(np.r_[value, np.zeros(5000), AIR])) == 3
    for transform in (wave.modulate, wave.demodulate):
        assert not np.isfinite(transform(block)).all()
    with pytest.raises(ValueError, match="finite"):
        ddwave.detect(wave, [(0, 0)], block, 0.1, "qpsk")
    with pytest.raises(ValueError, match="whole sample numbers"):
        ddwave.Trace([0], [1, 1], 5).at([value])
    np.savez(tmp_path / "a.npz", a=(block, block), tau=0, sampling_frequency=1e3)
    with pytest.raises(ValueError, match="finite"):
        ddwave.read_trace(tmp_path / "a.npz", 1e6)
