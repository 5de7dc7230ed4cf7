# SPDX-License-Identifier: GPL-3.0-or-later
"""Which models of the channel the receiver tries on a section, and in what order."""

import itertools

import pytest
from door import call

MODELS = ["rays", "fading", "taps"]
FLAGS = ["iterate", "ofdm", "by_taps", "crowded", "lone_ray"]


def order(flags, header=None, blocks=10):
    """`header` is the model that read it, or None for the header itself."""
    facts = *(flag in flags for flag in FLAGS), blocks, MODELS.index(header) if header else -1
    chosen = (call("choose_model", *facts, failures) for failures in range(5))
    return [MODELS[kind] for kind in chosen if kind >= 0]


@pytest.mark.parametrize(
    ("flags", "header", "wanted"),
    [
        ("iterate ofdm lone_ray", None, "rays fading"),
        ("iterate ofdm crowded", None, "rays fading"),
        ("iterate ofdm by_taps", None, "taps rays fading"),
        ("iterate ofdm by_taps crowded", None, "taps fading rays"),
        ("ofdm by_taps crowded", None, "taps rays"),
        ("iterate ofdm lone_ray", "rays", "taps rays fading"),
        ("iterate ofdm", "rays", "rays fading"),
        ("iterate lone_ray", "rays", "rays fading"),
        ("iterate crowded", "rays", "fading rays"),
        ("iterate ofdm by_taps", "taps", "taps rays fading"),
        ("iterate ofdm by_taps lone_ray", "rays", "rays fading"),
        ("iterate by_taps crowded", "taps", "fading rays"),
        ("iterate ofdm lone_ray", "fading", "fading rays"),
        ("ofdm by_taps crowded", "fading", "rays"),
    ],
)
def test_the_cheapest_that_has_a_chance_comes_first(flags, header, wanted):
    assert order(flags.split(), header) == wanted.split()


def test_a_long_frame_on_one_path_is_left_to_the_rays():
    assert [order(["ofdm", "lone_ray"], "rays", blocks)[0] for blocks in (32, 33)] == [
        "taps",
        "rays",
    ]


def test_each_is_tried_once_and_only_where_it_can_read():
    for *chosen, header in itertools.product(*[(flag, "") for flag in FLAGS], [None, *MODELS]):
        tried = order(chosen, header)
        assert (tried.count("rays"), tried.count("fading")) == (1, "iterate" in chosen)
        assert "taps" not in tried[1:]
        if "taps" in tried:
            assert "ofdm" in chosen
            assert "by_taps" in chosen or (header and "lone_ray" in chosen)
