# SPDX-License-Identifier: GPL-3.0-or-later
import argparse
import json

import dense
import numpy as np
import pytest
from gnuradio.ddwave import Waveform
from gnuradio.ddwave._cli import _arguments, main
from gnuradio.ddwave._gui.plane.figure import draw_lattice
from matplotlib.figure import Figure

TWO_PATHS = "delay_us,doppler_hz,power_db\n1,0,0\n3,4687.5,0\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "$a_$.csv").write_text(TWO_PATHS)
    return str(tmp_path / "$a_$.csv")


def test_json_and_plot(file, tmp_path, capsys):
    plot = tmp_path / "lattice.png"
    assert main(["design", file, "--samp-rate", "4M", "--json", "--plot", str(plot)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [report[key] for key in ("n", "d", "beta", "cp_len")] == [256, 1, 0.0375, 8]
    assert (report["sir_db"], report["beats_ofdm"]) == (None, True)
    kept = np.sinc(0.15) ** 2  # OFDM sits midway between Dopplers 0.3 bins apart
    assert report["ofdm_sir_db"] == pytest.approx(10 * np.log10(kept / (1 - kept)), abs=0.01)
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("words", ["eva --seed 3", "tdl-d", "two-ray --max-doppler 0", "awgn"])
def test_says_when_nothing_beats_ofdm(words, capsys):
    assert main(["design", *words.split()]) == 0
    out = capsys.readouterr().out
    assert "Nothing beats OFDM" in out
    assert "\nOFDM " in out
    assert ("draw of seed" in out) == words.startswith(("eva", "tdl"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("evaa", "no file or profile 'evaa'"),
        ("FILE", "--samp-rate"),
        ("FILE --samp-rate 4e6 --position 3", "--position is for profiles"),
        ("eva --plot /no/such/folder/a.png", "No such file"),
    ],
)
def test_bad_input(words, message, file, capsys):
    assert main(["design", *(file if word == "FILE" else word for word in words.split())]) == 2
    assert message in capsys.readouterr().err


def test_quantities():
    texts = ["4e6", "4M", "4 MHz", "4Msps", "4000k", "300ns", "-2.5"]
    assert [_arguments.quantity(text) for text in texts] == [4e6] * 5 + [300e-9, -2.5]
    for text in ("", "M", "nan", "1e999", "4,5", "4X"):
        with pytest.raises(argparse.ArgumentTypeError):
            _arguments.quantity(text)


def test_the_drawn_points_are_the_lattice():
    axes = Figure().subplots()
    draw_lattice(axes, Waveform(24, 3, 5), [(1, 2 / 24), (24, 25 / 24)], 1, 2 / 24)
    drawn = {(round(x) - 1, round(y) - 2) for x, y in axes.collections[0].get_offsets()}
    assert {(x, y) for x, y in drawn if 0 <= x < 24 and 0 <= y < 24} == dense.lattice(24, 3, 5)
