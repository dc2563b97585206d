"""What is known of the whole count at any moment, for a run that is stopped and for clipping the answer."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pbwmc.engines.interface import Findings, Knowledge, seen_under_a_hash
from pbwmc.model.rounding import Rounding
from pbwmc.runtime import link
from pbwmc.simplify.split import Subproblem

# Adding up takes time for each component, so with many of them the reports are spaced out.
FEW_COMPONENTS = 50
SECONDS_PER_COMPONENT = 1e-4


@dataclass
class Floor:
    """The best lower bound that any attempt at one count has reported, in log2."""

    log2: float = -math.inf


class Bounds:
    """The count is 2**log2_outside times the components' counts, so each figure needs one from every component."""

    def __init__(
        self,
        ceilings: Iterable[tuple[Subproblem, float]],
        delta: float,
        log2_outside: float = 0.0,
        rounding: Rounding | None = None,
        floor: Floor | None = None,
    ) -> None:
        """Without `rounding`, the count is only a step towards something else, and nothing is reported.

        With a `delta` of 0, hashing gives no likely bounds. The `floor` is only reported, so it clips no answer.
        """
        self._floor = floor or Floor()
        self._outside, self._delta, self._rounding = log2_outside, delta, rounding
        self.findings = {part: Findings(Knowledge(upper=upper), on_change=self._changed) for part, upper in ceilings}
        self._together: tuple[Sequence[Subproblem], float] = (), -math.inf  # a lower bound on a product of several
        self._additions, self._due = 0, 0.0
        self.share_risk(list(self.findings))
        self.report()

    def share_risk(self, parts: Sequence[Subproblem]) -> None:
        """Among the components that are still open, before any of them has likely bounds."""
        for part in parts:
            self.findings[part].risk = self._delta / len(parts)

    def settle(self, part: Subproblem, log2: float) -> None:
        self.findings[part].known = Knowledge(log2, log2, log2, log2, log2, math.inf)
        self._changed()

    def seen(self, parts: Sequence[Subproblem], log2_seen: float, log2_peak: float) -> None:
        """What hashing has found of these components' product."""
        if len(parts) == 1:
            findings = self.findings[parts[0]]
            findings.tell(seen_under_a_hash(log2_seen, log2_peak if findings.risk else -math.inf, findings.risk))
        else:
            self._together = parts, log2_seen
            self._changed()

    def _changed(self) -> None:
        self._additions += 1  # the weight seen is a running sum
        if len(self.findings) <= FEW_COMPONENTS or time.monotonic() > self._due:
            self.report()

    def _total(self, terms: Iterable[float], outwards: int = 0) -> float:
        logs = [self._outside, *terms]
        total = -math.inf if -math.inf in logs else math.fsum(logs)
        return total + outwards * (self._rounding or Rounding()).error(total, self._additions * (outwards < 0))

    def lower(self, outwards: int = 0) -> float:
        parts, log2 = self._together
        joined = set(parts)
        rest = (one.known.lower for part, one in self.findings.items() if part not in joined)
        apart = self._total((one.known.lower for one in self.findings.values()), outwards)
        return max(apart, self._total([log2, *rest], outwards))

    def upper(self, outwards: int = 0) -> float:
        return self._total((one.known.upper for one in self.findings.values()), outwards)

    def report(self) -> None:
        if self._rounding is None:
            return
        self._due = time.monotonic() + SECONDS_PER_COMPONENT * len(self.findings)
        self._floor.log2 = max(self._floor.log2, self.lower(-1))
        lower, upper, known = self._floor.log2, self.upper(1), [one.known for one in self.findings.values()]
        likely_lower = max(lower, self._total((max(one.lower, one.likely_lower) for one in known), -1))
        likely_upper = min(upper, self._total((min(one.upper, one.likely_upper) for one in known), 1))
        if likely_lower > likely_upper:  # one of the two has failed
            likely_lower, likely_upper = lower, upper
        estimates = [one.estimate for one in known if one.estimate is not None]
        estimate = (
            min(max(self._total(estimates), likely_lower), likely_upper) if len(estimates) == len(known) else None
        )
        if estimate is None and (likely_lower, likely_upper) == (lower, upper):
            likely_lower, likely_upper = -math.inf, math.inf  # they would say nothing new
        link.report_standing(link.Standing(lower, upper, estimate, likely_lower, likely_upper))
