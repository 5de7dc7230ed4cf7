# SPDX-License-Identifier: GPL-3.0-or-later
"""FFTW's planner and wisdom file, which our blocks share with GNU Radio's."""

import os

import flow

THEIRS = "from gnuradio import fft; fft.fft_vcc({}, True, [])\n"
OURS = "ddwave.modulator(ddwave.Waveform(32, 2))\n"


def test_the_wisdom_file_stays_sound(tmp_path):
    def run(code):
        homes = dict.fromkeys(["HOME", "APPDATA", "XDG_CACHE_HOME"], str(tmp_path))
        log = flow.python_output(code, env=os.environ | homes)
        (file,) = tmp_path.rglob("*fftw_wisdom")
        return log, file.read_text().partition("\n")[0]  # FFTW's signature of its algorithms

    _, signature = run(THEIRS.format(16))
    assert run(OURS + THEIRS.format(8)) == ("", signature)


def test_a_running_link_never_waits_for_the_planner():
    """The planner's lock is held throughout, and one of our own threads queues for it."""
    flow.python_output(
        """
import ctypes, os, threading, time
import numpy as np
link, top = ddwave.Link(ddwave.Waveform(240), 32), gr.top_block()
sender, listener = ddwave.transmitter(link, pad_after=2000), ddwave.receiver(link)
rng = np.random.default_rng(1)
fading = [(d, 2e-3 * rng.normal(), np.exp(6j * rng.random()) / 6) for d in [0, 3, 7, 12] * 10]
top.connect(sender, ddwave.channel(fading, 0.01, length_tag="packet_len"), listener)
waiting = ddwave.modulator(ddwave.Waveform(30))
top.start()

library = next(line.split()[-1] for line in open("/proc/self/maps") if "libgnuradio-fft" in line)
mutex = ctypes.CDLL(library)._ZN2gr3fft7planner5mutexEv
mutex.restype = ctypes.c_void_p
assert ctypes.CDLL(None).pthread_mutex_lock(ctypes.c_void_p(mutex())) == 0
planning = threading.Thread(target=waiting.set_waveform, args=[ddwave.Waveform(30, 3)])
planning.start()
for count, d in enumerate([1, 5, 16, 240], 1):
    pdu = pmt.cons(pmt.to_pmt({"waveform": {"d": d}}), pmt.init_u8vector(500, [0] * 500))
    sender.to_basic_block()._post(pmt.intern("pdus"), pdu)
    while listener.detections() < count:
        time.sleep(0.002)
os._exit(0 if planning.is_alive() else 1)
""",
        timeout=60,
    )
