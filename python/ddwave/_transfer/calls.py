# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave tx` and `ddwave rx` as Python functions."""

from __future__ import annotations

import threading

from .._checks import FileName, check_type, name_of
from .._io.monitor import Monitor, OnProgress
from .._io.opening import takes_sound
from .._io.tuning import Tuning
from .._link.link import ITERATIONS, Link
from .._messages import python_call
from .._session.map_view import MapView, Span
from .._session.partial_link import PartialLink, default_link
from .._session.sending.summary import Sent
from .._session.settings import usual_packet_size
from .receive import receive
from .results import Received
from .send import send
from .settings import ReceiveFileSettings, SendFileSettings

ENDPOINT = "an endpoint's name, as in air.cf32 or uhd:"


def send_file(
    file: FileName,
    to: FileName,
    link: Link | None = None,
    *,
    tuning: Tuning | None = None,
    repeat: int | None = 1,
    packet_size: int | None = None,
    interval: float | None = None,
    start_time: float | None = None,
    format: str | None = None,
    symbol_rate: float | None = None,
    offset: float | None = None,
    progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> Sent:
    """Send a file over the packet link, as `ddwave tx` does, and return when it has left.

    file: the name of a file or a named pipe; "-" is standard input.
    to: "uhd:ARGS", "soapy:ARGS", "pluto:URI", "zmq:ADDRESS", or the name of a recording to write,
        which ends in .sigmf-meta, .sigmf, .cf32, .cs16, .cs8 or .cu8; for sound, "audio:DEVICE"
        or a .wav file.
    link: by default `Link(Waveform(256), 32)`, which is OFDM with QPSK at rate 1/2.
        Sound has its own defaults, which docs/sound.md lists.
    tuning: the frequency, sample rate and other settings of a radio.
    repeat: how often to send the file in all; None goes on until it is stopped.
    packet_size: bytes of the file in one packet, from 1 to 8,168; by default 1,000.
    interval: seconds from one burst's start to the next.
    start_time: of the first burst, in seconds on a USRP's clock.
    format: of a SigMF recording's samples: "cf32" (the default), "cs16", "cs8" or "cu8".
    symbol_rate: hertz; the samples are resampled if their rate is not the link's `sps` times this.
    offset: hertz from the centre of the samples up to that of the signal.
    progress: called about five times a second, and at the end, with the bytes sent in this pass
        and the file's size, which is None for a pipe.
    stop: an event that another thread sets to end the call early.

    Bad arguments raise TypeError or ValueError, and a file that cannot be opened raises OSError,
    all before anything is written. Warnings go to the logger "gnuradio.ddwave".
    """
    with python_call():
        file, to = name_of("file", file), name_of("to", to, ENDPOINT)
        settings = SendFileSettings(
            file=file,
            to=to,
            link=default_link(takes_sound(to)) if link is None else link,
            tuning=Tuning() if tuning is None else tuning,
            repeat=repeat,
            packet_size=usual_packet_size(to) if packet_size is None else packet_size,
            interval=interval,
            start_time=start_time,
            format=format,
            symbol_rate=symbol_rate,
            offset=offset,
        )
        return send(settings, Monitor(progress=progress, stop=stop))


def receive_file(
    source: FileName,
    out: FileName,
    link: Link | None = None,
    *,
    tuning: Tuning | None = None,
    iterations: int = ITERATIONS,
    threads: int | None = None,
    timeout: float | None = None,
    log: FileName | None = None,
    record: FileName | None = None,
    plot: FileName | None = None,
    plot_delay: Span | float | None = None,
    plot_doppler: Span | float | None = None,
    plot_range: float | None = None,
    trace: FileName | None = None,
    format: str | None = None,
    symbol_rate: float | None = None,
    offset: float | None = None,
    progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> Received:
    """Receive a file over the packet link, as `ddwave rx` does. Check the result's `whole`.

    A recording is read to its end. From a radio or a socket, the call returns once the file is
    whole, or once the sender has finished and has been silent for 5 s. What arrived of an
    incomplete file is kept, after Ctrl-C too, but it never replaces a file that has content:
    it goes to `out` + ".partial" instead.

    source: "uhd:ARGS", "soapy:ARGS", "pluto:URI", "zmq:ADDRESS", the name of a recording (SigMF,
        WAV, File Meta Sink or raw), "audio:DEVICE", or "-" for standard input.
    out: the name of the file or named pipe to write.
    link: the sender's; only n, cp_len and sps must agree. By default they are those that a
        SigMF recording stores, or else those of `send_file`.
    tuning: the frequency, sample rate and other settings of a radio.
    iterations: the most that the equalizer may spend on one block; 0 keeps to one tap.
    threads: how many bursts are decoded at once; by default one for each core.
        The count changes no result, except that more help to keep up with a radio.
    timeout: give up on a radio, a socket or a pipe after this many seconds with no new part of
        a file.
    log: a file for each burst's metadata, as JSON Lines.
    record: a recording in which to keep the samples too.
    plot: a .png, .pdf or .svg file for the clearest packet's delay-Doppler map.
    plot_delay, plot_doppler: its axes in seconds and in hertz, as (low, high) or as one number for
        both sides. By default they fit the paths that were found.
    plot_range: the decibels that its colours span; by default down to the noise.
    trace: a .npz or .mat file for the channel that the packets met, as `read_trace` reads it.
    format: "cf32" (the default), "cs16", "cs8" or "cu8": the samples of a source whose name and
        header do not say, and of a SigMF `record`.
    symbol_rate: hertz; the samples are resampled if their rate is not the link's `sps` times this.
    offset: hertz from the centre of the samples up to that of the signal.
    progress: called about five times a second, and at the end, with the bytes that have come
        and the file's size, which is None until it is heard.
    stop: an event that another thread sets to end the call early.

    Bad arguments raise TypeError or ValueError, and a file that cannot be opened raises OSError,
    all before anything is written. An incomplete file raises nothing: the reason goes to the
    logger "gnuradio.ddwave", as other warnings do.
    """
    with python_call():
        check_type("link", link, Link)
        settings = ReceiveFileSettings(
            source=name_of("source", source, ENDPOINT),
            out=name_of("out", out),
            link=PartialLink() if link is None else PartialLink.of(link),
            tuning=Tuning() if tuning is None else tuning,
            iterations=iterations,
            threads=threads,
            timeout=timeout,
            log=None if log is None else name_of("log", log),
            record=None if record is None else name_of("record", record),
            plot=None if plot is None else name_of("plot", plot),
            trace=None if trace is None else name_of("trace", trace),
            map_view=MapView.of(plot_delay, plot_doppler, plot_range),
            format=format,
            symbol_rate=symbol_rate,
            offset=offset,
        )
        return receive(settings, Monitor(progress=progress, stop=stop))
