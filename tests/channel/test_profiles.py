# SPDX-License-Identifier: GPL-3.0-or-later
import flow
import numpy as np
import pytest
from gnuradio import ddwave
from gnuradio.ddwave import profile
from gnuradio.ddwave._channel.profiles import PROFILES
from scipy import special, stats

LIGHT = 299_792_458


def arrays(paths):
    return [np.array(values) for values in zip(*paths)]


def first_tap(name, seed, times):
    """The gain of the tap at delay 0, with a largest Doppler of 0.01 cycles per sample."""
    delay, doppler, gain = arrays(profile(name, 1e6, 1e4, seed))
    gain = gain[delay == 0] / np.linalg.norm(gain[delay == 0])
    return np.exp(2j * np.pi * np.outer(times, doppler[delay == 0])) @ gain


@pytest.mark.parametrize("name", PROFILES)
def test_unit_power_and_seeds(name):
    paths = profile(name, 1e7, 300, seed=4)
    delay, doppler, gain = arrays(paths)
    assert np.sum(abs(gain) ** 2) == pytest.approx(1)
    assert delay.min() == 0
    assert 0 < abs(doppler).max() <= 300 / 1e7
    assert paths == profile(name.upper(), 1e7, 300, seed=4) != profile(name, 1e7, 300, seed=5)


@pytest.mark.parametrize(
    ("name", "nanoseconds"),
    [("epa", 43), ("eva", 357), ("etu", 991), ("tdl-a30", 30), ("tdl-b100", 100), ("tdl-c300", 300)]
    + [(name, 250) for name in ("tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e", "two-ray")],
)
def test_delay_spread(name, nanoseconds):
    options = {"delay_spread": 250e-9} if nanoseconds == 250 else {}
    delay, _, gain = arrays(profile(name, 1e9, 10, **options))
    spread = np.sqrt(np.cov(delay, aweights=abs(gain) ** 2, ddof=0))
    assert spread == pytest.approx(nanoseconds, rel=0.01)


@pytest.mark.parametrize(("name", "k_db"), [("rayleigh", -np.inf), ("tdl-d", 13.3), ("tdl-e", 22)])
def test_envelope(name, k_db):
    times = np.arange(100) * 7919
    envelope = abs(np.concatenate([first_tap(name, seed, times) for seed in range(60)]))
    k = 10 ** (k_db / 10)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(envelope, rice.cdf).statistic < 0.025


def test_autocorrelation_through_the_channel_block():
    paths = profile("rayleigh", 1e6, 1e4, seed=1)
    h, _ = flow.run(np.ones(400_000), ddwave.channel(paths))
    lags = np.arange(0, 300, 7)
    measured = [np.vdot(h[:-300], h[lag : lag - 300]) / (h.size - 300) for lag in lags]
    assert abs(measured - special.j0(2 * np.pi * 0.01 * lags)).max() < 0.03


def test_taps_fade_independently():
    delay, doppler, _ = arrays(profile("eva", 1e7, 100))
    assert (np.unique(delay).size, np.unique(doppler).size) == (9, doppler.size)


def test_output_does_not_depend_on_how_the_stream_is_cut(rng):
    x, paths = rng.normal(size=6000), profile("eva", 4e6, 900, seed=2)
    whole, cut = (flow.run(x, ddwave.channel(paths, 0.1, 7), chunk=c)[0] for c in (None, 37))
    assert whole.size == x.size
    assert np.array_equal(whole, cut)


@pytest.mark.parametrize("position", [0, 123, 350, 699, 1500, -40])
def test_the_train_against_its_geometry(position):
    heads = np.arange(-10, 10) * 700 + 150j
    heads = heads[(heads.real - 1400 <= position) & (position < heads.real + 1400)]
    ranges = abs(heads - position)
    closing = (abs(heads - position + 1e-3) - abs(heads - position - 1e-3)) / 2e-3
    wanted = zip(
        (ranges - ranges.min()) / LIGHT * 1e7,
        closing * 500 / 3.6 * 2e9 / LIGHT,
        ranges**-2 / np.sum(ranges**-2),
    )
    paths = profile("hst-sfn", 1e7, carrier=2e9, position=position)
    got = [(p.delay, p.doppler * 1e7, abs(p.gain) ** 2) for p in paths]
    np.testing.assert_allclose(
        *(sorted(rows, key=lambda row: row[1]) for rows in (got, wanted)), rtol=1e-6, atol=1e-6
    )


def test_speed_and_carrier_give_the_doppler():
    by_speed = profile("two-ray", 1e6, speed_kmh=108, carrier=LIGHT * 10)
    assert [p.doppler * 1e6 for p in by_speed] == pytest.approx([300, -300])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("eva5", 1e6, 5), {}, "choose from two-ray"),
        (("eva", 0, 5), {}, "samp_rate=0"),
        (("eva", 1e6, -5), {}, "max_doppler=-5"),
        (("eva", 4, 70), {}, "half of samp_rate"),
        (("eva", 1e6, 5, -1), {}, "seed=-1"),
        (("eva", 1e6, 5), {"speed_kmh": 3}, "either"),
        (("eva", 1e6, 5), {"delay_spread": 1e-7}, "does not apply"),
        (("tdl-a", 1e6, 5), {"delay_spread": 300}, "in seconds"),
        (("hst-sfn", 1e6, 5), {"position": np.nan}, "position=nan"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        profile(*arguments, **options)
