"""A generalized totalizer whose leaves are groups, grown as larger bounds are asked for.

Each node is a unary number over the sums that its groups can reach within the capacity, the largest bound so far.
Anything beyond sets one overflow literal. The root, which would be the largest node, has no outputs: a bound only
needs the clauses that tell when the two halves together exceed it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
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

    def grow(self, old_capacity: int, capacity: int, count_clauses: Callable[[int], None]) -> list[range]:
        """Take in the sums between the capacities. Return, for each left value, the right ones that make such sums."""
        lefts, rights = self._left.values, self._right.values
        partners = [
            range(bisect_right(rights, old_capacity - value), bisect_right(rights, capacity - value)) for value in lefts
        ]
        count_clauses(sum(map(len, partners)))
        self.values += sorted({value + rights[j] for value, js in zip(lefts, partners, strict=True) for j in js})
        return partners

    def write(self, sink: EncodingSink, partners: Sequence[range]) -> None:
        """Give the values that `grow` took in their outputs."""
        left, right = self._left, self._right
        outputs = {total: sink.new_variable() for total in self.values[len(self.unless_reached) :]}
        sink.add_clauses(
            [*excuse, *right.unless_reached[j], outputs[value + right.values[j]]]
            for value, excuse, js in zip(left.values, left.unless_reached, partners, strict=True)
            for j in js
        )
        chain = [*(-literal for literal in self.unless_reached[-1]), *outputs.values()]
        sink.add_clauses([-higher, lower] for lower, higher in pairwise(chain))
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
            self._overflow = self._grow(bound)
        exceeded = sink.new_variable()
        sink.add_clauses([[-self._overflow, exceeded], *self._root.exceeding(bound, exceeded)])
        return [-exceeded]

    def _grow(self, capacity: int) -> int:
        """Size the whole tree before writing any of it, and return the new overflow literal."""
        sink, planned = self._sink, 0

        def count_clauses(clauses: int) -> None:
            nonlocal planned
            planned += clauses
            sink.check_room(planned)

        plans = [node.grow(self._capacity, capacity, count_clauses) for node in self._inner]
        overflow = sink.new_variable()
        for node, partners in zip(self._inner, plans, strict=True):
            node.write(sink, partners)
            sink.add_clauses(node.exceeding(capacity, overflow))
        self._capacity = capacity
        return overflow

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
