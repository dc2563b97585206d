"""Whether hashing alone answers in about a second's work. A rehearsal finds out, on randomness of its own.

Whichever engine then answers does so on fresh randomness, so the rehearsal needs no share of δ.
"""

from dataclasses import dataclass, replace

from pbwmc.engines.hashing.cells import WORK_PER_ENCODED
from pbwmc.engines.hashing.threshold import budget
from pbwmc.model.work import Work
from pbwmc.runtime.context import Context

# For the rehearsal and the real run together.
FIRST_TURN = 1.4e6
# However tight the tolerance, this much may go to finding that the models can be listed.
LEAST_REHEARSAL = 100_000
LOOSE_EPSILON, LOOSE_DELTA = 3.0, 0.5
# Finding the level costs about as much as this many units of a pass's threshold.
LEVEL_SEARCH = 15
TYPICAL_BANDS = 20


class OutOfWork(Exception):
    """Hashing took too long."""


@dataclass
class Allowance:
    most: Work
    spent: Work = 0.0

    def spend(self, work: Work) -> None:
        self.spent += work
        if self.spent > self.most:
            raise OutOfWork


@dataclass
class Rehearsal:
    real: Context

    def __post_init__(self) -> None:
        options = self.real.options
        epsilon, delta = max(options.epsilon, LOOSE_EPSILON), max(options.delta, LOOSE_DELTA)
        bands = TYPICAL_BANDS if options.schedule == "per-band" else 1
        loose, tight = _effort(epsilon, delta / bands), _effort(options.epsilon, options.delta / bands)
        self._quick = FIRST_TURN * loose / (loose + tight)
        self._allowance = Allowance(max(self._quick, LEAST_REHEARSAL))
        clause_limit = min(options.clause_limit, int(self._allowance.most / WORK_PER_ENCODED))
        own = self.real.child("rehearsal", epsilon=epsilon, delta=delta, clause_limit=clause_limit, cell_timeout=None)
        self.context = replace(own, spend=self._allowance.spend)

    @property
    def was_quick(self) -> bool:
        return self._allowance.spent <= self._quick

    def within_the_turn(self, context: Context) -> Context:
        """A rehearsal that was quick by luck must not commit the command to a slow run."""
        return replace(context, spend=Allowance(FIRST_TURN, self._allowance.spent).spend)


def _effort(epsilon: float, delta: float) -> float:
    plan = budget(epsilon, delta)
    return plan.passes * plan.threshold + LEVEL_SEARCH
