# SPDX-License-Identifier: GPL-3.0-or-later
"""From a channel to the waveform that suits it."""
