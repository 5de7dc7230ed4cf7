# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a source and what is written beside the packets, and starting to listen."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, Any

from ..._cleanup import Cleanup
from ..._io.band import Band
from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor
from ..._io.names import suffix_of
from ..._io.opening import files, open_source
from ..._io.outputs import check_outputs
from ..._io.pipes import Lines, open_output
from ..._io.recording import open_recording
from ..._io.samples import RAW
from ..._link.link import Link
from ..._messages import si
from ..partial_link import FRAME, PartialLink
from ..reporting.channel_outputs import ChannelOutputs
from ..settings import ReceiveSettings
from .byte_slips import Realigner
from .flowgraph import ReceiveFlowgraph
from .session import ReceiveSession
from .sparing import Sparing
from .unstretching import follow_stretch


def open_tuned_source(
    settings: ReceiveSettings, outputs: list[str | None], monitor: Monitor, stack: ExitStack
) -> tuple[Endpoint, Link]:
    """Open the source, and see that the log, the recording and these `outputs` can be written."""
    band = Band(settings.link.sps or Band.sps, settings.symbol_rate, settings.offset)
    end = open_source(
        settings.source, settings.tuning, monitor, band, settings.format, settings.timeout
    )
    stack.callback(end.close)
    link = (settings.link.for_sound() if end.sound else settings.link).complete(end.link)
    end.band = dataclasses.replace(end.band, sps=link.sps)
    end.band.check(end.samp_rate)
    if end.sound:
        follow_stretch(end, end.sound, link)
    elif end.kind == "file" and end.block.channels == 1:
        end.block.pieces = Realigner(end, link, monitor.warn).realigned(end.block.pieces)
    if settings.format and not settings.record:
        _check_format(settings, end)
    recorded = files(settings.record) if settings.record else []
    _check_outputs(
        [*outputs, settings.log, settings.plot, settings.trace, *recorded], end, monitor.stdout
    )
    return end, link


def start_listening(
    settings: ReceiveSettings,
    end: Endpoint,
    link: Link,
    monitor: Monitor,
    stack: Cleanup,
    on_symbols: Callable[[Any], None] | None = None,
    wake: Callable[[], object] | None = None,
) -> ReceiveSession:
    """Open the log and the recording, and start to listen."""
    recording = on_map = None
    if settings.plot or settings.trace:
        outputs = ChannelOutputs(
            settings.plot, settings.trace, link, end.link_rate, settings.map_view
        )
        stack.callback(outputs.finish, monitor)
        on_map = outputs.add
    if settings.record:
        frame = {name: getattr(PartialLink.of(link), name) for name in FRAME}
        # Where the format has served the source, a raw recording goes by its own ending.
        served = _is_of(end, settings.format) and suffix_of(settings.record) in RAW
        format = None if served else settings.format
        recording = open_recording(
            settings.record,
            end.samp_rate,
            end.freq,
            frame,
            end.band,
            format,
            monitor,
            len(end.ports),
        )
        stack.callback(recording.close)
    if log := settings.log and Lines(_target(settings.log, monitor), monitor.stopping):
        stack.callback(log.close)

    monitor.opened()
    if end.kind != "file":
        tuned = f" at {si(end.freq or 0, 'Hz')}, {si(end.samp_rate or 0, 'S/s')}"
        tuned = f" for {end.sound.describe()}" if end.sound else tuned
        monitor.note(f"listening on {settings.source}{tuned * (end.kind != 'zmq')}")
    flowgraph = ReceiveFlowgraph(link, settings, end, recording, monitor, on_symbols, on_map, wake)
    # Behind a radio, the receiver itself measures only as time allows.
    measures_all = on_symbols or on_map or recording or log or end.is_radio
    sparing = None if measures_all else Sparing()
    return ReceiveSession(flowgraph, monitor, stack, end, link, recording, log or None, sparing)


def _is_of(end: Endpoint, format: str | None) -> bool:
    return end.kind == "file" and end.block.datatype.name == RAW.get(f".{format}")


def _check_format(settings: ReceiveSettings, end: Endpoint) -> None:
    if not _is_of(end, settings.format):
        raise ValueError(
            f"the name or the header of {settings.source} says that it holds "
            f"{end.block.datatype.name}; leave out --format, or rename a misnamed raw file"
        )


def open_stream(name: str, monitor: Monitor, stack: ExitStack) -> IO[bytes]:
    return stack.enter_context(open_output(_target(name, monitor), monitor.stopping))


def _target(name: str, monitor: Monitor) -> str | int:
    return os.dup(monitor.stdout) if name == "-" and monitor.stdout is not None else name


def _check_outputs(outputs: list[str | None], end: Endpoint, stdout: int | None) -> None:
    if stdout is None:
        if "-" in outputs:
            raise ValueError(
                'only `ddwave rx` takes "-" for standard output; name a file or a pipe'
            )
    elif any(
        os.path.samestat(os.fstat(stdout), os.stat(name))
        for name in end.files
        if os.path.exists(name)
    ):
        raise ValueError("standard output is the source itself; send it to another file")
    check_outputs([name for name in outputs if name != "-"], end.files)
