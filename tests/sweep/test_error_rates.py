# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber`, against closed forms."""

import csv
import signal
import subprocess
import sys

import flow
import numpy as np
import pytest
from gnuradio.ddwave import sweep
from gnuradio.ddwave._statistics import Tally
from gnuradio.ddwave._sweep.theory import bit_error_rate
from scipy import integrate, stats

Q = stats.norm.sf
SMALL = "--channel hst-sfn --position 100 --snr 5,15 --errors 20 --seed 9"


def qam16(snr):
    x = np.sqrt(snr / 5)
    return (3 * Q(x) + 2 * Q(3 * x) - Q(5 * x)) / 4


def qam64(snr):
    x = np.sqrt(snr / 21)
    return (7 * Q(x) + 6 * Q(3 * x) - Q(5 * x) + Q(9 * x) - Q(13 * x)) / 12


AWGN = {
    "bpsk": lambda snr: Q(np.sqrt(2 * snr)),
    "qpsk": lambda snr: Q(np.sqrt(snr)),
    "16qam": qam16,
    "64qam": qam64,
}


def rayleigh(modulation, snr):
    return integrate.quad(lambda x: AWGN[modulation](snr * x) * np.exp(-x), 0, 40, limit=200)[0]


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.fixture
def ber(tmp_path):
    def ber(words):
        done = flow.command("ber", *words.split(), "--csv", "out.csv", cwd=tmp_path)
        assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
        return rows_of(tmp_path / "out.csv")

    return ber


def agrees(row, closed_form, width):
    """Within four standard deviations, by an interval of at most this relative width."""
    rate, low, high = (float(row[key]) for key in ("ber", "ber_low", "ber_high"))
    wanted = closed_form(10 ** (float(row["snr_db"]) / 10))
    return abs(rate - wanted) < high - low < width * wanted


@pytest.mark.parametrize("modulation", AWGN)
def test_the_theory_curves(modulation):
    for snr_db in (-5, 8, 20):
        snr = 10 ** (snr_db / 10)
        assert bit_error_rate(modulation, snr_db) == pytest.approx(AWGN[modulation](snr))
        faded = bit_error_rate(modulation, snr_db, rayleigh=True)
        assert faded == pytest.approx(rayleigh(modulation, snr), rel=1e-4)


@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
def test_awgn(ber, modulation):
    rows = ber(f"--waveform n=120,d=6,beta=7 --modulation {modulation} --snr 1:9:4 --errors 2000")
    assert [float(row["snr_db"]) for row in rows] == [1, 5, 9]
    assert all(agrees(row, AWGN[modulation], 0.1) for row in rows)


def test_flat_rayleigh(ber, tmp_path):
    words = "--channel rayleigh --max-doppler 0 --waveform ofdm --modulation 16qam --snr -2:12:14"
    rows = ber(words + " --errors 300k --plot")
    assert [agrees(row, lambda snr: rayleigh("16qam", snr), 0.25) for row in rows] == [True] * 2
    assert (tmp_path / "ber.png").stat().st_size > 0


def test_snr_is_of_the_received_signal_sampled_on_its_path(ber, tmp_path):
    (tmp_path / "=a.csv").write_text("delay_samples,doppler_bins,power_db\n700.5,0.4,-60\n")
    rows = ber("--channel =a.csv --waveform d=16 --waveform best --snr 7")
    assert [agrees(row, AWGN["qpsk"], 0.05) for row in rows] == [True] * 2
    assert rows[0]["channel"] == "'=a.csv"


def test_the_best_waveform_and_iterations_remove_the_floor(ber, tmp_path):
    (tmp_path / "a.csv").write_text("delay_samples,doppler_bins,power_db\n0,0,0\n8,0.5,-4\n")
    words = "--channel a.csv --modulation 16qam --snr 35 --max-bits 2e5"
    ofdm, best = ber(words)
    assert float(ofdm["ber"]) > 0.01
    assert int(best["errors"]) == 0 < float(best["ber_high"])
    assert int(ber(words + " --waveform ofdm --iterations 16")[0]["errors"]) == 0
    assert int(ber(words + " --waveform best --cp-len 0")[0]["errors"]) > 0


def test_intervals_cover_bursty_errors(rng):
    chance, burst, covered, naive = 0.04, 150, 0, 0
    for _ in range(400):
        tally = Tally()
        for errors in (rng.random(500) < chance) * rng.poisson(burst, 500):
            tally.add(int(errors), 1000)
        low, high = tally.interval()
        covered += low <= chance * burst / 1000 <= high
        low, high = tally.interval(independent=True)
        naive += low <= chance * burst / 1000 <= high
    assert 0.93 <= covered / 400 <= 0.99
    assert naive / 400 < 0.3


def test_any_workers_give_the_same_numbers(ber):
    distributed = pytest.importorskip("distributed")
    alone = ber(SMALL + " --workers 1")
    assert ber(SMALL + " --workers 3") == alone
    assert [row["errors"] for row in ber(SMALL + "0")] != [row["errors"] for row in alone]
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        assert ber(f"{SMALL} --scheduler {cluster.scheduler_address}") == alone
        piloted = {"pilots": "scattered", "estimator": ["lmmse", lambda *_: [(0, 0, 0.9)]]}
        given = {"waveforms": "n=64", "snr_db": 5, "max_bits": 1, **piloted}
        # What FFTW has learned in this process can change the last digits of a sum.
        rows = sweep(**given, scheduler=cluster.scheduler_address)
        near = [row | {"nmse_db": pytest.approx(row["nmse_db"], abs=1e-3)} for row in rows]
        assert sweep(**given, workers=0) == near


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_finished_points(tmp_path, stop):
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    start = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from gnuradio.ddwave._cli import main; sys.exit(main())"
    )
    words = ["ber", "--waveform=ofdm", "--snr=0,40", "--max-bits=1e13", "--csv", out]
    with subprocess.Popen(
        [sys.executable, "-c", start, *words, "--plot", plot],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert any(line.startswith("ofdm") for line in process.stdout)
            process.send_signal(stop)
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in err) == (130, False), err
    assert [row["snr_db"] for row in rows_of(out)] == ["0.0"]
    assert plot.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--snr 9:1:2", "must rise"),
        ("--snr 0:10:1e-9", "at most 1000 points"),
        ("--waveform otsm", "write ofdm, otfs, otfs:64x16"),
        ("--waveform n=64,d=5", "does not divide"),
        ("--modulation 8psk", "256qam"),
        ("--channel etu --n 16", "longer than the block"),
        ("--channel a.csv", "would overwrite"),
    ],
)
def test_bad_input_loses_nothing(tmp_path, words, message):
    content = "delay_samples,doppler_bins,power_db\n0,0,0\n"
    (tmp_path / "a.csv").write_text(content)
    done = flow.command("ber", *words.split(), "--csv", "./a.csv", cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert (tmp_path / "a.csv").read_text() == content
