"""The backward pass. A cell's belief, the weight of the models that use it, is the cell times the count's derivative
by it (Darwiche, "A differential approach to inference in Bayesian networks", 2003)."""

import copy
import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from pbwmc.buckets.arithmetic import Logarithms, Preserving, RangeExceeded, log2_sums
from pbwmc.buckets.contraction import Factor
from pbwmc.engines.eliminate.checkpoints import Stretches, stretches_for
from pbwmc.engines.eliminate.elimination import Assignment, Elimination, Pair
from pbwmc.engines.eliminate.tape import Floats, Tape, suits_a_tape
from pbwmc.engines.eliminate.tree import PASSES
from pbwmc.model.numbers import log2_sum
from pbwmc.model.rounding import UNIT
from pbwmc.model.tables import Table, aligned, end_to_end
from pbwmc.runtime import link
from pbwmc.runtime.context import Context


class BeliefPass:
    """Cells are those of the component's tables, end to end and in log2. Without them, the tables' own are meant."""

    def __init__(self, elimination: Elimination, memory: float) -> None:
        self.elimination, self._memory = elimination, memory
        self._tape = Tape(elimination) if suits_a_tape(elimination, memory) else None
        # In bits: what the additions in a row of a tape, and over the slices, add to the rounding of a count.
        self.summing_error = 2 * UNIT * (elimination.cells if self._tape else 2**10 * (elimination.sliced.slices - 1))

    @cached_property
    def _stretches(self) -> Stretches:
        return stretches_for(self.elimination.sliced.tree, self._memory)

    @cached_property
    def slice_cells(self) -> float:
        """Of all passes, those over stretches that are made again included."""
        joint = self.elimination.sliced.tree.joint_cells
        return PASSES * self.elimination.cells + sum(joint[node] for one in self._stretches.steps[:-1] for node in one)

    def with_cells(self, cells: Floats | None) -> Elimination:
        if cells is None:
            return self.elimination
        graph = copy.copy(self.elimination.graph)
        tables = graph.component.tables
        pieces = np.split(cells, list(accumulate(table.log2.size for table in tables[:-1])))
        changed = (Table(one.scope, piece.reshape(one.log2.shape)) for one, piece in zip(tables, pieces, strict=True))
        graph.component = replace(graph.component, tables=tuple(changed))
        return replace(self.elimination, graph=graph)

    def count(self, cells: Floats) -> float:
        if self._tape:
            with suppress(RangeExceeded):
                return self._tape.run(cells, backward=False)[0]
        elimination = self.with_cells(cells)
        return log2_sum(elimination.count(assignment).log2 for assignment in elimination.sliced.assignments())

    def beliefs(self, context: Context, cells: Floats | None = None) -> tuple[float, Floats | None]:
        """The count, and unless it is zero, each table's beliefs up to a factor of its own."""
        if self._tape:
            tables = self.elimination.graph.component.tables
            with suppress(RangeExceeded):
                return self._tape.run(end_to_end(tables) if cells is None else cells, backward=True)
        elimination = self.with_cells(cells)
        if not elimination.sliced.fixed:
            return _of_slice((elimination, self._stretches, ()), context)
        jobs = ((context, (elimination, self._stretches, one)) for one in elimination.sliced.assignments())
        logs, top, total = list[float](), -math.inf, None
        for log2, beliefs in context.spread(_of_slice, jobs):
            logs.append(log2)
            link.report_done(self.slice_cells * len(logs))
            if beliefs is not None:
                before, top = top, max(top, log2)
                beliefs += log2 - top
                total = beliefs if total is None else np.logaddexp2(total + (before - top), beliefs)
        return log2_sum(logs), total


def _of_slice(job: tuple[Elimination, Stretches, Assignment], context: Context) -> tuple[float, Floats | None]:
    """Each table's beliefs sum to 1."""
    sizes = job[0].graph.sizes
    with job[0].repeatable():
        with suppress(RangeExceeded):
            return _both_ways(*job, Preserving(sizes))
        return _both_ways(*job, Logarithms(sizes))


def _both_ways(
    elimination: Elimination, stretches: Stretches, assignment: Assignment, arithmetic: Preserving | Logarithms
) -> tuple[float, Floats | None]:
    tree, tables = elimination.sliced.tree, elimination.graph.component.tables
    wanted = set(range(len(tables)))  # and the steps above them, none of which is an "or"
    for node in tree.schedule:
        if not wanted.isdisjoint(tree.steps[node][:2]):
            wanted.add(node)
    made, operands, checkpoints = dict[int, Factor](), dict[int, Pair](), list[dict[int, Factor]]()

    def keep(node: int, pair: Pair) -> None:
        if node in wanted:
            operands[node] = pair

    for stretch in stretches.steps[:-1]:
        checkpoints.append(made.copy())
        elimination.make(stretch, made, assignment, arithmetic)
    elimination.make(stretches.steps[-1], made, assignment, arithmetic, keep)
    log2 = arithmetic.log2(elimination.take(tree.roots, made, assignment, arithmetic))
    if log2 == -math.inf:
        return log2, None
    # A derivative leaves out the variables along which it is constant.
    derivatives = {root: arithmetic.factor(Table((), np.zeros(()))) for root in tree.roots}
    for stretch in reversed(stretches.steps):
        if stretch is not stretches.steps[-1]:
            elimination.make(stretch, checkpoints.pop(), assignment, arithmetic, keep)
        for node in reversed(stretch):
            if node in wanted:
                above, siblings = derivatives.pop(node), list(operands.pop(node))
                for child in tree.steps[node][:2]:
                    if child in wanted:
                        derivatives[child] = arithmetic.summed(above, siblings[-1], tree.scopes[child])
                    siblings.pop()
                del above
            link.report_work((PASSES - 1) * tree.joint_cells[node])
    fixed, pieces = dict(zip(elimination.sliced.fixed, assignment, strict=True)), []
    for number, table in enumerate(tables):
        derivative, inside = derivatives.pop(number), tuple(fixed.get(one, slice(None)) for one in table.scope)
        logs = arithmetic.logarithms(derivative).reshape([tree.sizes[one] for one in derivative.scope])
        own = table.log2[inside] + aligned(logs, derivative.scope, [one for one in table.scope if one not in fixed])
        beliefs = np.full(table.log2.shape, -math.inf)
        beliefs[inside] = own - log2_sums(np.ravel(own), axis=0)
        pieces.append(beliefs.ravel())
    return log2, np.concatenate(pieces)
