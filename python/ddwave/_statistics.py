# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and their intervals, when trials are independent but the errors in one are not."""

from __future__ import annotations

import dataclasses

CONFIDENCE = 0.95
LEAST_ERRORS = 0.01  # a lower bound that stands for fewer errors than this says no more than 0


@dataclasses.dataclass
class Tally:
    """Sums over trials."""

    trials: int = 0
    errors: int = 0
    total: int = 0
    squares: int = 0  # of each trial's errors
    products: int = 0  # of each trial's errors and its size
    size_squares: int = 0

    def add(self, errors: int, total: int) -> None:
        self.trials += 1
        self.errors += errors
        self.total += total
        self.squares += errors**2
        self.products += errors * total
        self.size_squares += total**2

    @property
    def rate(self) -> float:
        return self.errors / self.total

    @property
    def bursts(self) -> float:
        """The number of equal bursts that would be as uneven as these errors are."""
        return self.errors**2 / self.squares if self.errors else 0

    def interval(self, independent: bool = False) -> tuple[float, float]:
        """Return the Clopper-Pearson interval at the effective sample size.

        That is the number of independent bits whose rate would vary as much as the trials'
        does. Without errors there is no variance to go by, and a trial counts as one.
        """
        from scipy import special

        tail, rate = (1 - CONFIDENCE) / 2, self.rate
        if independent:
            size = float(self.total)
        elif self.trials < 2 or not 0 < rate < 1:
            size = self.trials
        else:
            # Each trial's errors, less those that its size leads one to expect.
            residuals = self.squares - 2 * rate * self.products + rate**2 * self.size_squares
            spread = residuals / (self.trials - 1)
            inflation = max(self.trials * spread / (self.errors * (1 - rate)), 1)
            # The variance is itself an estimate, from as many values as there were bursts.
            doubt = special.stdtrit(max(self.bursts - 1, 1), tail) / special.ndtri(tail)
            size = max(self.total / inflation / doubt**2, self.trials)
        wrong, right = size * rate, size * (1 - rate)
        low = special.betaincinv(wrong, right + 1, tail) if wrong else 0
        high = special.betaincinv(wrong + 1, right, 1 - tail) if right else 1
        return float(low) if low * self.total >= LEAST_ERRORS else 0.0, float(high)
