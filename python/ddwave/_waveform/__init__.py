# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's algebra, and the waveform that diagonalizes a lattice."""
