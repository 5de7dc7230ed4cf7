# SPDX-License-Identifier: GPL-3.0-or-later
"""Still paths, as Sionna's ray tracer leaves them."""

import dense
import numpy as np
import pytest
from gnuradio.ddwave import read_paths
from scipy import io

RATE = 4e6


@pytest.fixture
def rays(rng):
    """[rx, rx_ant, tx, tx_ant, path], of which the delays and Dopplers lack the antennas."""
    tau = rng.uniform(0, 2e-6, (2, 3, 5)).astype("f4")
    tau[..., 0], tau[..., 3] = 1e-6, -1
    return dense.gaussian(rng, 2, 2, 3, 1, 5), tau, rng.uniform(-900, 900, tau.shape)


def check(paths, a, tau, doppler):
    wanted = np.c_[tau * RATE, doppler / RATE, a][tau >= 0]
    np.testing.assert_allclose(paths, wanted, rtol=1e-6)
    assert paths[0].delay == 4


@pytest.mark.parametrize("form", [lambda a: a, lambda a: (a.real, a.imag), lambda a: a[..., None]])
def test_each_link_in_each_form(tmp_path, rays, form):
    a, tau, doppler = rays
    np.savez(tmp_path / "a.npz", a=form(a), tau=tau, doppler=doppler)
    for link, (rx, antenna, tx) in enumerate(np.ndindex(2, 2, 3)):
        found = read_paths(tmp_path / "a.npz", RATE, link=link)
        check(found, a[rx, antenna, tx, 0], tau[rx, tx], doppler[rx, tx])
    with pytest.raises(ValueError, match=r"12 links.*--link"):
        read_paths(tmp_path / "a.npz", RATE)


@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, 1, 1, 1, -1), (1, -1, 1)])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_any_singleton_axes_and_letter_case(tmp_path, rays, shape, count):
    a, tau, doppler = (values.ravel()[:count] for values in rays)
    arrays = {"A": a.reshape(shape), "Tau": tau.reshape(shape), "DOPPLER": doppler.reshape(shape)}
    np.savez(tmp_path / "a.npz", **arrays)
    io.savemat(tmp_path / "a.mat", arrays)
    for name in ("a.npz", "a.mat"):
        check(read_paths(tmp_path / name, RATE), a, tau, doppler)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tau": [-1, -1]}, "no paths"),
        ({"tau": [0, -2]}, "only -1"),
        ({"tau": [0, 300]}, "in seconds"),
        ({"doppler": [0, 1, 2]}, "shapes"),
        ({"doppler": [0, 3e6]}, "past half"),
        ({"a": [1, np.nan]}, "must be finite"),
        ({"a": np.array([1, None])}, "pickled"),
    ],
)
def test_bad_files(tmp_path, change, words):
    np.savez(tmp_path / "a.npz", **{"a": [1j, 1], "tau": [0, 1e-6], "doppler": [0, 0]} | change)
    with pytest.raises(ValueError, match=f"a.npz: .*{words}"):
        read_paths(tmp_path / "a.npz", RATE)
