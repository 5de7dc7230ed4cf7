# SPDX-License-Identifier: GPL-3.0-or-later
"""The chain with pilots, through the independent air and behind the channel block."""

import air
import dense
import numpy as np
import pilot_cases as cases
import pmt
import pytest
from dense import error_db, qpsk
from flow import run_in_chunks
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Pilots, Waveform
from open_chain import through
from pilot_cases import CASES, COMB, MATCHED, OFDM, compare, wrong_bits


@pytest.mark.parametrize(
    ("name", "snr_db", "most"),
    [("otfs", 12, 1.3), ("afdm", 12, 1.3), ("superimposed", 12, 1.3), ("ofdm", 16, 1.4)],
)
def test_the_error_rate_is_near_that_given_the_channel(name, snr_db, most):
    """One decibel is a factor of 1.5 for OTFS and AFDM here, and 1.5 dB one of 1.4 for OFDM."""
    count = 16 if name == "ofdm" else 3
    found, (ours, given), _ = compare(CASES[name], snr_db, count, seed=1)
    assert found == count
    assert 0.003 < ours < most * given


def test_it_beats_the_threshold_estimator():
    rates = [compare(CASES[name], 14, 2)[1][0] for name in ("otfs-pilot-alone", "otfs-threshold")]
    assert 2.5 * rates[0] < rates[1] < 0.2


def test_one_tap_follows_phase_noise():
    _, _, (ours, given) = compare(CASES["two-rays-phase-noise"], 30, 6)
    assert given == pytest.approx(-25.2, abs=0.4)
    assert ours < given + 2


def plain_chain(wave, pilots, paths, noise, limits, **options):
    return [
        ddwave.pilot_inserter(pilots),
        ddwave.modulator(wave, 32),
        ddwave.channel(paths, noise, seed=1),
        ddwave.cp_remover(wave, 32),
        ddwave.estimator(wave, 32, pilots, *limits),
        ddwave.demodulator(wave, 32, [], pilots=pilots, **options),
        ddwave.pilot_remover(pilots),
    ]


@pytest.mark.parametrize("modulation", ["", "qpsk"])
@pytest.mark.parametrize("common", [0, 0.2])
def test_one_tap_is_exact_on_a_matched_lattice(modulation, common, rng):
    data, paths = (
        qpsk(rng, 48, COMB.count),
        [(0, common / 256, 0.8), (8, (common + 0.3) / 256, 0.6)],
    )
    got, _ = through(data, *plain_chain(MATCHED, COMB, paths, 1e-3, (8, 0.5, modulation)))
    first = 12 if common else 0  # a Doppler that all paths share takes some blocks to learn
    assert error_db(got.reshape(data.shape)[first:], data[first:]) < -47


@pytest.mark.parametrize("detector", ["lmmse", "ep"])
def test_without_a_synchronizer_it_learns_the_channel_and_the_noise(detector, rng):
    wave = Waveform.otfs(32, 8)
    pilots, data = Pilots.embedded(wave, 6, 1), qpsk(rng, 24, 191)
    paths = [(3 + delay, f, g / 4) for delay, f, g in air.eva(rng, 960e3, 0.7, rays=4)]
    chain = plain_chain(wave, pilots, paths, 0.05, (6, 1, "qpsk"), detector=detector)
    got, tags = through(data, *chain)
    assert wrong_bits(data.ravel(), got) < 12
    assert [at for at, _ in tags["paths"]] == list(range(24))
    assert np.median([voltage for _, voltage in tags["noise_voltage"][8:]]) == pytest.approx(
        0.053, rel=0.15
    )
    # A tag's time counts from the prefix.
    truth = wave.effective(paths, 20 * 288 + 32)
    assert error_db(wave.effective(tags["paths"][20][1], 32), truth) < -25


