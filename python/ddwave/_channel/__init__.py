# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels: paths, the standard profiles, and files of measured paths."""
