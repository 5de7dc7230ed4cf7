# SPDX-License-Identifier: GPL-3.0-or-later
import re

import flow
import matplotlib.image
import numpy as np
import pytest
from gnuradio.ddwave import Waveform
from gnuradio.ddwave._cli.demo import PATHS
from scipy import stats


def table(output):
    rows = re.findall(r"^(.+?) +(\d+)/\d+ +(\S+) +(\S+) dB +(\S+) MS/s$", output, re.M)
    return {name: [float(value) for value in values] for name, *values in rows}


def test_the_default_run(tmp_path):
    done = flow.command("demo", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    rows = table(done.stdout)
    lost, ber, evm, speed = rows["matching, one tap"]
    gains = Waveform(256, 1, 0.075).gains(
        [p._replace(doppler=p.doppler - 0.2 / 256) for p in PATHS]
    )
    snr = abs(gains) ** 2 * 10**2.5
    assert ber == pytest.approx(0.75 * stats.norm.sf(np.sqrt(snr / 5)).mean(), rel=0.5)
    assert evm == pytest.approx(10 * np.log10(np.mean(1 / snr)), abs=1)
    assert (lost, speed > 0) == (0, True)
    assert rows["OFDM, one tap"][0] > 270
    assert rows["OFDM, iterating"][0] == 0
    assert "A moving channel smears" in done.stdout
    assert matplotlib.image.imread(tmp_path / "ddwave-demo.png").std() > 0.05


def test_a_file_and_the_snr_show_in_the_figures(tmp_path, rng):
    (tmp_path / "data").write_bytes(rng.bytes(170_001))
    done = flow.command("demo", "data", "--snr", 35, "--plot", "p.svg", cwd=tmp_path)
    assert "170001 bytes, in 341 packets" in done.stdout
    assert "data arrived whole" in done.stdout
    assert table(done.stdout)["matching, one tap"][2] < -30


def test_a_message_comes_back_as_it_was(tmp_path):
    message = "h\xe9llo $HOME {0} \u4e16\u754c"
    assert message in flow.command("demo", "--message", message, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent"], "absent: No such file"),
        (["--message", ""], "is empty"),
        (["/dev/zero"], "over 4000000 bytes"),
        (["--plot", "absent/p.png"], "No such file"),
        (["--snr", "-30"], "raise --snr"),
    ],
)
def test_bad_input(words, message, tmp_path):
    done = flow.command("demo", *words, cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
