# SPDX-License-Identifier: GPL-3.0-or-later
"""What is drawn: the plane, the commands' pictures and the lab. Qt loads only for a window."""
