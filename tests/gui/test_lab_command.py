# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave lab` as a command, with no screen and on a simulated radio."""

import os
import re
import signal

import numpy as np
import pytest
from flow import MAIN, command, wait_for
from PIL import Image
from radio import finish
from screen import environment


def delivered(output):
    """The delivered and the sent of each lane."""
    return [tuple(map(int, pair)) for pair in re.findall(r"(\d+) of (\d+) packets", output)]


def test_the_command_runs_and_sums_up(tmp_path):
    done = command("lab", "--scenario", "still", "--packets", 10, env=environment(tmp_path))
    assert done.returncode == 0, done.stderr
    assert [got == sent >= 5 for got, sent in delivered(done.stdout)] == [True, True]


def test_it_sends_the_users_image_on_three_lanes_in_full_screen(tmp_path):
    Image.new("RGB", (64, 48), "red").save(tmp_path / "own.jpg")
    flags = ["--image", tmp_path / "own.jpg", "--full-screen", "--packets", 3]
    done = command("lab", "--scenario", "eva", *flags, env=environment(tmp_path))
    assert done.returncode == 0, done.stderr
    assert re.findall(r"(\w+) with 16 iterations", done.stdout) == ["OFDM", "OTFS", "AFDM"]


def test_a_missing_image_is_named_in_one_line(tmp_path):
    done = command("lab", "--image", tmp_path / "none.png", env=environment(tmp_path))
    assert done.returncode == 2
    assert re.fullmatch(r"ddwave lab: .*none\.png.*\n", done.stderr)


@pytest.mark.parametrize("screen", [None, "nonsense"])
def test_without_a_display_it_says_so_in_one_line(screen):
    env = {k: v for k, v in os.environ.items() if not re.search("DISPLAY|QT_QPA|XDG_SESSION", k)}
    done = command("lab", env=env | ({"DISPLAY": screen} if screen else {}))
    assert done.returncode == 2
    assert re.fullmatch(r"ddwave lab: .*(no display|DISPLAY=nonsense).*demo.*\n", done.stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--freq", "2.45G"], "--freq is for radios"),
        (["--from", "uhd:"], "--from is for radios"),
        (["--to", "out.cf32"], "'out.cf32' is not a radio"),
    ],
)
def test_radio_flags_need_radios(words, message):
    done = command("lab", *words)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.fixture
def radio(loopback, tmp_path):
    loopback.env = environment(tmp_path) | {
        name: loopback.env[name] for name in ("SOAPY_SDR_PLUGIN_PATH", "LD_PRELOAD")
    }
    return loopback


@pytest.mark.parametrize("kind", ["uhd", "soapy", "pluto"])
def test_on_radios_the_channel_is_sent_and_adapted_to(radio, kind):
    name = radio.endpoint(kind, noise=0.001, cfo=1500)
    flags = ["--freq", "2.45G", "--gain", 10, "--rx-gain", 20, "--packets", 40]
    done = radio.ddwave("lab", "--to", name, *flags)
    assert done.returncode == 0, done.stderr
    (ofdm, _), (chosen, sent) = delivered(done.stdout)
    assert ofdm == 0
    assert chosen >= sent - 10
    assert len(radio.bursts()) >= 40 or kind != "uhd"  # the others mark no bursts
    air = np.fromfile(radio.air, np.float32)
    assert 0.2 < abs(air).max() < 1
    sent_at = radio.log("tx", "buffer" if kind == "pluto" else "gain")[-1][-1]
    gains = [float(sent_at) + 89.75 * (kind == "pluto"), float(radio.log("rx", "gain")[-1][0])]
    assert gains == [10, 20]


def test_the_link_outlives_an_overflow_and_an_underflow(radio):
    name = radio.endpoint(noise=0.001, overflow=30000, underflow=5)
    done = radio.ddwave("lab", "--to", name, "-f", "2.45G", "--scenario", "still", "--packets", 20)
    assert "overflows: 1" in done.stderr
    assert "underflows: 1" in done.stderr
    assert all(got >= sent - 3 for got, sent in delivered(done.stdout))


def test_nothing_transmits_without_a_frequency(radio):
    done = radio.ddwave("lab", "--to", radio.endpoint())
    assert (done.returncode, radio.bursts()) == (2, [])
    assert "--freq" in done.stderr


def test_ctrl_c_stops_the_radios_and_sums_up(radio):
    process = radio.start("-c", MAIN, "lab", "--to", radio.endpoint(), "--freq", "2.45G")
    wait_for(lambda: len(radio.bursts()) > 4 or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    done = finish(process)
    assert done.returncode == 130, done.stderr
    assert len(delivered(done.stdout)) == 2


def test_a_dead_radio_closes_the_lab(radio):
    script = "import gnuradio.ddwave._gui.lab.air as air; air.PATIENCE = 0.01; " + MAIN
    done = radio.python("-c", script, "lab", "--to", radio.endpoint(dead=1), "--freq", "2.45G")
    assert done.returncode == 2, done.stderr
    assert "no samples; check its cable" in done.stderr
