# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks in tests."""

import contextlib
import subprocess
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, ddwave, gr

MAIN = "import sys; from gnuradio.ddwave._cli import main; sys.exit(main())"


def _length(signature):
    return signature.sizeof_stream_item(0) // gr.sizeof_gr_complex


def run(data, *chain, tags=(), chunk=None):
    """Push `data` through `chain`; return the flat output and its (offset, key) tags."""
    top = gr.top_block()
    marks = [gr.tag_utils.python_to_tag((at, pmt.intern(key), pmt.PMT_T)) for at, key in tags]
    flat = np.asarray(data, np.complex64).ravel()
    source = blocks.vector_source_c(flat, False, _length(chain[0].input_signature()), marks)
    sink = blocks.vector_sink_c(_length(chain[-1].output_signature()))
    run_in_chunks(top, [source, *chain, sink], chunk)
    found = sorted((tag.offset, pmt.symbol_to_string(tag.key)) for tag in sink.tags())
    return np.array(sink.data(), np.complex64), found


def run_in_chunks(top, chain, chunk):
    """Connect and run. In GNU Radio 3.10.5 each block gets a limit of its own, over run()'s."""
    source, *rest = chain
    if chunk:  # a vector source with tags gives all or nothing
        rest.insert(0, blocks.copy(source.output_signature().sizeof_stream_item(0)))
        for block in rest[:-1]:
            block.set_max_noutput_items(chunk)
    top.connect(source, *rest)
    top.run()


def five_blocks(waveform, cp_len, paths, noise_voltage=0, iterations=0, start=0):
    return [
        ddwave.modulator(waveform),
        ddwave.cp_inserter(waveform, cp_len),
        ddwave.channel(paths, noise_voltage, seed=3, start=start),
        ddwave.cp_remover(waveform, cp_len),
        ddwave.demodulator(waveform, cp_len, paths, noise_voltage, iterations, start),
    ]


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)


def python_output(code, **options):
    """Everything a fresh interpreter prints, which includes GNU Radio's log."""
    header = "import pmt\nfrom gnuradio import blocks, ddwave, gr\n"
    done = subprocess.run(
        [sys.executable, "-c", header + code], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def command(*words, **options):
    """Run `ddwave WORDS` in a process of its own."""
    options = {"capture_output": True, "text": True, **options}
    return subprocess.run([sys.executable, "-c", MAIN, *map(str, words)], **options)
