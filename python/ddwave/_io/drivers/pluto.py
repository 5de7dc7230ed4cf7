# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADALM-Pluto, through gr-iio.

gr-iio only logs a setting that the radio refuses, and its blocks have no getters. So each setting
is read back, through blocks of its own: over USB the radio can be opened only once.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..endpoint import Endpoint
from .front_end import Request, choice, nearest

PHY = "ad9361-phy"
RATES = [(65_105.0, 61.44e6)]
FREQS = [(47e6, 6e9)]  # of an AD9364; an AD9363 refuses what is outside 325 MHz to 3.8 GHz
MOST_ATTENUATION = 89.75  # dB, in steps of a quarter
BUFFER_SECONDS = 0.016  # the radio queues four buffers, which is all the slack that the host has
PATIENCE = 10  # seconds for an answer
BUFFERS = 12, 18  # powers of two


def open_device(request: Request) -> Endpoint:
    from gnuradio import iio

    tuning, uri = request.tuning, request.address
    if not uri:
        raise ValueError(
            "name the Pluto, as in pluto:ip:192.168.2.1 or pluto:usb:1.4.5; iio_info -s lists them"
        )
    for name in "subdev", "clock_source", "time_source":
        if getattr(tuning, name) not in (None, "internal"):
            raise ValueError(f"a Pluto has no --{name.replace('_', '-')}; leave it out")
    if tuning.antenna:
        choice(
            "--antenna", tuning.antenna, ["TX", "A"] if request.transmit else ["RX", "A_BALANCED"]
        )
    request.check_freq(FREQS)
    rate = nearest(request.rate, RATES)
    size = 1 << int(np.clip(math.ceil(math.log2(BUFFER_SECONDS * rate)), *BUFFERS))
    if request.transmit:
        block = iio.fmcomms2_sink_fc32(uri, [True, True], size, False)
    else:
        block = iio.fmcomms2_source_fc32(uri, [True, True], size)
        # Freeing it joins a thread that may never end, unless the block has run for a second.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(block))
    end = Endpoint("pluto", block, band=request.band, transfer=size * request.transmit)
    end.close = lambda: _stop(block)
    if request.transmit:
        end.close = lambda: block.set_attenuation(0, MOST_ATTENUATION)  # its LO stays on
    try:
        _tune(end, request, rate)
    except BaseException:
        end.close()
        raise
    return end


def _stop(source: Any) -> None:
    """Free the source's buffer, and quiet its thread."""
    with contextlib.suppress(RuntimeError):  # GNU Radio 3.10.12 throws unless that thread runs
        source.stop()


def _tune(end: Endpoint, request: Request, rate: float) -> None:
    block, uri, transmit = end.block, request.address, request.transmit
    block.set_len_tag_key("")  # the sink throws for a burst that is not exactly one buffer
    if transmit:  # first, since the radio keeps the last program's
        block.set_attenuation(0, MOST_ATTENUATION)
    block.set_frequency(round(request.freq))
    block.set_filter_params("Auto", "", 0, 0)
    block.set_samplerate(round(rate))
    core = "cf-ad9361-dds-core-lpc" if transmit else "cf-ad9361-lpc"
    granted = _read(uri, core, "voltage0", transmit, "sampling_frequency")
    end.samp_rate = rate = request.granted_rate(granted, RATES)
    end.freq = _read(uri, PHY, f"altvoltage{int(transmit)}", True, "frequency")
    if abs(end.freq - request.freq) > rate / 100:
        raise ValueError(
            "the Pluto refused the frequency; as it is sold, choose a --freq in its range, "
            "325 MHz to 3.8 GHz"
        )
    request.lo_offset(rate, 0, [])
    filters = [(200e3, 40e6 if transmit else 56e6)]
    name = f"{'out' if transmit else 'in'}_voltage_rf_bandwidth"
    request.set_filter(
        rate,
        0,
        filters,
        lambda: _read(uri, PHY, "voltage0", transmit, "rf_bandwidth"),
        lambda hertz: _write(uri, name, round(nearest(hertz, filters))),
    )
    if transmit:
        gain = math.floor(4 * request.gain((0, MOST_ATTENUATION))) / 4
        block.set_attenuation(0, MOST_ATTENUATION - gain)
    else:
        for _ in range(2):  # gr-iio writes the mode that it had, and then notes the new one
            block.set_gain_mode(0, "manual")
        block.set_gain(0, round(request.gain((0, 62 if request.freq > 4e9 else 71))))
        for switch in block.set_quadrature, block.set_rfdc, block.set_bbdc:
            switch(True)
    end.gain = _read(uri, PHY, "voltage0", transmit, "hardwaregain") + MOST_ATTENUATION * transmit


def _read(uri: str, device: str, channel: str, output: bool, name: str) -> float:
    from gnuradio import iio

    source = iio.attr_source(uri, device, channel, name, 1, 1, iio.DOUBLE, iio.CHANNEL, output, 0)
    top, sink = gr.top_block(), blocks.vector_sink_b(8)
    top.connect(source, sink)
    top.start()  # a head block would not stop the source until its buffer was full
    try:
        deadline = time.monotonic() + PATIENCE
        while not (data := sink.data()):
            if time.monotonic() > deadline:
                raise RuntimeError("the radio does not answer")
            time.sleep(0.002)
    finally:
        top.stop()
        top.wait()
    return float(np.array(data[:8], np.uint8).view(np.float64)[0])


def _write(uri: str, name: str, value: int) -> None:
    """gr-iio's source has no setter for the filter, but its plain block writes any attribute."""
    from gnuradio import iio

    setting = iio.iio_param_t(f"{name}={value}")
    iio.device_source(uri, "cf-ad9361-lpc", ["voltage0", "voltage1"], PHY, [setting])
