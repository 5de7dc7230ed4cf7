# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks behind `ddwave bench`. They install as gnuradio.ddwave._bench."""
