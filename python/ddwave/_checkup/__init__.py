# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave doctor --radio`: what a radio does to a few packets, and how fast it can be read."""
