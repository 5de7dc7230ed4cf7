# SPDX-License-Identifier: GPL-3.0-or-later
"""The check of the direction of includes, which .ci/lint runs on lib/."""

import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(str(Path(__file__).parents[2] / ".ci/layers.py"))["faults"]


@pytest.mark.parametrize(
    ("file", "included", "allowed"),
    [
        ("chain/a.cc", '"estimation/paths/b.h"', True),
        ("receiver/rays/a.h", '"receiver/b.h"', True),
        ("dsp/a.h", "<Eigen/Core>", True),
        ("link/a.cc", '"receiver/b.h"', False),
        ("chain/a.h", '"receiver/rays/b.h"', False),
        ("estimation/front/a.h", "<sensing/b.h>", False),
        ("link/a.cc", '"../receiver/b.h"', False),
        ("new/a.cc", '"dsp/b.h"', False),
    ],
)
def test_a_folder_includes_only_from_the_rows_above(file, included, allowed, tmp_path):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"#pragma once\n#include {included}\n")
    assert len(list(faults(tmp_path))) == (not allowed)
