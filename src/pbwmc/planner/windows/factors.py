"""The independent factors of a problem, each with the best way found so far to its models."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace

from pbwmc.engines.eliminate.chained import ChainedElimination
from pbwmc.engines.eliminate.chained_engine import ChainedEngine
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.lines import Lines, TooManyLines, lines_of_list, lines_of_tree, product_of
from pbwmc.engines.eliminate.search import TreeSearch
from pbwmc.engines.eliminate.sum_tables import sums_setup
from pbwmc.engines.interface import Findings, Goal, Knowledge, Steps
from pbwmc.engines.listing import ListingEngine
from pbwmc.model.component import States
from pbwmc.model.work import Work
from pbwmc.runtime.context import Context
from pbwmc.simplify.reduction import Reduction
from pbwmc.simplify.split import Subproblem, free_part, join

TURN = 20_000
TINY = 10
SEARCH_FOR_A_CHAIN = 300_000
# Beside an elimination that takes less, the models are not listed.
CHEAP_ELIMINATION = 50_000
# The tables of one tilt may take this share of `memory`, and lines the second.
SHARE_OF_A_TILT, SHARE_OF_LINES = 0.2, 0.4


class Factor:
    """A tree depends only on the scopes, so one search serves every tilt and every gap."""

    def __init__(self, part: Subproblem, memory: float) -> None:
        self.part, self._memory = part, memory
        self.search: TreeSearch | None = None
        self.listed: States | None = None  # every model
        self.chain: ChainedElimination | None = None

    def steps(self, context: Context) -> Steps:
        component = self.part.component
        yield 30 * component.num_vars + 8 * len(component.clauses) + 40 * len(component.tables)
        if component.constraints:
            yield from self._find_a_chain(context)
        self._graph = FactorGraph(component)
        self.search = TreeSearch(self._graph, self._memory, "samples")
        listing = ListingEngine(self.part, Goal(), context, Findings(Knowledge()))
        may_list = context.options.method != "eliminate"
        for work in self.search.steps():
            yield work
            if may_list and self.search.spent > TURN and (yield from self._list(listing, work)):
                return
        while may_list and listing.is_preparing and self.work > max(CHEAP_ELIMINATION, listing.spent / 50):
            if (yield from self._list(listing, TURN)):
                return
            yield TURN * (1 - listing.appetite) / 4  # so that a hopeless list takes little from the others

    def _find_a_chain(self, context: Context) -> Steps:
        own = context.child(memory=math.ceil(self._memory))
        engine = ChainedEngine(self.part, Goal(samples=1, every_variable=True), own, Findings(Knowledge()))
        while engine.is_preparing and engine.spent < SEARCH_FOR_A_CHAIN:
            engine.advance(TURN)
            yield TURN
        self.chain = engine.elimination
        yield sums_setup(self.part.component.constraints)

    def _list(self, listing: ListingEngine, work: Work) -> Generator[Work, None, bool]:
        before = listing.spent
        listing.advance(work * listing.appetite)
        yield listing.spent - before
        if not listing.is_preparing and listing.forecast == 0:
            self.listed = listing.every_model()
        return self.listed is not None

    @property
    def work(self) -> Work:
        """Of getting ready to draw under one tilt."""
        if self.listed is not None:
            return 0.0
        on_a_tree = self.search.fitting.work if self.search and self.search.fitting else math.inf
        return min(on_a_tree, self.chain.work) if self.chain else on_a_tree

    @property
    def line_work(self) -> Work:
        """A rough guide to what `lines` takes."""
        if self.listed is not None:
            return 0.0
        return self.search.tree.work if self.search and self.search.tree else math.inf

    def lines(self, gap: float, memory: float) -> Generator[Work, None, Lines]:
        if self.listed is not None:
            yield self.listed.shape[1] * (0.2 + 0.02 * len(self.part.component.tables))
            return lines_of_list(self.part.component.log2_weights(self.listed), gap)
        if not (self.search and self.search.tree):
            raise TooManyLines
        return (yield from lines_of_tree(self._graph, self.search.tree, gap, memory))


def regrouped(reduction: Reduction) -> Reduction:
    """With the free variables and the tiny components as one part, since each factor has its overhead."""
    tiny = [part for part in reduction.parts if part.component.num_vars <= TINY]
    tiny += [free_part(variable, *weights) for variable, weights in reduction.free.items()]
    others = [part for part in reduction.parts if part.component.num_vars > TINY]
    return replace(reduction, parts=[*others, join(tiny)] if tiny else others, free={})


def factors_of(reduction: Reduction, memory: float) -> list[Factor]:
    """Of a regrouped reduction. Their domains, one factor after another, are those of `reduction.whole()`."""
    assert not reduction.free
    total = sum(part.component.num_vars for part in reduction.parts)
    return [Factor(part, SHARE_OF_A_TILT * memory * part.component.num_vars / total) for part in reduction.parts]


def every_line(factors: Sequence[Factor], gap: float, memory: float) -> Generator[Work, None, Lines]:
    found = []
    for factor in factors:
        found.append((yield from factor.lines(gap, SHARE_OF_LINES * memory)))
    return (yield from product_of(found, gap, SHARE_OF_LINES * memory))
