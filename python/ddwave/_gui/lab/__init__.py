# SPDX-License-Identifier: GPL-3.0-or-later
"""`ddwave lab`: a running link (`session`, which needs no Qt) and the window on it."""
