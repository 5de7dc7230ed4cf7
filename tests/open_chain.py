# SPDX-License-Identifier: GPL-3.0-or-later
"""The open chain through the model of the air. As a program, it prints the manual's table."""

import sys

import air
import flow
import numpy as np
import pmt
from dense import qpsk
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Waveform

N, CP = 256, 32


def through(x, *chain, tags=(), chunk=None):
    """The flat output of `chain`, and its tags as {key: [(offset, value), ...]}."""
    top, size = gr.top_block(), gr.sizeof_gr_complex
    marks = [gr.tag_utils.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v))) for at, k, v in tags]
    width = chain[0].input_signature().sizeof_stream_item(0) // size
    sink = blocks.vector_sink_c(chain[-1].output_signature().sizeof_stream_item(0) // size)
    run_in_chunks(
        top, [blocks.vector_source_c(np.ravel(x), False, width, marks), *chain, sink], chunk
    )
    return np.array(sink.data(), np.complex64), tags_of(sink)


def run_in_chunks(top, chain, chunk):
    """Connect and run. In GNU Radio 3.10.5 each block gets a limit of its own, over run()'s."""
    source, *rest = chain
    if chunk:  # a vector source with tags gives all or nothing
        rest.insert(0, blocks.copy(source.output_signature().sizeof_stream_item(0)))
        for block in rest[:-1]:
            block.set_max_noutput_items(chunk)
    top.connect(source, *rest)
    top.run()


def tags_of(sink):
    found = {}
    for tag in sink.tags():
        found.setdefault(str(tag.key), []).append((tag.offset, pmt.to_python(tag.value)))
    return found


def sending(wave, count, cp_len=CP, sps=2, **options):
    framer = ddwave.framer(wave.n, cp_len, count, sps, **options)
    return [ddwave.modulator(wave), ddwave.cp_inserter(wave, cp_len), framer]


def receiving(wave, count, cp_len=CP, sps=2, iterations=0):
    return [
        ddwave.synchronizer(wave.n, cp_len, count, sps),
        ddwave.cp_remover(wave, cp_len),
        ddwave.demodulator(wave, cp_len, [], iterations=iterations),
    ]


def evm_db(got, sent):
    return 10 * np.log10(np.mean(abs(got - sent.ravel()) ** 2))


def over_the_air(
    rng, wave, draw, bursts, count=8, snr_db=30, cp_len=CP, sps=2, iterations=0, **how
):
    """The EVM of the open chain, and the channel that `draw(rng)` gave each burst."""
    s = qpsk(rng, bursts * count, wave.n)
    x, _ = through(s, *sending(wave, count, cp_len, sps))
    channels = [draw(rng) for _ in range(bursts)]
    how = {"offset": 3 / wave.n, "ppm": 20, "sps": sps} | how
    heard = [air.transmit(rng, b, snr_db, p, **how) for b, p in zip(np.split(x, bursts), channels)]
    got = [through(y, *receiving(wave, count, cp_len, sps, iterations))[0] for y in heard]
    found = [len(each) > 0 for each in got]
    assert sum(found) >= 0.98 * bursts  # the detector misses a few among dozens of equal rays
    return evm_db(np.concatenate(got), s.reshape(bursts, -1)[found]), channels


def informed(rng, wave, channels, count=8, snr_db=30, cp_len=CP, iterations=0):
    """The EVM of the five blocks when they are given those channels, and perfect radios."""
    errors = []
    for paths in channels:
        level = np.sqrt(sum(abs(gain) ** 2 for *_, gain in paths))
        lead = 0 if all(delay == int(delay) for delay, *_ in paths) else 9  # for the tails
        paths = [(delay + lead, doppler, gain / level) for delay, doppler, gain in paths]
        s, noise = qpsk(rng, count, wave.n), 10 ** (-snr_db / 20)
        chain = flow.five_blocks(wave, cp_len, paths, noise, iterations)
        chain[2] = ddwave.channel(paths, noise, seed=int(rng.integers(2**32)))
        errors.append(10 ** (evm_db(through(s, *chain)[0], s) / 10))
    return 10 * np.log10(np.mean(errors))


def compare(rng, wave, draw, bursts, radios=None, **settings):
    ours, channels = over_the_air(rng, wave, draw, bursts, **settings, **radios or {})
    return ours, informed(rng, wave, channels, **settings)


def echo(delay, bins):
    return lambda rng: air.echo(rng, delay, bins)


def rays(count):
    def draw(rng):
        delays = [0, *rng.choice(np.arange(2, 28), count - 1, replace=False)]
        turns = np.exp(2j * np.pi * rng.random(count))
        return list(zip(delays, rng.uniform(-1, 1, count) / N, turns))

    return draw


def eva(bins):
    return lambda rng: air.eva(rng, 7.68e6, bins, rays=8)


def wander(linewidth):
    return {"radio": lambda rng, y: air.cheap_radio(rng, y, linewidth)}


OFDM, MATCHED, ITERATE = Waveform(N), Waveform(N, 1, 0.3 / 8), {"iterations": 16}
CASES = {
    "the echo": (MATCHED, echo(8, 0.3), {}),
    "at 10 dB": (MATCHED, echo(8, 0.3), {"snr_db": 10}),
    "64 blocks": (MATCHED, echo(8, 0.3), {"count": 64}),
    "half a symbol": (Waveform(N, 1, 0.3 / 7.5), echo(7.5, 0.3), {}),
    "8 rays": (OFDM, rays(8), ITERATE),
    "24 rays": (OFDM, rays(24), ITERATE),
    "still EVA": (OFDM, eva(0), {"cp_len": 48}),
    "EVA, 0.01 bins": (OFDM, eva(0.01), {"cp_len": 48}),
    "EVA, 0.1 bins": (OFDM, eva(0.1), {"cp_len": 48}),
    "EVA, 0.1 bins, 1 block": (OFDM, eva(0.1), {"cp_len": 48, "count": 1}),
    "cheap radio": (MATCHED, echo(8, 0.3), {"radios": wander(1e-5)}),
    "cheap radio, 1 block": (MATCHED, echo(8, 0.3), {"radios": wander(1e-5), "count": 1}),
}


def measure(name, bursts, seed=0):
    wave, draw, settings = CASES[name]
    return compare(np.random.default_rng(seed), wave, draw, bursts, **settings)


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)
    for name in CASES:
        print(
            "{:24} {:6.1f} dB, given the channel {:6.1f} dB".format(
                name, *measure(name, int(sys.argv[1]))
            )
        )
