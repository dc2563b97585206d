"""The engines of one component take turns under growing budgets, until one is near enough to its answer."""

import math
from collections.abc import Iterator

from pbwmc.engines.eliminate.engine import EliminationEngine
from pbwmc.engines.eliminate.tree import PASSES
from pbwmc.engines.interface import Engine, Findings, Goal
from pbwmc.model.work import Work
from pbwmc.planner.shares import rivals
from pbwmc.runtime import link
from pbwmc.runtime.context import Context
from pbwmc.simplify.split import Subproblem

FIRST_BUDGET = 25_000
# Each round's budget is this share of all work so far.
GROWTH = 0.1
# Elimination has this much to itself at first, and an exact answer may take this much longer than an estimate.
FIRST_LOOK, HEAD_START = 20_000, 25_000
PATIENT_FIRST_LOOK, PATIENT_HEAD_START = 600_000, 2_000_000
# An engine whose outlook is this many times another's gets at most this share of a budget.
FAR_BEHIND, SHARE_WHEN_BEHIND = 8, 0.2
# So does one without an outlook, while another's is within this much more than all work so far.
NEAR = 1_000_000
FIRST_NOTE = 400_000
# With few shown bits, the list of models is tried before draws.
FEW_BITS = 14


class Race:
    def __init__(self, part: Subproblem, goal: Goal, context: Context, findings: Findings) -> None:
        component = part.component
        # A network's user expects the exact answer whenever it is affordable, in whichever form the network comes.
        has_tables = any(len(table.scope) > 1 for table in component.tables)
        is_network = has_tables and len(component.clauses) <= 2 * len(component.tables)
        self.part, self._goal = part, goal._replace(patient=goal.patient or is_network or bool(component.constraints))
        self._context, self._findings, self._method = context, findings, context.options.method
        self._engines: list[Engine] = []
        self._entrants: Iterator[Engine] = iter(())
        self._spent: Work = 0.0
        self._offered: Work = 0.0  # to each engine, whatever its appetite
        self._next_note: Work = FIRST_NOTE
        self.winner: Engine | None = None
        self.is_shown = False  # whether to tell of it even if it is easy

    def first_look(self) -> None:
        """Elimination alone, which uses no randomness and needs no share of ε or δ."""
        if self._method in ("auto", "eliminate"):
            look: Work = PATIENT_FIRST_LOOK if self._goal.patient else FIRST_LOOK
            if self.part.component.constraints:
                from pbwmc.engines.eliminate.chained_engine import ChainedEngine

                self._engines.append(chained := ChainedEngine(self.part, self._goal, self._context, self._findings))
                chained.advance(look / 4)
                look = min(look, chained.forecast) / 4  # a tree might be cheaper still
            self._engines.append(engine := EliminationEngine(self.part, self._goal, self._context, self._findings))
            self._turn(engine, look)

    def open(self, context: Context, alone: bool) -> None:
        """Let the other engines in, to prepare for this tolerance. Each is loaded when its first turn comes."""
        self._goal = self._goal._replace(alone=alone)
        self._entrants = self._others(context)

    def _others(self, context: Context) -> Iterator[Engine]:
        if self._method == "eliminate":
            return
        from pbwmc.engines.draw.engine import DrawEngine
        from pbwmc.engines.listing import ListingEngine

        (hashing, drawing), part, goal, findings = rivals(context), self.part, self._goal, self._findings
        is_small = part.component.bits(range(len(part.origins))) <= FEW_BITS
        kinds = [ListingEngine, DrawEngine] if is_small else [DrawEngine, ListingEngine]
        yield from (kind(part, goal, drawing, findings) for kind in (kinds if self._method == "auto" else [DrawEngine]))
        if self._method == "auto":
            from pbwmc.engines.hashing.engine import HashingEngine

            yield HashingEngine(part, goal, hashing, findings)

    def round(self) -> None:
        budget = max(FIRST_BUDGET, GROWTH * self._spent)
        self._offered += budget
        nearest = min((one for engine in self._engines if (one := engine.outlook) is not None), default=math.inf)
        for engine in self._everyone():
            is_behind = (
                nearest < NEAR + self._spent if engine.outlook is None else engine.outlook > FAR_BEHIND * nearest
            )
            self._turn(engine, budget * min(engine.appetite, SHARE_WHEN_BEHIND if is_behind else 1))
            if self.winner:
                return
        if not any(engine.is_preparing for engine in self._engines):
            self._pick(min(self._engines, key=lambda engine: engine.forecast))
            return
        self.explain()
        if self._spent > self._next_note:
            self._next_note = 3 * self._spent
            self.note()

    def _everyone(self) -> Iterator[Engine]:
        """Newcomers go first, since the others have just had their look."""
        earlier = list(self._engines)
        for engine in self._entrants:
            self._engines.append(engine)
            yield engine
        yield from earlier

    def _turn(self, engine: Engine, budget: Work) -> None:
        before = engine.used
        engine.advance(budget)
        self._spent += engine.used - before
        head_start = PATIENT_HEAD_START if self._goal.patient else HEAD_START
        head_start *= PASSES if self._goal.every_variable else 1  # so marginals are exact where a count is
        best = min(self._engines, key=lambda engine: engine.forecast - head_start * engine.exact)
        # Finishing now costs about what the others were offered, so no other engine could have been very much quicker.
        if best.forecast <= (1 if best.exact else 2) * max(self._spent, self._offered) + max(
            FIRST_BUDGET, head_start * best.exact
        ):
            self._pick(best)

    def _pick(self, winner: Engine) -> None:
        self.winner = winner
        if self.is_shown or len(self._engines) > 1 or winner.forecast > FIRST_BUDGET:
            self.note()
            self.explain()
        for engine in self._engines:
            engine.retire()
        self._engines, self._entrants = [winner], iter(())

    def note(self) -> None:
        size = f"component of {self.part.component.num_vars} variables"
        for engine in self._engines:
            link.report_note(f"{size}, {engine.name}{' (picked)' * (engine is self.winner)}: {engine.status()}")

    def explain(self) -> None:
        """The engine that is nearest to an answer comes first."""
        ranked = sorted(self._engines, key=lambda engine: (engine.forecast, -engine.appetite))
        link.report_obstacles(tuple(filter(None, (engine.obstacle() for engine in ranked))))
