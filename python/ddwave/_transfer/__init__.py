# SPDX-License-Identifier: GPL-3.0-or-later
"""A file over the packet link."""
