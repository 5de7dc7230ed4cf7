# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler plane: its geometry, as a figure, as a Qt widget, and as a block."""
