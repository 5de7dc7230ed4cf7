# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave ber` as a Python function."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import Literal

from .._channel.ensemble import Channel
from .._channel.profiles import KEYWORDS
from .._checks import FileName, name_of
from .._io.csv_rows import Row
from .._messages import log_warning, python_call
from .._waveform.pilots import Pilots
from .._waveform.waveform import Waveform
from .detectors import Function
from .estimators import EstimatorFunction
from .settings import HEARD, WAVEFORMS, SweepSettings, as_list, as_snrs, as_waveforms
from .sweep import Sweep


def sweep(
    waveforms: Waveform | str | Iterable[Waveform | str] = WAVEFORMS,
    channel: Channel = "awgn",
    snr_db: float | Iterable[float] | Literal["heard"] | None = None,
    *,
    ebn0_db: float | Iterable[float] | None = None,
    detector: str | Function | Iterable[str | Function] | None = None,
    pilots: Pilots | str | Iterable[Pilots | str] | None = None,
    estimator: str | EstimatorFunction | Iterable[str | EstimatorFunction] | None = None,
    max_delay: float | None = None,
    max_bins: float | None = None,
    blocks: int | None = None,
    label: str | Iterable[str] | None = None,
    title: str | None = None,
    link: int | None = None,
    antennas: int = 1,
    correlation: str | float | None = None,
    stretch: float | None = None,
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

    Without a `code`, bits go to a detector that knows the channel, or has an estimate from
    `pilots`. With one, packets go over the link. The result has one dict for each SNR and curve,
    by rising SNR, whose keys are the columns of the CSV file: "waveform", "snr_db",
    "ber" or "per", and so on.

    waveforms: one or several, each a Waveform, "best" (what `ddwave design` advises for the
        channel) or a text like "ofdm", "otfs:64x16", "afdm" or "n=120,d=6,beta=7".
    channel: "awgn", a profile's name, a file of paths or a trace, a list of paths, or a Trace.
    snr_db: one SNR or several, from -100 to 100; by default 0 to 12 in steps of 2.
        "heard" is the SNR at which a measured trace was heard.
    ebn0_db: the points as Eb/N0 instead, which is then the plot's axis.
    detector: one or several, each with its own curve: "one-tap", "cg", "lmmse", "ep", or a
        function(waveform, paths, y, noise_voltage, modulation). That gets one block's body `y`,
        with paths whose time counts from y[0], and returns n symbols, which are sliced as they are.
    pilots: one or several, each Pilots or a text: "embedded", "scattered:every=8",
        "superimposed:share=0.2" or "zero-padded:rows=7". The points then add "informed_ber", with
        the channel known, and the estimate's error "nmse_db".
    estimator: one or several: "lmmse" (the default), "pilots-only", "threshold", "known", or a
        function(waveform, pilots, y, noise_voltage, max_delay, max_bins, modulation), which
        returns one block's paths as `estimate` does.
    max_delay, max_bins: what guards cover and estimators search; by default the channel's.
    blocks: how many in a row share an estimator, which learns from them (8).
    label, title: a name for each curve, and the plot's title.
    link: which channel to take, from 0, if a .npz or .mat file has several.
    antennas: how many receive antennas, up to 4; the SNR is at each. A file of arrays gives them
        from `link` on. A function as detector then gets paths[antenna] and y[antenna, sample].
    stretch: a carrier in hertz, as in sound. Each path then stretches time by its Doppler over
        this. It needs `code` and `samp_rate`.
    correlation: of a profile's fading at the outermost two: "low" (0, the default), "medium"
        (0.3), "high" (0.9) or a number.
    n: the block length of a waveform that gives none: the first one given, or else 256.
    samp_rate: symbols a second; 4e6 for a profile.
    modulation: "bpsk", "qpsk", "16qam", "64qam" or "256qam".
    code: the link's, as in "1/2". With "none", packets are sent uncoded.
    bytes: in a packet (500).
    iterations: the most steps for one block, of "cg" (100) or "ep" (10). Without a detector, 0 is
        one tap and more is "cg" (0; 16 with a code).
    cp_len: the prefix in samples; by default it covers the channel.
    errors: a point ends at this many wrong bits (1000) or lost packets (100), or else at
    max_bits, max_packets: this many bits (1e8; 1e7 under fading) or packets (2000).
    seed: picks the random draws. The numbers do not depend on the workers.
    csv: a file to which each point is written as it finishes.
    plot: a .png, .pdf or .svg file for the curves, which is drawn after Ctrl-C too.
    workers: how many processes to fork; by default one for each core. With 0 the work is done
        in this process, which is the safe choice while other threads run a flowgraph.
    scheduler: the address of a Dask cluster to use in their place.
    on_point: called with each point as it finishes.
    profile_options: max_doppler, speed_kmh, carrier, delay_spread, position, spacing,
        track_distance, altitude, elevation, rays and whole_delays, as `profile` takes them.

    Bad arguments raise TypeError or ValueError, and a file that cannot be opened raises OSError,
    all before anything is written. Warnings go to the logger "gnuradio.ddwave".
    """
    with python_call():
        for key in profile_options:
            if key not in KEYWORDS:
                raise TypeError(f"sweep() got an unexpected keyword argument {key!r}")
        if on_point is not None and not callable(on_point):
            raise TypeError(f"on_point={on_point!r} must be a function of one point")
        heard = isinstance(snr_db, str) and snr_db == HEARD
        settings = SweepSettings(
            waveforms=as_waveforms(waveforms),
            channel=channel,
            link=link,
            antennas=antennas,
            correlation=correlation,
            stretch=stretch,
            snr_db=HEARD if heard else None if snr_db is None else as_snrs(snr_db),
            ebn0_db=None if ebn0_db is None else as_snrs(ebn0_db, "ebn0_db"),
            detectors=as_list(detector),
            pilots=as_list(pilots),
            estimators=as_list(estimator),
            max_delay=max_delay,
            max_bins=max_bins,
            blocks=blocks,
            labels=as_list(label),
            title=title,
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
