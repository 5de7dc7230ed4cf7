# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave lab`, offscreen."""

import contextlib
import os
import re
import signal

import numpy as np
import pytest
from flow import MAIN, command, wait_for
from gnuradio.ddwave import Waveform
from gnuradio.ddwave._gui.lab.lane import Lane, Outcome
from gnuradio.ddwave._gui.lab.scenarios import SCENARIOS, train
from gnuradio.ddwave._gui.lab.session import Session
from radio import finish
from screen import drag, environment, offscreen, spin


@contextlib.contextmanager
def lab(scenario="echo"):
    """Yield the session, the window, and a function that waits for the chosen's next packets."""
    from gnuradio.ddwave._gui.lab import window as module

    module.PACKET_MS = 15
    with Session(SCENARIOS[scenario].paths()) as session:
        window = module.Window(session, scenario)
        window.show()

        def packets(count):
            goal = session.chosen.packets + count
            spin(lambda: session.chosen.packets >= goal)
            return list(session.chosen.outcomes)[-count:]

        yield session, window, packets


def clean(outcomes):
    return all(each.delivered and each.evm_db < -18 for each in outcomes)


def delivered(output):
    """The delivered and the sent of OFDM, then of the chosen waveform."""
    return [tuple(map(int, pair)) for pair in re.findall(r"(\d+) of (\d+) packets", output)]


@offscreen
def test_a_drag_blurs_until_adapt_is_pressed():
    with lab() as (session, window, packets):
        spin(lambda: clean(packets(1)))
        assert not session.ofdm.outcomes[-1].delivered
        window.controls.adapt.click()
        drag(window.plane, (12, 0.8), (17, -1.2))
        spin(lambda: not clean(packets(1)))
        assert not any(each.delivered for each in packets(8))
        assert np.allclose(window.plane.drawn()["estimates"][:2], [(2, 0), (17, -1.2)], atol=0.1)
        window.controls.adapt.click()
        spin(lambda: clean(packets(1)))
        assert clean(packets(11))
        assert window.controls.beta.value() == pytest.approx(-1.2 / 15, abs=0.003)
        window.draw_charts()
        ofdm, chosen = (view.figures for view in window.constellations)
        assert ofdm.endswith(" 100% lost")
        assert re.fullmatch(r"EVM -2\d dB  ·  0% lost", chosen)


@offscreen
def test_each_control_reaches_the_link():
    with lab() as (session, window, packets):
        controls = window.controls
        controls.d.setCurrentText("2")
        controls.beta.setValue(0.16)
        assert not controls.adapt.isChecked()
        assert session.transmitter.waveform() == Waveform(256, 2, 0.16)
        spin(lambda: clean(packets(1)))
        controls.iterations.setValue(16)
        spin(lambda: session.ofdm.outcomes[-1].delivered)
        controls.modulation.setCurrentText("QPSK")
        controls.snr.setValue(15)
        spin(lambda: abs(session.measured_snr_db - 15) < 1)
        assert packets(1)[0].bits == 2000
        assert np.median(abs(session.chosen.symbols.real)) == pytest.approx(0.707, abs=0.05)
        controls.code.setCurrentText("LDPC 1/3")
        controls.snr.setValue(2)  # too little for the convolutional code
        spin(lambda: session.measured_snr_db < 3 and all(p.delivered for p in packets(3)))
        session.snr_db = -30  # nothing is even detected
        spin(lambda: np.isnan(packets(1)[0].evm_db))
        window.draw_charts()
        assert "nothing is coming through" in window.status.text()
        controls.snr.setValue(30)
        spin(lambda: clean(packets(1)))


@offscreen
def test_each_scenario_ends_at_the_waveform_that_its_note_names():
    expected = {"line": (1, -0.1), "still": (1, 0), "doppler": (256, 0), "eva": (1, 0)}
    with lab() as (session, window, packets):
        for name, (d, beta) in expected.items():
            window.controls.scenario.setCurrentText(SCENARIOS[name].title)
            spin(lambda b=beta, d=d: near(session.transmitter.waveform(), d, b))
            assert sum(each.delivered for each in packets(10)) >= 5
            assert near(session.transmitter.waveform(), d, beta)


def near(waveform, d, beta):
    return waveform.d == d and abs(waveform.beta - beta) < 0.002


@offscreen
def test_the_train_drives_until_it_is_stopped():
    with lab("hst-sfn") as (session, window, packets):
        spin(lambda: window.track.position > 10)
        window.drive.click()
        stop = window.track.position
        assert all(each.delivered for each in packets(4))
        assert window.track.position == stop
        assert session.paths == train(stop) != train(0)
        drawn = window.plane.drawn()
        gaps = abs(drawn["paths"][:, None] - drawn["estimates"]).max(axis=2).min(axis=1)
        assert gaps.max() < 0.2


def test_curves_average_over_ten_packets():
    lane = Lane()
    for i in range(20):
        lane.record(Outcome(i, i < 15, -20, 4000, 0.008), np.empty(0))
    curves = lane.curves()
    assert curves.lost_percent[[0, 14, 19]] == pytest.approx([0, 0, 50])
    assert curves.mbit_per_second[[0, 14, 19]] == pytest.approx([0.5, 0.5, 0.25])


def test_the_command_runs_and_sums_up(tmp_path):
    done = command("lab", "--scenario", "still", "--packets", 10, env=environment(tmp_path))
    assert done.returncode == 0, done.stderr
    assert [got == sent >= 5 for got, sent in delivered(done.stdout)] == [True, True]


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
    loopback.env = environment(tmp_path) | {k: v for k, v in loopback.env.items() if "SOAPY" in k}
    return loopback


@pytest.mark.parametrize("kind", ["uhd", "soapy"])
def test_on_radios_the_channel_is_sent_and_adapted_to(radio, kind):
    name = radio.endpoint(kind, noise=0.001, cfo=1500)
    flags = ["--freq", "2.45G", "--gain", 10, "--rx-gain", 20, "--packets", 40]
    done = radio.ddwave("lab", "--to", name, *flags)
    assert done.returncode == 0, done.stderr
    (ofdm, _), (chosen, sent) = delivered(done.stdout)
    assert ofdm == 0
    assert chosen >= sent - 10
    assert len(radio.bursts()) >= 40
    air = np.fromfile(radio.air, np.float32)
    assert 0.2 < abs(air).max() < 1
    assert [float(radio.log(way, "gain")[-1][0]) for way in ("tx", "rx")] == [10, 20]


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
