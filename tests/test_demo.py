# SPDX-License-Identifier: GPL-3.0-or-later
import re

import flow
import matplotlib.image
import pytest


def table(output):
    rows = re.findall(r"^(.+?) +(\d+)/\d+ +(\S+) +(\S+) dB +(\S+) MS/s$", output, re.M)
    return {name: [float(value) for value in values] for name, *values in rows}


def test_the_default_run(tmp_path):
    done = flow.command("demo", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    rows = table(done.stdout)
    lost, ber, evm, speed = rows["matching, one tap"]
    assert (lost, ber < 1e-3, -25 < evm < -21, speed > 0) == (0, True, True, True)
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
