"""Carry out an elimination: exact counts and exact samples."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbwmc.buckets.arithmetic import Arithmetic, Logarithms, RangeExceeded, Scaled
from pbwmc.buckets.backward import Bucket, sample_backward
from pbwmc.buckets.contraction import Factor
from pbwmc.buckets.threads import one_thread
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.slicing import SlicedTree
from pbwmc.model.component import States
from pbwmc.model.tables import Table
from pbwmc.runtime import link

# BLAS keeps smaller products on one thread by itself.
FEWEST_CELLS_FOR_THREADS = 2**13
AT_ONCE = 2**13

Assignment = tuple[int, ...]
"""A state for each fixed variable: one slice."""
Pair = tuple[Factor, Factor]


class SliceCount(NamedTuple):
    log2: float
    integer: int | None  # for an unweighted slice whose count a float holds
    is_scaled: bool  # whether it did without logarithms


@dataclass(frozen=True, eq=False)
class Elimination:
    graph: FactorGraph
    sliced: SlicedTree

    def count(self, assignment: Assignment, buckets: list[Bucket] | None = None) -> SliceCount:
        """The count of one slice. `buckets` is filled with what sampling from it needs."""
        arithmetic: Scaled | Logarithms = Scaled(self.graph.sizes)
        try:
            scalars = self.run(assignment, arithmetic, buckets)
        except RangeExceeded:
            scalars = None  # leaving the handler frees the tables
        if scalars is None:
            scalars = self.run(assignment, arithmetic := Logarithms(self.graph.sizes), buckets)
        log2 = arithmetic.log2(scalars)
        is_whole = not self.graph.component.tables and isinstance(arithmetic, Scaled) and log2 < 52
        return SliceCount(log2, arithmetic.integer(scalars) if is_whole else None, isinstance(arithmetic, Scaled))

    def run(self, assignment: Assignment, arithmetic: Arithmetic, buckets: list[Bucket] | None = None) -> list[Factor]:
        """The factors of the slice's count."""
        tree, made = self.sliced.tree, dict[int, Factor]()
        if buckets:
            buckets.clear()

        def keep(node: int, pair: Pair) -> None:
            if buckets is not None and not tree.steps[node].exists and (summed := tree.joint(node) - tree.scopes[node]):
                assert isinstance(arithmetic, Scaled | Logarithms)
                tables = [Table(factor.scope, arithmetic.logarithms(factor)) for factor in pair]
                buckets.append(Bucket(tuple(sorted(summed)), tables, tree.sizes))

        with self.repeatable():
            self.make(tree.schedule, made, assignment, arithmetic, keep)
        return self.take(tree.roots, made, assignment, arithmetic)

    def repeatable(self) -> AbstractContextManager[object]:
        is_large = max(self.sliced.tree.joint_cells.values(), default=0) > FEWEST_CELLS_FOR_THREADS
        return one_thread() if is_large else nullcontext()

    def make(
        self,
        steps: Sequence[int],
        made: dict[int, Factor],
        assignment: Assignment,
        arithmetic: Arithmetic,
        keep: Callable[[int, Pair], None] | None = None,
    ) -> None:
        """Each step replaces its operands in `made`, and then shows them to `keep`."""
        tree = self.sliced.tree
        for node in steps:
            step = tree.steps[node]
            first, second = self.take(step[:2], made, assignment, arithmetic)
            made[node] = (arithmetic.any if step.exists else arithmetic.summed)(first, second, tree.scopes[node])
            if keep:
                keep(node, (first, second))
            del first, second
            link.report_work(tree.joint_cells[node])

    def take(
        self, nodes: Sequence[int], made: dict[int, Factor], assignment: Assignment, arithmetic: Arithmetic
    ) -> list[Factor]:
        steps = self.sliced.tree.steps
        return [made.pop(node) if node in steps else arithmetic.factor(self._leaf(node, assignment)) for node in nodes]

    def _leaf(self, node: int, assignment: Assignment) -> Table:
        if node >= len(self.graph.scopes):
            return Table((), np.zeros(()))
        table = self.graph.table(node)
        if not any(map(table.scope.__contains__, self.sliced.fixed)):
            return table
        fixed = dict(zip(self.sliced.fixed, assignment, strict=True))
        entries = table.log2[tuple(fixed.get(variable, slice(None)) for variable in table.scope)]
        return Table(tuple(variable for variable in table.scope if variable not in fixed), np.asarray(entries))

    @cached_property
    def cells(self) -> float:
        """Of one slice."""
        return sum(self.sliced.tree.joint_cells.values())


class SliceSampler:
    """Draws a slice by its weight, and then a model of it. Only the tables of one slice are held at a time."""

    def __init__(self, elimination: Elimination, log2_counts: Sequence[float] | None = None) -> None:
        """A single slice is counted here."""
        self._elimination, self._buckets = elimination, list[Bucket]()
        self._assignments = list(elimination.sliced.assignments())
        self._held = None if log2_counts else 0
        counts = np.array(log2_counts or [elimination.count((), self._buckets).log2])
        self.log2_count = float(np.logaddexp2.reduce(counts))
        self._chances = np.exp2(counts - self.log2_count) if self.log2_count > -math.inf else counts

    def sample(self, count: int, rng: "np.random.Generator") -> States:
        """Independent models of the graph's component."""
        graph, fixed = self._elimination.graph, list(self._elimination.sliced.fixed)
        models = np.zeros((len(graph.component.domains), count), dtype=np.int32)
        for number, columns in self._slices(count, rng):
            if number != self._held:
                self._elimination.count(self._assignments[number], self._buckets)
                self._held = number
            states = np.zeros((len(graph.sizes), len(columns)), dtype=np.int32)
            states[fixed] = np.array(self._assignments[number], dtype=np.int32)[:, None]
            sample_backward(self._buckets, states, rng)
            models[:, columns] = states[: len(models)]
        return models

    def _slices(self, count: int, rng: "np.random.Generator") -> Iterator[tuple[int, NDArray[np.intp]]]:
        chosen = rng.choice(len(self._chances), count, p=self._chances / self._chances.sum())
        for number in sorted(set(chosen.tolist())):
            columns = np.flatnonzero(chosen == number)
            yield from ((number, columns[start : start + AT_ONCE]) for start in range(0, len(columns), AT_ONCE))
