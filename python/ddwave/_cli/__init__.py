# SPDX-License-Identifier: GPL-3.0-or-later
"""The `ddwave` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import re
import sys
from collections.abc import Sequence

from gnuradio import gr

from .. import __version__
from .._cleanup import Cleanup
from .._doctor.system import has_home
from .._home import spare_folder
from .._io.pipes import PipeStalledError
from .._messages import explain, printable
from .._session.running import abandoned
from .._signals import Watch, allowed, held
from . import _interrupts, _streams

COMMANDS = {
    "demo": "send data through a moving channel, as OFDM and as the matching waveform",
    "design": "find the waveform that suits a channel, and what it gains over OFDM",
    "ber": "measure error rates of waveforms against SNR",
    "figures": "draw the effective matrix, peak-to-average power and spectrum of waveforms",
    "tx": "send a file to a radio, a socket or a recording",
    "rx": "receive a file from a radio, a socket or a recording",
    "report": "print and draw what each waveform did, from the logs of rx --test",
    "node": "be one end of a two-way link that carries IP or UDP, and adapts to the channel",
    "lab": "show waveforms side by side, live, on a channel that you change with the mouse",
    "bench": "measure the speed of gr-ddwave beside other implementations",
    "doctor": "check the installation or a radio, and say what mends each fault",
}


def parse(words: list[str]) -> argparse.Namespace:
    """Return the arguments of a subcommand. With none, print the help and exit."""
    parser = argparse.ArgumentParser(
        prog="ddwave",
        description="Compare and send OFDM, OTFS, AFDM and related waveforms, on channels with "
        "delay and Doppler.",
        epilog="Start with `ddwave demo`. `ddwave COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"ddwave {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:  # the others' imports would only cost time
            module = importlib.import_module(f".{name}", __name__)
            # Otherwise argparse takes -1M, -1e6 or the range -5:5:1 for an option.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            module.configure(command)
            command.set_defaults(run=module.run)
    if "" in words:
        parser.error(f"argument {words.index('') + 1} is empty; is a shell variable not set?")
    args = parser.parse_args(words)
    if args.command is None:
        parser.print_help()
        parser.exit()
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status.

    That is 2 for bad input, 130 if interrupted, and 141 if the output's reader has left.
    """
    words, handlers = list(sys.argv[1:] if argv is None else argv), _interrupts.handlers()
    if argv is None:  # the process is ours, and `held` hands the signals back just before its end
        _interrupts.ignore()
    with held(deliver=False, handlers=handlers):
        status = _status_of(words)
    if argv is None and abandoned:  # Python would wait for their threads, or crash under them
        os._exit(status)
    return status


def _status_of(words: list[str]) -> int:
    def complain(text: str) -> None:
        command = " ".join(["ddwave", *words[:1]])
        _streams.tell(f"{command}: " + printable(text, keep="\n"))

    watch = Watch()
    try:
        with Cleanup(complain) as stack:
            stack.enter_context(_streams.named_output())
            stack.callback(_streams.flush)
            with allowed():
                status = _run(words)
    except KeyboardInterrupt:
        return 130
    except (ValueError, OSError) as error:
        if _streams.reader_left(error):
            return 130 if watch.latest() else _streams.READER_LEFT
        complain(explain(error))
        cause = error.__cause__ or error
        return 130 if isinstance(cause, (PipeStalledError, InterruptedError)) else 2
    except Exception:
        if not watch.latest():
            raise
        return 130  # an import or a library has turned the interruption into an error of its own
    return status


def _run(words: list[str]) -> int:
    # GNU Radio logs to standard output, where newer versions remark on a first run.
    if gr.logging().default_level() == gr.log_levels.info:
        gr.logging().set_default_level(gr.log_levels.warn)
    with contextlib.ExitStack() as stack:
        if not has_home() and not os.environ.get("MPLCONFIGDIR"):  # or Matplotlib complains
            with contextlib.suppress(OSError):
                stack.enter_context(spare_folder("MPLCONFIGDIR"))
        args = parse(words)
        return args.run(args)
