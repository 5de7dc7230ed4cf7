# SPDX-License-Identifier: GPL-3.0-or-later
"""`./run doctor` starts here when the build has failed."""

import os
import sys

from . import report

sys.exit(report(os.path.dirname(os.path.dirname(__file__))))
