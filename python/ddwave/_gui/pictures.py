# SPDX-License-Identifier: GPL-3.0-or-later
"""The pictures of `ddwave design` and `ddwave demo`."""

from __future__ import annotations

from .._channel.path import Path
from .._design.advice import Advice, name_family, spell_sir
from .._design.design import Design
from .._io.pictures import plain, save
from .._link.delivery import Delivery
from .plane.figure import draw_lattice


def draw_advice(file: str, title: str, advice: Advice, paths: list[Path]) -> None:
    from matplotlib.figure import Figure

    shown = list(dict.fromkeys([advice.ranking[0], advice.ofdm]))
    figure = Figure(figsize=(2 + 4 * len(shown), 3.8), layout="constrained")
    panels = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, each in zip(panels, shown):
        draw_lattice(axes, each.waveform, paths, each.delay, each.doppler)
        wave = each.waveform
        axes.set_title(
            f"{name_family(each)}, d={wave.d}, beta={wave.beta:.4g}: {spell_sir(each)}", size=10
        )
    panels[0].legend(markerscale=0.7)
    figure.suptitle(plain(title), size=10)
    save(figure, file)


def draw_demo(file: str, best: Design, found: list[Path], results: list[Delivery]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.7), dpi=100, layout="constrained")
    plane, *panels = figure.subplots(1, 3, width_ratios=[1.25, 1, 1])
    draw_lattice(plane, best.waveform, found, best.delay, best.doppler)
    plane.set(title="The paths found, on the matching lattice", xlabel="delay (symbols)")
    plane.legend(loc="upper left")
    for panel, result, colour in zip(panels, results, ["C3", "C2"]):
        shown = result.symbols[:: max(1, result.symbols.size // 8000)]
        panel.plot(shown.real, shown.imag, ".", color=colour, markersize=2, alpha=0.4)
        panel.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal", xlabel="I", ylabel="Q")
        panel.set_title(f"{result.name}: EVM {result.evm_db:.1f} dB")
    save(figure, file)
