# SPDX-License-Identifier: GPL-3.0-or-later
"""The node's protocol. It has no threads and reads no clock: each call is told the time."""
