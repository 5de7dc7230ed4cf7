# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation. A trial counts errors; the rest knows only its counts."""
