# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting errors on the air: known packets, in waveforms that take turns."""
