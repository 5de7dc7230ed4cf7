# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import sys

import numpy as np
import pytest
import radio
from gnuradio.ddwave._cores import usable_cores
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Under nohup, every command that a test starts would ignore this signal too.
signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """A worker for each core, but none for named files or where the output is wanted."""
    files = all(".py" in word for word in config.args)
    alone = files or config.option.capture == "no" or usable_cores() == 1
    return 0 if alone else usable_cores()


@pytest.fixture(autouse=True)
def _arithmetic_is_left_alone():
    yield
    assert sys.float_info.min / 2 > 0, "this thread now flushes tiny numbers to zero"


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def loopback_module(tmp_path_factory):
    return radio.build_device(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def loopback(loopback_module, tmp_path):
    """A radio for gr-uhd's and gr-soapy's blocks: see `radio.Loopback`."""
    device = radio.Loopback(loopback_module, tmp_path)
    yield device
    device.close()
