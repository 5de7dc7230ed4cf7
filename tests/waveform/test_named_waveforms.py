# SPDX-License-Identifier: GPL-3.0-or-later
"""OTFS and AFDM against their papers' formulas, and the names of waveforms."""

import argparse
import pickle

import dense
import numpy as np
import pytest
from gnuradio.ddwave import Link, Waveform, _native, named_waveform
from gnuradio.ddwave._cli._link_flags import add_link_arguments, partial_link
from gnuradio.ddwave._waveform.names import short_name


def otfs(n_delay, n_doppler, q):
    """Rows `q` of the modulator's matrix; a negative one is in the prefix."""
    j, delay = np.divmod(q[:, None], n_delay)
    k, own = np.divmod(np.arange(n_delay * n_doppler), n_delay)
    return (delay == own) * np.exp(2j * np.pi * j * k / n_doppler) / np.sqrt(n_doppler)


def afdm(n, c1, c2, q):
    body, m = q[:, None] % n, np.arange(n)
    rows = np.exp(2j * np.pi * (c1 * body**2 + c2 * m**2 + m * body / n)) / np.sqrt(n)
    return rows * np.where(q < 0, np.exp(-2j * np.pi * c1 * (n**2 + 2 * n * q)), 1)[:, None]


CASES = [
    *((otfs, shape) for shape in [(8, 4), (5, 9), (1, 16), (16, 1)]),
    *((afdm, (n, b / (2 * n), c2)) for n in (32, 49) for b, c2 in [(3, 0), (-4, 0.01), (2.3, 1.7)]),
]


@pytest.mark.parametrize(("formula", "arguments"), CASES)
def test_samples_prefix_and_gains_are_the_papers(formula, arguments, rng):
    wave, cp_len = getattr(Waveform, formula.__name__)(*arguments), 9
    n, q = wave.n, np.arange(wave.n)
    b, s = formula(*arguments, q), dense.qpsk(rng, n)
    assert dense.error_db(wave.matrix(), b) < -200
    sent = formula(*arguments, np.arange(-cp_len, n)) @ s
    assert dense.error_db(_native.transmit(wave, cp_len, s), sent) < -110
    assert dense.error_db(wave.demodulate(b @ s), s) < -110

    paths = [(0, 0.2 / n, 1), (wave.d % 9, wave.beta / n, 0.5j), (3, -1 / n, 0.3)]
    h = sum(
        gain * np.exp(2j * np.pi * nu * (70 + q - tau))[:, None] * formula(*arguments, q - tau)
        for tau, nu, gain in paths
    )
    effective = b.conj().T @ h
    assert dense.error_db(wave.gains(paths, 70), np.diag(effective)) < -180
    assert wave.leakage(paths, 70) == pytest.approx(dense.leakage(effective))
    assert pickle.loads(pickle.dumps(wave)) == wave == eval(repr(wave))
    assert wave != Waveform(n, wave.d, wave.beta)


def test_ocdm_is_an_afdm():
    q = np.arange(16)
    fresnel = np.exp(-1j * np.pi * (q[:, None] - q) ** 2 / 16) / 4
    assert dense.error_db(Waveform.afdm(16, -1 / 32, -1 / 32).matrix(), fresnel) < -200


@pytest.mark.parametrize("wave", [Waveform.otfs(4, 9), Waveform.afdm(35, 3 / 70, 0.013)], ids=repr)
def test_one_tap_is_exact_on_a_shifted_lattice(wave, rng):
    n, cp_len, s = wave.n, 8, dense.qpsk(rng, 3, wave.n)
    paths = [(2, 0.004, 1), (2 + wave.d, 0.004 + wave.beta / n, 0.5j)]
    y = dense.stream_channel(_native.transmit(wave, cp_len, s), paths).reshape(3, -1)[:, cp_len:]
    assert dense.error_db(_native.equalize(y, wave, cp_len, paths)[0], s) < -90


@pytest.mark.parametrize(
    ("text", "wanted", "name"),
    [
        ("OTFS", Waveform.otfs(16, 8), "otfs:16x8"),
        ("otfs: 64 \xd7 16", Waveform.otfs(64, 16), "otfs:64x16"),
        ("afdm", Waveform.afdm(128, 7 / 256), "afdm:c1=7/256"),
        ("afdm:guard=0,n=64", Waveform.afdm(64, 3 / 128), "afdm:c1=3/128,n=64"),
        ("afdm:c1=0.01, c2=1/8", Waveform.afdm(128, 0.01, 0.125), "afdm:c1=0.01,c2=0.125"),
        ("single-carrier", Waveform(128, 128), "single-carrier"),
        ("ofdm:n=64", Waveform(64), "ofdm:n=64"),
        ("d=4,beta=1", Waveform(128, 4, 1), "n=128,d=4,beta=1"),
    ],
)
def test_names(text, wanted, name):
    assert named_waveform(text, 128, max_doppler=1.8 / 128) == wanted == named_waveform(name, 128)
    assert short_name(wanted, 128) == name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("otfs:64", "write ofdm, otfs"),
        ("otfs:0x4", "at least 1"),
        ("otfs:n=127", "is prime"),
        ("afdm:c1=1/0", "cannot read"),
        ("afdm:c2=nan", "must be finite"),
        ("afdm:c1=0.1,guard=2", "either it or them"),
    ],
)
def test_bad_names(text, words):
    with pytest.raises(ValueError, match=words):
        named_waveform(text)


@pytest.mark.parametrize(
    ("text", "lattice"), [("otfs:32x4", (128, 32, 0)), ("afdm:a=1,c2=0.01", (256, 1, 5))]
)
def test_a_link_sends_the_lattice(text, lattice):
    link, plain = Link(named_waveform(text), 32), Link(Waveform(*lattice), 32)
    parser = argparse.ArgumentParser()
    add_link_arguments(parser, transmit=True)
    assert link == plain == partial_link(parser.parse_args(["--waveform", text])).complete()
    assert np.array_equal(link.encode(b"chirp"), plain.encode(b"chirp"))
