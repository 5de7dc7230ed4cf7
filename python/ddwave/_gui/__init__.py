# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt widgets. Nothing imports these until it needs a window."""
