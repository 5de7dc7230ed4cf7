# SPDX-License-Identifier: GPL-3.0-or-later
"""What is said and written of the packets that are heard."""
