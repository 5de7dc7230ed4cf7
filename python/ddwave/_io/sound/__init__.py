# SPDX-License-Identifier: GPL-3.0-or-later
"""Real sound, in WAV files and on sound cards. Its endpoints carry the link's own samples."""
