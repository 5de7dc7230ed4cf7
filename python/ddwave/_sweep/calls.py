# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber` as a Python function."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable

from .._channel.path import PathsLike
from .._channel.profiles import KEYWORDS
from .._checks import FileName, name_of
from .._messages import log_warning, python_call
from .._waveform.waveform import Waveform
from .results import Row
from .settings import WAVEFORMS, SweepSettings, as_snrs, as_waveforms
from .sweep import Sweep


def sweep(
    waveforms: Waveform | str | Iterable[Waveform | str] = WAVEFORMS,
    channel: FileName | PathsLike = "awgn",
    snr_db: float | Iterable[float] = range(0, 13, 2),
    *,
    n: int | None = None,
    samp_rate: float | None = None,
    modulation: str = "qpsk",
    code: str | None = None,
    bytes: int | None = None,
    iterations: int | None = None,
    cp_len: int | None = None,
    errors: int | None = None,
    max_bits: int | None = None,
    max_packets: int | None = None,
    seed: int = 0,
    csv: FileName | None = None,
    plot: FileName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_point: Callable[[Row], object] | None = None,
    **profile_options: float,
) -> list[Row]:
    """Measure error rates against SNR by simulation, as `ddwave ber` does.

    Without a `code`, bits go to a demodulator that knows the channel. With one, packets go over
    the link. The result has one dict for each SNR and waveform, by rising SNR, whose keys are
    the columns of the CSV file: "waveform", "snr_db", "ber" or "per", and so on.

    waveforms: one or several, each a Waveform, "ofdm", "best" (what `ddwave design` advises for
        the channel) or a text like "n=120,d=6,beta=7".
    channel: "awgn", a profile's name, a path file, or a list of paths.
    snr_db: one SNR or several, from -100 to 100.
    n: the block length of a waveform that gives none: the first one given, or else 256.
    samp_rate: symbols a second; 4e6 for a profile.
    modulation: "bpsk", "qpsk", "16qam", "64qam" or "256qam".
    code: the link's, as in "1/2". With "none", packets are sent uncoded.
    bytes: in a packet (500).
    iterations: the most for one block (0, which is one tap; 16 with a code).
    cp_len: the prefix in samples; by default it covers the channel.
    errors: a point ends at this many wrong bits (1000) or lost packets (100), or else at
    max_bits, max_packets: this many bits (1e8; 1e7 under fading) or packets (2000).
    seed: of all that is random. The numbers do not depend on the workers.
    csv: a file to which each point is written as it finishes.
    plot: a .png, .pdf or .svg file for the curves, which is drawn after Ctrl-C too.
    workers: how many processes to fork; by default one for each core. With 0 the work is done
        in this process, which is the safe choice while other threads run a flowgraph.
    scheduler: the address of a Dask cluster to use in their place.
    on_point: called with each point as it finishes.
    profile_options: max_doppler, speed_kmh, carrier, delay_spread, position, spacing and
        track_distance, as `profile` takes them.

    Bad arguments raise TypeError or ValueError, and a file that cannot be opened raises OSError,
    all before anything is written. Warnings go to the logger "gnuradio.ddwave".
    """
    with python_call():
        for key in profile_options:
            if key not in KEYWORDS:
                raise TypeError(f"sweep() got an unexpected keyword argument {key!r}")
        if on_point is not None and not callable(on_point):
            raise TypeError(f"on_point={on_point!r} must be a function of one point")
        settings = SweepSettings(
            waveforms=as_waveforms(waveforms),
            channel=channel,
            snr_db=as_snrs(snr_db),
            n=n,
            samp_rate=samp_rate,
            profile_options={k: value for k, value in profile_options.items() if value is not None},
            modulation=modulation,
            code=code,
            bytes=bytes,
            iterations=iterations,
            cp_len=cp_len,
            errors=errors,
            max_bits=max_bits,
            max_packets=max_packets,
            seed=seed,
            csv=None if csv is None else name_of("csv", csv),
            plot=None if plot is None else name_of("plot", plot),
            workers=workers,
            scheduler=scheduler,
        )
        if plot:
            importlib.import_module("matplotlib")  # if it is missing, fail before the work
        job = Sweep(settings, log_warning)
        with job.running() as measure:
            for row in measure(lambda *_: None):
                if on_point:
                    on_point(row)
        return job.rows
