"""Whether a component can be eliminated within a fixed budget, for questions that have no race."""

from typing import TYPE_CHECKING

from pbwmc.engines.eliminate.elimination import Elimination
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.search import Purpose, TreeSearch
from pbwmc.engines.interface import Findings, Goal, Knowledge
from pbwmc.model.component import Component
from pbwmc.model.work import Work
from pbwmc.runtime.context import Context
from pbwmc.simplify.split import Subproblem
from pbwmc.simplify.sum_out import sum_out

if TYPE_CHECKING:
    from pbwmc.engines.eliminate.chained_engine import ChainedEngine

# A count is cheap if this much search finds a tree of this much work.
QUICK_SEARCH, CHEAP_COUNT = 200_000, 1e6
# A search goes on beyond its budget, up to this many times, while its best tree is affordable.
OVERTIME = 10


def stored_elimination(
    component: Component, memory: float, budget: Work, most_work: Work, purpose: Purpose = "samples"
) -> Elimination | None:
    """One that keeps every variable."""
    search, free = TreeSearch(graph := FactorGraph(component), memory, purpose), 0.0
    for _ in search.steps():
        free = search.spent if search.attempts <= 1 else free  # the first look is free, however large the component
        is_promising = search.tree is not None and search.tree.work <= most_work
        if search.spent - free > budget * (OVERTIME if is_promising else 1):
            break
    return Elimination(graph, search.fitting) if search.fitting and search.fitting.work <= most_work else None


def stored_chain(part: Subproblem, context: Context, budget: Work, most_work: Work) -> "ChainedEngine | None":
    """Likewise along partial sums, for a part with constraints."""
    if not part.component.constraints:
        return None
    from pbwmc.engines.eliminate.chained_engine import ChainedEngine

    engine = ChainedEngine(part, Goal(samples=1, every_variable=True), context, Findings(Knowledge()))
    engine.advance(budget)
    return engine if engine.forecast < most_work else None


def is_cheap_to_count(component: Component, memory: float, passes: int = 1) -> bool:
    search = TreeSearch(FactorGraph(sum_out(component).component), memory, "count")
    for _ in search.steps():
        if search.tree and passes * search.tree.work <= CHEAP_COUNT:
            return True
        if search.spent > QUICK_SEARCH and search.attempts > 1:
            break
    return False
