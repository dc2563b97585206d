"""A generalized totalizer whose leaves are groups, grown as larger bounds are asked for.

Each node is a unary number over the sums that its groups can reach within the capacity, the largest bound so far.
Anything beyond sets one overflow literal. The root, which would be the largest node, has no outputs: a bound only
needs the clauses that tell when the two halves together exceed it.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from . import sources
from .groups import unary_cost
from .interface import Encoding, EncodingSink, Group


class _Number:
    def __init__(self, values: Sequence[int] = (), at_least: Sequence[int] = ()) -> None:
        self.values = [0, *values]
        self.unless_reached: list[tuple[int, ...]] = [(), *((-literal,) for literal in at_least)]
        """For each value, the part of a clause that excuses it while the number is smaller."""


class _Sum(_Number):
    def __init__(self, left: _Number, right: _Number) -> None:
        super().__init__()
        self._left = left
        self._right = right

    def grow(self, sink: EncodingSink, old_capacity: int, capacity: int) -> None:
        """Add the outputs above the old capacity, up to the new one."""
        left, right = self._left, self._right
        partners = [
            range(bisect_right(right.values, old_capacity - value), bisect_right(right.values, capacity - value))
            for value in left.values
        ]
        sink.check_room(sum(map(len, partners)))
        totals = sorted({value + right.values[j] for value, js in zip(left.values, partners, strict=True) for j in js})
        outputs = {total: sink.new_variable() for total in totals}
        sink.add_clauses(
            [*excuse, *right.unless_reached[j], outputs[value + right.values[j]]]
            for value, excuse, js in zip(left.values, left.unless_reached, partners, strict=True)
            for j in js
        )
        chain = [*(-literal for literal in self.unless_reached[-1]), *outputs.values()]
        sink.add_clauses([-higher, lower] for lower, higher in pairwise(chain))
        self.values += totals
        self.unless_reached += [(-output,) for output in outputs.values()]

    def exceeding(self, bound: int, overflow: int) -> Iterator[list[int]]:
        """Clauses that set `overflow` when the sum is above the bound. The order chains make the least pairs enough."""
        right = self._right
        least = len(right.values)
        for value, excuse in zip(self._left.values, self._left.unless_reached, strict=True):
            if (partner := bisect_right(right.values, bound - value)) < least:
                least = partner
                yield [*excuse, *right.unless_reached[partner], overflow]


class _Tree:
    def __init__(self, sink: EncodingSink, groups: Sequence[Group]) -> None:
        self._sink = sink
        self._inner: list[_Sum] = []
        """Children come before their parents."""
        self._capacity = 0
        self._overflow: int | None = None
        leaves = [_Number(*unary_cost(sink, group)) for group in groups]
        middle = len(leaves) // 2
        self._root = _Sum(self._subtree(leaves[:middle]), self._subtree(leaves[middle:]))

    def __call__(self, bound: int) -> list[int]:
        sink = self._sink
        if self._overflow is None or bound > self._capacity:
            self._overflow = sink.new_variable()
            for node in self._inner:
                node.grow(sink, self._capacity, bound)
                sink.add_clauses(node.exceeding(bound, self._overflow))
            self._capacity = bound
        exceeded = sink.new_variable()
        sink.add_clauses([[-self._overflow, exceeded], *self._root.exceeding(bound, exceeded)])
        return [-exceeded]

    def _subtree(self, leaves: Sequence[_Number]) -> _Number:
        if len(leaves) <= 1:
            return leaves[0] if leaves else _Number()
        middle = len(leaves) // 2
        node = _Sum(self._subtree(leaves[:middle]), self._subtree(leaves[middle:]))
        self._inner.append(node)
        return node


ENCODING = Encoding(
    "gte",
    "Generalized totalizer over groups, one tree for all bounds",
    f"{sources.GENERALIZED_TOTALIZER}; {sources.GROUPS}",
    build=_Tree,
    takes="groups",
)
