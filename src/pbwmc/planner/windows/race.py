"""Lines, tilted draws and the solver take turns on the ranges until each has its count."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

import numpy as np

from pbwmc.engines.eliminate.lines import FINEST_GAP, Lines, TooManyLines, log2_models
from pbwmc.engines.hashing.grid import ON_EDGE
from pbwmc.engines.hashing.window import UNDECIDED_NOTICE, outside_notice, warn
from pbwmc.engines.interface import Findings, Knowledge, Steps
from pbwmc.errors import PbwmcError
from pbwmc.model.numbers import log2_sum
from pbwmc.model.work import Work
from pbwmc.planner.shares import rivals
from pbwmc.planner.windows.drawing import RangeDraws
from pbwmc.planner.windows.factors import TURN, every_line, factors_of
from pbwmc.planner.windows.ranges import RangeCount, Ranges
from pbwmc.planner.windows.solving import in_turns, solve_ranges
from pbwmc.runtime import link
from pbwmc.runtime.context import Context
from pbwmc.simplify.reduction import Reduction

Result = TypeVar("Result")

# What the exact spectrum may take before coarser lines and draws begin. Under `--method eliminate`, the second.
FIRST_LINES, PATIENT_FIRST_LINES = 60_000, 3e6
# After that, the gaps at which lines are merged, in bands.
GAPS = (0.5, 2**-4, 2**-7, 2**-11)
SOLVER_DELAY, SOLVER_SHARE = 300_000, 0.4
# The turns go on for this long after the guarantee is met, since that buys a second digit.
SPARE_WORK = 100_000
# The search for a model outside the window goes on for this long.
WORK_FOR_A_WARNING = 400_000
WORK_BETWEEN_REPORTS = 50_000
MANY_REJECTED = 100


class Need(Enum):
    WEIGHTS = "each range's weight"
    TABLE = "the window's weight, and how it is spread"
    SAMPLES = "a tilt under which draws hit the window"


@dataclass
class _Activity:
    steps: Iterator[Work]
    share: float = 1.0
    turn: Work = 0.0  # the one with the least goes next


class RangeRace(Generic[Result]):
    """`rival` answers the whole question by hashing. Without one, or under another method, the solver takes the ranges
    one by one."""

    def __init__(
        self,
        reduction: Reduction,
        ranges: Ranges,
        need: Need,
        context: Context,
        findings: Findings,
        rival: Callable[[Context], Result] | None = None,
    ) -> None:
        self.ranges, self._need, self._context, self._findings = ranges, need, context, findings
        self._method, self._rival = context.options.method, rival
        self._factors = factors_of(reduction, context.options.memory)
        self._hashing, drawing = rivals(context.child("ranges"))
        self.draws = RangeDraws(ranges, self._factors, drawing)
        self.spectrum: Lines | None = None  # of the window, if each line lies in one band
        self.by_rival: Result | None = None
        self.has_warned = False

    def run(self) -> None:
        link.report_phase("counting the bands" if self.ranges.per_band else "counting the window")
        first_lines = PATIENT_FIRST_LINES if self._method == "eliminate" else FIRST_LINES
        activities = [
            _Activity(self._prepare_factors()),
            _Activity(self._lines(first_lines), turn=1),
            _Activity(self.draws.steps(), turn=first_lines + TURN),
            _Activity(self._solver(), SOLVER_SHARE, first_lines + SOLVER_DELAY),
        ]
        spent = due = needed = 0.0
        while self.by_rival is None and ((is_needed := self._is_unfinished()) or spent - needed < self._spare_work()):
            activity = min(activities, key=lambda one: one.turn)
            if (work := next(activity.steps, None)) is None:
                activities.remove(activity)
            activity.turn += (work or 0) / activity.share
            self.draws.spent_by_all = spent = spent + (work or 0)
            needed = spent if is_needed else needed
            if spent > due:
                due = spent + WORK_BETWEEN_REPORTS
                self._report()
        if self.by_rival is None:
            self._report()
            warn("" if self.has_warned or self.ranges.holds_all else UNDECIDED_NOTICE)

    def _is_unfinished(self) -> bool:
        """Samples need a list or a tilt, even of a window that the solver has counted."""
        ranges = self.ranges
        if ranges.is_open.any() or self._need is not Need.SAMPLES:
            return bool(ranges.is_open.any())
        return ranges.counts[0].log2 > -math.inf and not (self.draws.tilts or ranges.listed)

    def _spare_work(self) -> Work:
        if not (self.ranges.outsider or self.ranges.holds_all):
            return WORK_FOR_A_WARNING
        is_estimated = self._need is not Need.SAMPLES and (self.ranges.least < self.ranges.most).any()
        return SPARE_WORK if is_estimated else 0

    def _prepare_factors(self) -> Steps:
        pending = [factor.steps(self._context.child("factor", i)) for i, factor in enumerate(self._factors)]
        while pending:
            for steps in list(pending):
                spent = 0.0
                while spent < TURN and (work := next(steps, None)) is not None:
                    spent += work
                    yield work
                if spent < TURN:
                    pending.remove(steps)
        for factor in self._factors:
            if self._method == "eliminate" and factor.work == math.inf and self.ranges.is_open.any():
                assert factor.search
                raise PbwmcError(f"a window keeps several eliminations at once; {factor.search.shortfall()}")

    def _lines(self, first_budget: Work) -> Steps:
        """Again whenever a factor has found a far cheaper way."""
        tried = math.inf
        while True:
            guide = sum(factor.line_work for factor in self._factors)
            if guide < tried / 2 and guide < 10 * (self.draws.spent_by_all + first_budget):
                tried = guide + 1e-9 if guide else -1
                yield from self._ever_finer_lines(first_budget)
            else:
                yield 1000 + self.draws.spent_by_all / 20

    def _ever_finer_lines(self, first_budget: Work) -> Steps:
        gaps = [FINEST_GAP, *(gap * self.ranges.grid.step for gap in GAPS), FINEST_GAP]
        for number, gap in enumerate(gaps):
            steps, budget = every_line(self._factors, gap, self._context.options.memory), math.inf
            if not number:
                budget = first_budget
            try:
                while (budget := budget - (work := next(steps))) > 0:
                    yield work
            except StopIteration as end:
                self._take(end.value)
                yield 100 + len(end.value)
                if gap == FINEST_GAP:
                    return
            except TooManyLines:
                if number:
                    return

    def _take(self, lines: Lines) -> None:
        ranges = self.ranges
        within, numbers, is_whole = ranges.sort_lines(lines)
        method = "enumerate" if any(factor.listed is not None for factor in self._factors) else "eliminate"
        ranges.settle_empty(is_whole & (np.bincount(numbers, minlength=len(ranges)) == 0), method)
        if self._method == "draw" or self._need is Need.SAMPLES:
            return
        # Past a float's range, only a line of a single weight tells how many models it has.
        is_clear = np.isfinite(within.models) | (within.high - within.low < ON_EDGE)
        is_sharp = bool((is_clear & (ranges.bands(within.low) == ranges.bands(within.high))).all())
        present, starts = np.unique(numbers, return_index=True)  # the lines are in order, so each range's are a run
        sizes, counts = np.bincount(numbers, minlength=len(ranges)), log2_models(within)
        for number, start in zip(present.tolist(), starts.tolist(), strict=True):
            own = slice(start, start + sizes[number])
            if is_whole[number] and (is_clear[own].all() or not ranges.per_band):
                log2, was_open = log2_sum(within.masses[own].tolist()), ranges.is_open[number]
                with np.errstate(over="ignore"):
                    found = float(within.models[own].sum())
                ranges.settle(number, RangeCount(log2, True, method, log2 - log2_sum(counts[own].tolist()), found))
                if self._need is Need.TABLE and is_sharp:
                    self.spectrum = within
                elif self._need is Need.TABLE:  # the table must come from draws
                    ranges.is_open[number] = was_open

    def _solver(self) -> Steps:
        if self._method == "auto" and self._rival:
            self.by_rival = yield from in_turns(self._rival, self._hashing)
            return
        hashes, hits = self._method == "auto", self.draws.clocks.hits
        yield from in_turns(lambda context: solve_ranges(self.ranges, hits, context, hashes=hashes), self._hashing)

    def _report(self) -> None:
        ranges = self.ranges
        if ranges.outsider and not self.has_warned:
            self.has_warned = True
            warn(outside_notice(ranges.outsider[0] + ranges.window.log2_constant, ranges.outsider[1]))
        known = Knowledge(log2_sum(ranges.least.tolist()), log2_sum(np.minimum(ranges.most, 1e300).tolist()))
        if len(ranges) == 1 and self.draws.record.log2_exposure > -math.inf:
            known &= self.draws.record.knowledge(self._findings.risk)
        elif counted := [count.log2 for count in ranges.counts.values() if count.log2 > -math.inf]:
            known = known._replace(estimate=log2_sum(counted))
        self._findings.tell(known)
        link.report_search(bands=len(ranges) - int(ranges.is_open.sum()), models=int(self.draws.clocks.hits.sum()))
        link.report_obstacles((self._obstacle(),))

    def _obstacle(self) -> str:
        ranges = self.ranges
        if not self.draws.record.log2_exposure > -math.inf:
            return "width: elimination does not fit, and no draw has been a model yet; more --memory might help"
        if ranges.rejected_at_an_edge >= MANY_REJECTED and not self.draws.clocks.hits.any():
            return "an edge: very many models weigh within rounding of L or H, and lie outside; move it a little"
        what = f"{int(ranges.is_open.sum())} of {len(ranges)} bands" if ranges.per_band else "the window"
        helps = "a larger --band-ratio" if ranges.per_band else "a wider window"
        return f"rare weights: few draws or none fall into {what}; {helps} or a larger --epsilon might help"
