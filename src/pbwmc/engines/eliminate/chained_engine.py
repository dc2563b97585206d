"""Elimination along chains of partial sums, as an engine. It is for components that have constraints."""

import math
from collections import deque
from collections.abc import Generator, Sequence

import numpy as np

from pbwmc.engines.eliminate import chained_walks
from pbwmc.engines.eliminate.chain import Chain, TooManySums
from pbwmc.engines.eliminate.chain_lines import candidate_lines
from pbwmc.engines.eliminate.chained import ChainedElimination
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.integers import AFFORDABLE_WORK
from pbwmc.engines.interface import Batch, ComponentCount, Engine, ExactSampler, Sampler, Steps
from pbwmc.errors import NoModelError, PbwmcError
from pbwmc.model.ranking import Ranking
from pbwmc.model.rounding import UNIT, summing_error
from pbwmc.model.work import Work, duration
from pbwmc.runtime import link
from pbwmc.runtime.context import Context
from pbwmc.simplify.sum_out import sum_out, unshrunk

# A chain may list this many sums in a layer, and then the next number if that was too few.
MOST_LISTED = (2**13, 2**16, 2**19, 2**22)
WORK_PER_SORTED_SUM = 0.02
WORK_PER_TERM = 30
# A step holds two messages, its terms and their indices.
TABLES_IN_A_STEP = 10
METHOD = "eliminate"


def _bytes(elimination: ChainedElimination, stored: bool) -> float:
    return 8 * (TABLES_IN_A_STEP * max(elimination.cells) + sum(elimination.cells) * stored)


class ChainedEngine(Engine):
    name = "partial sums"
    exact = True
    elimination: ChainedElimination | None = None
    _too_large: ChainedElimination | None = None

    def _prepare(self) -> Steps:
        self._shrunk = (unshrunk if self.goal.every_variable else sum_out)(self.part.component)
        graph = FactorGraph(self._shrunk.component, sums_apart=True)
        lines = list(candidate_lines(graph))
        for most_listed in MOST_LISTED:
            if most_listed > MOST_LISTED[0] and lines:
                yield 8 * WORK_PER_SORTED_SUM * most_listed * len(lines)  # what failing again would take
            for line in list(lines):
                if (chains := (yield from self._chains(graph, line, most_listed))) is not None:
                    lines.remove(line)
                    self._consider(ChainedElimination(graph, line, chains))
            if self.elimination:
                return

    def _chains(
        self, graph: FactorGraph, line: Sequence[int], most_listed: int
    ) -> Generator[Work, None, list[Chain] | None]:
        position, chains = {variable: number for number, variable in enumerate(line)}, list[Chain]()
        room = self.context.options.memory / 32  # in sums: each takes 8 bytes, and the tables need most of the memory
        for one in graph.sums:
            try:
                chains.append(chain := Chain(one.in_order(position), most_listed, room))
            except TooManySums:
                return None
            room -= chain.listing_cost
            if most_listed > MOST_LISTED[0] or len(graph.sums) > 1:
                yield WORK_PER_TERM * len(one.adds) + WORK_PER_SORTED_SUM * chain.listing_cost
        return chains

    def _consider(self, elimination: ChainedElimination) -> None:
        walking_back = _bytes(elimination, stored=False) * self.goal.every_variable
        if _bytes(elimination, stored=self.goal.samples is not None) + walking_back > self.context.options.memory:
            self._too_large = elimination
        elif not self.elimination or elimination.work < self.elimination.work:
            self.elimination = elimination
            self.forecast = self._whole_work(elimination) or elimination.work

    def _whole_work(self, elimination: ChainedElimination) -> Work | None:
        """Of a count in Python's integers, if one is wanted and can be afforded."""
        component = self._shrunk.component
        if not self.goal.integer or component.tables:
            return None
        bits = component.bits(range(len(component.domains)))
        work = elimination.work + sum(elimination.cells) * (0.04 + bits / 10_000)
        fits = max(elimination.cells) * (8 * TABLES_IN_A_STEP + 64 + bits / 3.5) <= self.context.options.memory
        return work if fits and work <= AFFORDABLE_WORK else None

    @property
    def sampling_bytes(self) -> float:
        return _bytes(self.elimination, stored=True) if self.elimination else math.inf

    @property
    def appetite(self) -> float:
        """Each further attempt is less likely to find few enough sums."""
        return 1.0 if self.spent < 50_000 else 0.3

    def status(self) -> str:
        if not (elimination := self.elimination or self._too_large):
            return "too many sums, or too much else open beside them"
        return f"up to {max(elimination.cells):.3g} at a time, {duration(elimination.work)}"

    def obstacle(self) -> str:
        if not (elimination := self.elimination or self._too_large):
            return "partial sums: there are too many to list"
        helps = "a longer --timeout" if self.elimination else "more --memory"
        return f"partial sums: there are {self.status()}; {helps} might help" if elimination.work < 1e11 else ""

    def _begun(self) -> ChainedElimination:
        if not self.elimination:
            raise PbwmcError(
                f"the constraints have too many partial sums for elimination ({self.status()}): "
                f"{'raise --memory or ' * bool(self._too_large)}use another method"
            )
        if self.forecast > 50_000:
            link.report_phase("eliminating", sum(self.elimination.cells))
        return self.elimination

    def count(self, context: Context) -> ComponentCount:
        is_whole = self._whole_work(elimination := self._begun()) is not None
        total = deque(elimination.messages(is_whole), maxlen=1)[0][1].item()
        if is_whole:
            return ComponentCount(math.log2(total) if total else -math.inf, True, METHOD, total)
        return ComponentCount(total, True, METHOD)

    def sampler(self, context: Context) -> Sampler:
        messages = list((elimination := self._begun()).messages())[::-1]
        if messages[0][1].item() == -math.inf:
            raise NoModelError
        self.stored_bytes = math.ceil(8 * sum(elimination.cells))

        def sample(size: int, rng: "np.random.Generator") -> Batch:
            return [(self.part, self._shrunk.expand(chained_walks.sample(elimination, messages, size, rng), rng))]

        return ExactSampler(METHOD, sample)

    def beliefs(self) -> tuple[float, chained_walks.Floats | None]:
        """As `BeliefPass.beliefs`, for a goal with every variable."""
        messages = list((elimination := self._begun()).messages())[::-1]
        log2 = messages[0][1].item()
        return log2, chained_walks.beliefs(elimination, messages) if log2 > -math.inf else None

    @property
    def belief_error(self) -> float:
        """In bits. The walk rounds as often as two counts do, and adds up each message's cells in a row."""
        assert self.elimination
        return 2 * summing_error(self.part.component) + 2 * UNIT * max(self.elimination.graph.sizes) * sum(
            self.elimination.cells
        )

    def heaviest(self, wanted: int) -> Ranking:
        """For a goal with every variable."""
        messages = list((elimination := self._begun()).messages(maxima=True))[::-1]
        return chained_walks.heaviest(elimination, messages, wanted)
