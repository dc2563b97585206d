"""Which method takes a component. The choice rests on budgets and on draws of its own, never on the clock."""

from dataclasses import dataclass

from pbwmc.component import Component
from pbwmc.context import Context
from pbwmc.methods.draw import Rejection
from pbwmc.methods.eliminate import Elimination


@dataclass(frozen=True)
class Drawing:
    rejection: Rejection
    affordable_hits: int  # 0 if the pilot saw too few


def choose_method(component: Component, context: Context, sampling: bool = False) -> Elimination | Drawing | None:
    """None leaves the component to hashing."""
    method = context.options.method
    if method == "partition":
        return None
    if method == "draw":
        return _drawing(component, context)
    elimination = Elimination(component, context.options.memory, sampling)
    # A network's user expects the exact answer whenever it fits, and evidence there is seldom likely.
    is_network = not component.clauses and not component.xors
    if method == "eliminate" or elimination.is_cheap or (is_network and elimination.is_feasible):
        return elimination
    if (drawing := _drawing(component, context)).affordable_hits:
        return drawing
    return elimination if elimination.is_feasible else None


def _drawing(component: Component, context: Context) -> Drawing:
    rejection = Rejection(component, context)
    return Drawing(rejection, rejection.pilot(context.child("pilot").generator()))
