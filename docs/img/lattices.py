# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws lattices.png, for waveforms.md: ./run python docs/img/lattices.py"""

import pathlib

import numpy as np
from gnuradio.ddwave import Path, Waveform
from matplotlib.figure import Figure

N = 32
PATHS = [Path(0, 0, 1), Path(4, 1 / N, 0.5j), Path(8, 2 / N, -0.3)]
WAVEFORMS = {
    "OFDM": Waveform(N),
    "Zak-OTFS": Waveform(N, d=4),
    "sheared OFDM": Waveform(N, beta=0.25),
    "sheared Zak-OTFS": Waveform(N, d=4, beta=1),
}
BLUE, ORANGE = "#0060a8", "#f0a030"


def draw_plane(axes, wave):
    t, u = np.mgrid[0:14, -1:2].reshape(2, -1)
    sizes = [420 * abs(path.gain) for path in PATHS]
    delays, bins = zip(*((path.delay, path.doppler * N) for path in PATHS))
    axes.scatter(delays, bins, sizes, ORANGE, label="paths")
    axes.scatter(t * wave.d, t * wave.beta + u * wave.m, 40, BLUE, "+", label="lattice")
    axes.set(xlim=(-1.6, 13.6), ylim=(-1.8, 12), xticks=range(0, 13, 4), xlabel="delay (samples)")


def mark_steps(axes, wave):
    d, beta, m = wave.d, wave.beta, wave.m
    axes.plot([0, 0, d, d], [0, m, m, m + beta], color="0.4", linewidth=1, zorder=0)
    axes.text(0.3, m / 2, "M", va="center")
    axes.text(d / 2, m - 0.25, "d", ha="center", va="top")
    axes.text(d + 0.4, m + beta / 2 - 0.2, "beta", va="center")


def draw_symbols(axes, wave):
    sent = np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=(N, 40)) + 0.5))
    equalized = (wave.effective(PATHS) @ sent) / wave.gains(PATHS)[:, None]
    leakage = wave.leakage(PATHS)
    axes.plot(
        equalized.real, equalized.imag, ".", color=BLUE, markersize=2 if leakage > 0.01 else 8
    )
    axes.set(xlim=(-2, 2), ylim=(-2, 2), xticks=[], yticks=[], aspect="equal")
    axes.set_xlabel(f"leakage {leakage:.0%}")


def main():
    figure = Figure(figsize=(9.6, 4.9), dpi=100, layout="constrained")
    planes, symbols = figure.subplots(2, len(WAVEFORMS), sharey="row", height_ratios=[3, 2])
    for plane, below, (name, wave) in zip(planes, symbols, WAVEFORMS.items()):
        plane.set_title(f"{name}\nd = {wave.d}, beta = {wave.beta}", size=11)
        draw_plane(plane, wave)
        draw_symbols(below, wave)
    mark_steps(planes[-1], WAVEFORMS["sheared Zak-OTFS"])
    planes[0].legend(loc="upper left", markerscale=0.7)
    planes[0].set_ylabel("Doppler (bins)")
    symbols[0].set_ylabel("QPSK after one tap")
    figure.savefig(pathlib.Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
