# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples come from and go to, and how a file travels in packets."""