def test_it_starts_afresh_after_silence_junk_and_a_new_channel(rng):
    data = qpsk(rng, 30, COMB.count)
    x, _ = through(data, ddwave.pilot_inserter(COMB), ddwave.modulator(OFDM))
    x = x.reshape(30, 256)
    y = np.concatenate([x[:10] + 0.5 * np.roll(x[:10], 3, 1), 1e-3j * np.roll(x[10:], 6, 1)])
    y += 0.01 * abs(y).mean(1, keepdims=True) * dense.gaussian(rng, 30, 256)
    y[15], y[18, 5], y[22] = 0, np.nan, 1e30
    chain = [
        ddwave.estimator(OFDM, 32, COMB, 8, 0.1),
        ddwave.demodulator(OFDM, 32, [], pilots=COMB),
    ]
    got = through(y, *chain, ddwave.pilot_remover(COMB))[0].reshape(data.shape)
    good = np.delete(np.arange(30), [15, 18, 22])
    assert wrong_bits(data[good], got[good]) == 0


def test_other_tags_pass_and_the_cutting_of_the_stream_changes_nothing(rng):
    case = CASES["sheared"]
    burst, _ = through(qpsk(rng, 16, case.pilots.count), *cases.sending(case))
    y = air.transmit(rng, burst, 20, case.channel(rng))
    tags = [(0, "rx_rate", 1e6), (0, "rx_time", (5, 0.0))]
    whole, cut = (through(y, *cases.receiving(case), tags=tags, chunk=c) for c in (None, 300))
    assert (whole[0].tobytes(), whole[1]) == (cut[0].tobytes(), cut[1])
    assert [at for at, _ in whole[1]["rx_time"]] == [0, 8]
    assert [at for at, _ in whole[1]["paths"]] == list(range(16))


@pytest.mark.parametrize("detector", ["lmmse", "ep", "cg", "one-tap"])
@pytest.mark.parametrize("noise", [0.1, 1e-3])
def test_the_demodulator_has_the_detectors_of_detect(detector, noise, rng):
    wave, paths = Waveform.otfs(16, 8), [(0, 0.004, 0.7), (3, -0.01, 0.7j), (5, 0.002, 0.3)]
    pilots = Pilots.superimposed(128)
    sent = pilots.insert(qpsk(rng, 2, 128))
    y, _ = through(
        sent, ddwave.modulator(wave, 8), ddwave.channel(paths, noise), ddwave.cp_remover(wave, 8)
    )
    got, _ = through(y, ddwave.demodulator(wave, 8, paths, noise, detector=detector, pilots=pilots))
    wanted = ddwave.detect(
        wave, paths, y[128:], noise, "qpsk", detector, 144, cp_len=8, pilots=pilots
    )
    assert error_db(got[128:], wanted) < -40
    with pytest.raises(ValueError, match="no detector 'zf'"):
        ddwave.demodulator(wave, 8, paths, detector="zf")


def reports_of(y, *chain):
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(chain[0], "reports", store, "store")
    sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
    run_in_chunks(top, [blocks.vector_source_c(y), *chain, sink], None)
    return [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())]


@pytest.mark.parametrize("estimated", [True, False])
def test_the_synchronizer_holds_its_clock_through_fading(estimated, rng):
    case = CASES["ofdm"]._replace(blocks=128)
    burst, _ = through(qpsk(rng, 128, COMB.count), *cases.sending(case))
    y = [air.transmit(rng, burst, 20, air.eva(rng, 3.84e6, 0.3, rays=4), ppm=60) for _ in range(3)]
    y = np.concatenate([each / each.std() for each in y])
    reports = reports_of(y, *cases.receiving(case)[: 3 if estimated else 1])
    assert len(reports) == 3
    assert all("profile" in report for report in reports)
    # 60 ppm are 2.4 symbols from one sounding to the other.
    assert [report["clock_offset_ppm"] for report in reports] == pytest.approx([60] * 3, abs=15)
    assert np.median([report["snr_db"] for report in reports]) == pytest.approx(20, abs=2)


def test_it_warns_once_of_fading_if_no_estimator_follows(rng, capfd):
    case = CASES["ofdm"]
    burst, _ = through(qpsk(rng, 24, COMB.count), *cases.sending(case))
    fading, steady = (
        air.transmit(rng, burst, 25, p) for p in (air.eva(rng, 3.84e6, 0.3), air.echo(rng, 7.5, 1))
    )
    for y, length, warnings in [(fading, 2, 1), (fading, 3, 0), (steady, 2, 0)]:
        through(y, *cases.receiving(case)[:length])
        assert "".join(capfd.readouterr()).count("the estimator block") == warnings
