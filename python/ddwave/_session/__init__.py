# SPDX-License-Identifier: GPL-3.0-or-later
"""A running flowgraph on an endpoint, whatever its packets carry."""
