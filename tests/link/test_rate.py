# SPDX-License-Identifier: GPL-3.0-or-later
"""adapt(rate=True)."""

import numpy as np
import pmt
import pytest
from flow import post, running, wait_for
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave._link import forecast
from rate_cases import CHANNELS, Loop, best_fixed, eva, two_rays


def test_the_information_of_qpsk_at_rate_one_half():
    """Half a bit on each axis takes 0.187 dB, a constant of every textbook."""
    assert forecast._snr_for("qpsk", 1) == pytest.approx(0.187, abs=0.02)
    assert forecast._snr_for("bpsk", 0.5) == pytest.approx(0.187 - 3.01, abs=0.02)


@pytest.mark.parametrize(("name", "snr_db"), [("two rays", 4), ("two rays", 19), ("eva", 27)])
def test_no_fixed_choice_does_much_better(name, snr_db):
    (channel, waveforms), loop = CHANNELS[name], Loop()
    loop.goodput(channel, 12, 6)
    goodput = loop.goodput(channel, snr_db, 40)
    assert goodput > 0
    assert best_fixed(channel, waveforms, snr_db, 12, goodput / 0.85)[0] is None


def stale(meta):
    """A report whose SNR has not noticed."""
    return meta | {"snr_db": 28.0}


def no_header(meta):
    kept = {key: meta[key] for key in ("snr_db", "paths", "n")}
    return meta if meta["status"] == "ok" else kept | {"status": "header_failed"}


@pytest.mark.parametrize("change", [dict, stale, no_header])
@pytest.mark.parametrize("channel", [two_rays, eva])
def test_it_delivers_again_soon_after_a_drop_of_15_db(channel, change):
    loop = Loop(length=300)
    loop.goodput(channel, 28, 8)
    assert loop.mode()[0] in ("64qam", "256qam")
    arrived = [loop.send(channel, 13, change)[0] for _ in range(10)]
    assert not arrived[0]
    assert any(arrived)


def test_a_receiver_that_keeps_to_one_tap_gets_the_matched_waveform():
    loop = Loop(iterations=0)
    loop.goodput(two_rays, 25, 12)
    assert (loop.waveform().d, loop.waveform().beta) == pytest.approx((1, 0.075), abs=0.002)
    assert all(loop.send(two_rays, 25)[0] for _ in range(5))
    assert loop.mode()[0] == "256qam"


def test_equal_rays_at_a_high_rate_call_for_otfs():
    """Their nulls erase too many of OFDM's symbols for a code of rate 5/6."""
    snrs = 10 ** (8 / 10) * forecast.response([(0, 0, 1), (8, 0, 1)])
    mode = forecast.MODES.index(("qpsk", "ldpc-5/6"))
    ofdm, otfs = (forecast.steady_snr_db(snrs, spread)[mode] for spread in (False, True))
    assert ofdm < forecast.demands(256, 1000).snr_db[mode] < otfs


def test_the_transmitter_follows_in_a_flowgraph():
    link, top, log = ddwave.Link(ddwave.Waveform(256), 32), gr.top_block(), blocks.message_debug()
    tx, rx, adapt = ddwave.transmitter(link), ddwave.receiver(link), ddwave.adapt(rate=True)
    top.connect(tx, ddwave.channel([(0, 0)], 0.25 * np.sqrt(2e-3), length_tag="packet_len"), rx)
    top.msg_connect(rx, "reports", adapt, "reports")
    top.msg_connect(rx, "reports", log, "store")
    top.msg_connect(adapt, "waveform", tx, "waveform")

    def last_was_fast():
        count = log.num_messages()
        post(tx, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1000, [7] * 1000)))
        wait_for(lambda: log.num_messages() > count)
        report = pmt.to_python(log.get_message(count))
        return (report["status"], report["modulation"]) == ("ok", "256qam")

    assert adapt.mode() is None
    with running(top):
        wait_for(last_was_fast)
    assert adapt.mode()[1].startswith("ldpc")


@pytest.mark.parametrize("fields", [{"length": 0}, {"length": "x"}, {"n": 8}, {"n": "many"}])
def test_bad_reports_are_logged_and_dropped(fields, capfd):
    loop = Loop()
    report = {"paths": [(0.0, 0.0, 1 + 0j)], "snr_db": 20.0, "n": 256, "d": 1} | fields
    loop._on_report(pmt.to_pmt(report))
    assert (loop.mode(), "dropped a report" in "".join(capfd.readouterr())) == (None, True)
