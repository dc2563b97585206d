"""Which method takes a component. The choice rests on budgets and on draws of its own, never on the clock."""

from dataclasses import dataclass

from pbwmc.component import Component
from pbwmc.context import Context
from pbwmc.methods.draw import Rejection
from pbwmc.methods.eliminate import Elimination
from pbwmc.simplify.support import wiring

FEW_SHOWN_BITS = 100
MANY_OPEN_VARIABLES = 1000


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
    if method == "auto" and _is_mostly_open(component):
        return drawing if (drawing := _drawing(component, context)).affordable_hits else None
    elimination = Elimination(component, context.options.memory, sampling)
    # A network's user expects the exact answer whenever it fits, and evidence there is seldom likely.
    is_network = not component.clauses and not component.xors
    if method == "eliminate" or elimination.is_cheap or (is_network and elimination.is_feasible):
        return elimination
    if (drawing := _drawing(component, context)).affordable_hits:
        return drawing
    return elimination if elimination.is_feasible else None


def _is_mostly_open(component: Component) -> bool:
    """Few shown variables over many hidden ones that gates leave open: looking for an elimination order would take
    longer than hashing, and seldom find one."""
    shown_bits = component.bits(range(len(component.domains)))
    if shown_bits > FEW_SHOWN_BITS or component.num_vars < MANY_OPEN_VARIABLES:
        return False
    return wiring(component).open_variables >= MANY_OPEN_VARIABLES


def _drawing(component: Component, context: Context) -> Drawing:
    rejection = Rejection(component, context)
    return Drawing(rejection, rejection.pilot(context.child("pilot").generator()))
