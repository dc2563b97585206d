"""Targets that are wide together but narrow apart. A barren node or a dead gate stays only for its own group."""

from collections.abc import Sequence
from typing import NamedTuple

from pbwmc.engines.eliminate.elimination import Elimination
from pbwmc.planner.cheap import stored_elimination
from pbwmc.questions.pruning import only_for
from pbwmc.runtime.context import Context
from pbwmc.simplify.instance import Instance
from pbwmc.simplify.sites import Sites, sites_of
from pbwmc.simplify.targets import Target

# For each group: the search for a tree, and the most work that its forward pass may take.
SEARCH, MOST_WORK = 5000, 60_000
# Each try simplifies anew. All of them together may take this many variables, clauses and tables.
MOST_SIMPLIFIED = 40_000
FEWEST_TRIES, MOST_TRIES = 8, 32


class Group(NamedTuple):
    targets: Sequence[Target]
    sites: Sites
    elimination: Elimination  # of the whole


def cheap_groups(instance: Instance, sites: Sites, targets: Sequence[Target], context: Context) -> list[Group] | None:
    """By halving, in the order of the targets. `sites` are those of them all."""
    component, memory = sites.whole.component, context.options.memory
    size = component.num_vars + len(component.clauses) + len(component.tables)
    tries = min(MOST_TRIES, MOST_SIMPLIFIED // size)
    if tries < FEWEST_TRIES or component.constraints or context.options.method == "draw":
        return None

    def group_of(own: Sequence[Target]) -> Group | None:
        kept = sites if own is targets else sites_of(only_for(instance, own), own)
        elimination = stored_elimination(kept.whole.component, memory, SEARCH, MOST_WORK, purpose="beliefs")
        return Group(own, kept, elimination) if elimination else None

    groups, pending = list[Group](), [targets]
    for _ in range(tries):
        if group := group_of(own := pending.pop()):
            groups.append(group)
        elif len(own) > 1 and (own is not targets or group_of([])):
            pending += [own[len(own) // 2 :], own[: len(own) // 2]]
        else:
            break
        if not pending:
            return groups
    return None
