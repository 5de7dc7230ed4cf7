# SPDX-License-Identifier: GPL-3.0-or-later
"""From the logs of a test to its table and its picture."""
