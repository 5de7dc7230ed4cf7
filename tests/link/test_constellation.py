# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from dense import gaussian
from gnuradio.ddwave import _native


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam", "256qam"])
def test_gray_mapping_of_unit_power_and_nearest_point_decisions(name, rng):
    labels = np.array(list(itertools.product([0, 1], repeat=_native.bits_per_symbol(name))))
    points = _native.map_bits(labels, name)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)

    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in np.argwhere(distance < 1.01 * distance.min()):
        assert np.sum(labels[a] != labels[b]) == 1

    received = gaussian(rng, 2000)
    nearest = abs(received[:, None] - points).argmin(axis=1)
    np.testing.assert_array_equal(_native.demap_symbols(received, name), labels[nearest].ravel())
