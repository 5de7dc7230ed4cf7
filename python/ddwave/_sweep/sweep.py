# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole sweep: every waveform at every SNR, into a table, a CSV file and a plot."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterator

from .._channel.antennas import correlation_matrix, correlation_of
from .._channel.ensemble import with_antennas
from .._cleanup import Cleanup
from .._io.csv_rows import Row
from .._io.outputs import check_outputs
from .._messages import Warn, si
from .._signals import allowed, held
from . import packets, runner, theory, workers
from .curves import curves_of
from .pilot_trial import INFORMED_BER, NMSE, PilotTrial
from .plot import draw_curves
from .results import Table, columns
from .settings import SweepSettings
from .trial import BER, Trial

FLOOR_DB = 3  # interference this far below the noise already costs 1.8 dB

# Hears of the point under way: its label, its SNR, and how far it has come, from 0 to 1.
Report = Callable[[str, float, float], None]


class Sweep:
    """Making one checks the settings and writes nothing. `running` then measures."""

    def __init__(self, settings: SweepSettings, warn: Warn) -> None:
        self._settings, given = settings, settings.channel
        self._channel = channel = with_antennas(
            given,
            settings.samp_rate,
            settings.block_length(),
            settings.profile_options,
            settings.link,
            settings.antennas,
            None if settings.correlation is None else correlation_of(settings.correlation),
        ).at_usual_level()
        inputs = [os.fspath(given)] if isinstance(given, (str, os.PathLike)) else []
        check_outputs([settings.csv, settings.plot], inputs)
        levels = settings.levels(channel.trace.snr_db if channel.trace else None)
        self.curves = curves_of(settings, channel, warn)
        self.points = list(itertools.product(levels, self.curves))
        self.measures = [packets.PER, packets.INFORMED] if settings.coded else [BER]
        self.estimates = any(curve.estimates for curve in self.curves.values())
        self.measures += [INFORMED_BER] * self.estimates
        self.axis = "snr_db" if settings.ebn0_db is None else "ebn0_db"
        self.rows: list[Row] = []
        self._warn = warn

    def title(self) -> str:
        settings = self._settings
        if settings.title is not None:
            return settings.title
        code = f", code {settings.code}, {settings.packet_bytes} bytes" if settings.coded else ""
        code += f", stretched on {si(settings.stretch, 'Hz')}" if settings.stretch else ""
        receivers = (
            {"one-tap": "one tap", "cg": f"{each.iterations} iterations"}[each.name]
            if not settings.detectors
            else each.name
            for each in settings.chosen_detectors()
        )
        title = f"{self._channel.describe()}; {settings.modulation}{code}, {', '.join(receivers)}"
        if not settings.pilots:
            return title
        trials = [each.trial for each in self.curves.values() if isinstance(each.trial, PilotTrial)]
        pilots = dict.fromkeys(curve.pilots for curve in self.curves.values())
        estimators = dict.fromkeys(trial.estimator.name for trial in trials)
        return f"{title}; pilots: {', '.join(pilots)}; estimator: {', '.join(estimators)}"

    def floors(self) -> Iterator[str]:
        """Say of each finished curve whether one tap, and not the noise, made its errors."""
        way = "--iterations 16" if self._settings.coded else "--detector ep, or lmmse or cg"
        if len({curve.detector for curve in self.curves.values()}) > 1:
            return  # the curves show it
        for label, row in {row["label"]: row for row in self.rows}.items():
            sir = self.curves[label].sir_db
            if row[self.measures[0].errors] and sir < row["snr_db"] + FLOOR_DB:
                yield (
                    f"one tap leaves {label} an error floor on this channel, since its symbols "
                    f"interfere (SIR {sir:.1f} dB); try {way}"
                )

    @contextlib.contextmanager
    def running(self) -> Iterator[Callable[[Report], Iterator[Row]]]:
        """Start the workers, and give the function that yields each point as it finishes.

        Leaving draws the plot of the finished points, whatever the reason for leaving.
        """
        settings = self._settings
        with held(), Cleanup(self._warn) as stack, allowed():
            stack.callback(self._draw)
            trials: dict[str, Trial] = {label: each.trial for label, each in self.curves.items()}
            if settings.scheduler is None:
                for label, trial in trials.items():
                    trials[label] = stack.enter_context(workers.inherited(trial))
            pool = stack.enter_context(workers.start(settings.workers, settings.scheduler))
            table = Table(settings.csv, stack)
            self.rows = table.rows
            yield functools.partial(self._measure, pool, trials, table)

    def _draw(self) -> None:
        if (file := self._settings.plot) and self.rows:
            rates = [measure.rate for measure in self.measures]
            alike = len({(each.data_db, each.overhead_db) for each in self.curves.values()}) == 1
            closed_form = self._theory() if alike else None
            draw_curves(file, self.title(), self.rows, rates, self.axis, closed_form)

    def _measure(
        self, pool: workers.Workers, trials: dict[str, Trial], table: Table, report: Report
    ) -> Iterator[Row]:
        settings, channel, closed_form = self._settings, self._channel, self._theory()
        goal = settings.goal(channel.varies)
        for level, label in self.points:
            curve = self.curves[label]
            snr_db, ebn0_db = settings.with_overhead(*level, curve.overhead_db)
            progress = functools.partial(report, label, snr_db)
            progress(0)
            tallies = runner.measure(pool, trials[label], snr_db, settings.seed, goal, progress)
            energies = tallies.pop(NMSE, None)
            # Errors from an estimate come in clumps even in white noise.
            independent = (channel.awgn and not curve.estimates) or settings.coded
            row = {
                "waveform": curve.waveform,
                "snr_db": snr_db,
                **columns(tallies, independent),
                "theory": closed_form[1](snr_db + curve.data_db) if closed_form else None,
                **curve.columns,
                **{"channel": channel.describe(), "seed": settings.seed},
                **{"ebn0_db": ebn0_db, "detector": curve.detector, "label": label},
                **({"antennas": channel.antennas} if channel.others else {}),
            }
            if isinstance(curve.trial, PilotTrial):
                row |= {"pilots": curve.pilots, **curve.trial.columns(snr_db, energies)}
            try:
                table.add(row)
            except OSError:
                yield row  # so that it is at least shown
                raise
            yield row

    def _theory(self) -> tuple[str, Callable[[float], float]] | None:
        channel, modulation = self._channel, self._settings.modulation
        rayleigh = channel.fading and channel.name == "rayleigh"
        if self._settings.coded or not (rayleigh or channel.awgn):
            return None
        label = "theory, without Doppler" if rayleigh else "theory"
        antennas = correlation_matrix(channel.antennas, channel.correlation)
        return label, functools.partial(
            theory.bit_error_rate, modulation, rayleigh=rayleigh, antennas=antennas
        )
