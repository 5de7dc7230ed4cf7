# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each kind of radio. Its `open_device` returns a tuned source or sink."""
