# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking out the stretch of time that motion gives to sound, before the receiver sees a burst.

What was sent at sample k arrives at k + lag[k]. The lag's slope is the stretch: positive while the
ends move apart. The carrier is in cycles a sample, and turns the phase by -carrier * lag cycles.
"""
