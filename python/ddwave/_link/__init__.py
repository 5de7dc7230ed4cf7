# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link: on arrays, as a flowgraph, and adapting to its channel."""
