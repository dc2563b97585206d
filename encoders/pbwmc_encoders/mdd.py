"""A reduced multi-valued decision diagram with one layer per group, shared by all bounds.

A node says "the groups from this layer on cost at most r". The values of r that mean the same form an interval, by
which nodes are found again. A bound is the assumption that its node in the first layer holds.
"""

from bisect import bisect_right, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf

from . import sources
from .groups import dearest, unary_cost
from .interface import Encoding, EncodingSink, Group

_BLOCK = 64


@dataclass(slots=True, eq=False)
class _Node:
    edges: Sequence[tuple[int, "_Node"]] = ()
    """A child that must hold from a cost on. The cost is given by its index in the layer."""
    variable: int = 0


_TRUE = _Node()
_FALSE = _Node()

_Interval = tuple[float, float, _Node]
"""The least and the greatest budget that a node stands for. Both are integers or infinite."""


class _Layer:
    """A group's costs, rising from 0, and the intervals of the nodes that decide on it."""

    def __init__(self, costs: Sequence[int], at_least: Sequence[int], largest_sum: int) -> None:
        self.costs = [0, *costs]
        self.unless_reached = [(), *((-literal,) for literal in at_least)]
        # One sorted list would make insertion linear, and a layer can hold a million intervals.
        self._block_starts = [-inf]
        self._blocks = [[-inf, largest_sum]]
        self._by_start: dict[float, _Interval] = {-inf: (-inf, -1, _FALSE), largest_sum: (largest_sum, inf, _TRUE)}

    def find(self, budget: int) -> _Interval | None:
        block = self._blocks[bisect_right(self._block_starts, budget) - 1]
        interval = self._by_start[block[bisect_right(block, budget) - 1]]
        return interval if budget <= interval[1] else None

    def insert(self, interval: _Interval) -> None:
        start = interval[0]
        self._by_start[start] = interval
        index = bisect_right(self._block_starts, start)
        block = self._blocks[index - 1]
        insort(block, start)
        if len(block) == 2 * _BLOCK:
            self._block_starts.insert(index, block[_BLOCK])
            self._blocks[index - 1 : index] = block[:_BLOCK], block[_BLOCK:]


@dataclass(slots=True)
class _Visit:
    """A node under construction."""

    budget: int
    next_cost: int = 0
    low: float = -inf
    high: float = inf
    edges: list[tuple[int, _Node]] = field(default_factory=list)

    def follow(self, costs: Sequence[int], below: _Interval) -> None:
        """Take one edge for the whole run of costs that lead into this interval."""
        low, high, child = below
        stop = len(costs) if child is _FALSE else bisect_right(costs, self.budget - low)
        if child is not _FALSE:
            self.low = max(self.low, low + costs[stop - 1])
        if child is not _TRUE:
            self.high = min(self.high, high + costs[self.next_cost])
            self.edges.append((self.next_cost, child))
        self.next_cost = stop


class _Diagram:
    def __init__(self, sink: EncodingSink, groups: Sequence[Group]) -> None:
        self._sink = sink
        # Dear groups first keeps the diagram narrow.
        groups = sorted(groups, key=dearest, reverse=True)
        largest_sums = reversed(list(accumulate(map(dearest, reversed(groups)), initial=0)))
        unary_costs = [*(unary_cost(sink, group) for group in groups), ([], [])]
        self._layers = [_Layer(*unary, largest) for unary, largest in zip(unary_costs, largest_sums, strict=True)]

    def __call__(self, bound: int) -> list[int]:
        self._sink.add_clauses(self._clauses(self._explore(bound)))
        root = self._layers[0].find(bound)
        assert root is not None
        return [root[2].variable]

    def _explore(self, bound: int) -> list[tuple[_Layer, _Node]]:
        """Find the nodes that this bound adds, children first, and stop as soon as their clauses cannot fit."""
        added: list[tuple[_Layer, _Node]] = []
        clauses = 0
        path = [] if self._layers[0].find(bound) else [_Visit(bound)]
        while path:
            visit, layer = path[-1], self._layers[len(path) - 1]
            if visit.next_cost < len(layer.costs):
                left = visit.budget - layer.costs[visit.next_cost]
                if below := self._layers[len(path)].find(left):
                    visit.follow(layer.costs, below)
                else:
                    path.append(_Visit(left))
                continue
            path.pop()
            first_cost, node = visit.edges[0]
            # If every cost leads to one child, that child serves here too.
            if first_cost > 0 or len(visit.edges) > 1:
                node = _Node(tuple(visit.edges))
                added.append((layer, node))
                clauses += len(node.edges)
                self._sink.check_room(clauses)
            layer.insert((visit.low, visit.high, node))
        return added

    def _clauses(self, nodes: Sequence[tuple[_Layer, _Node]]) -> Iterator[list[int]]:
        for layer, node in nodes:
            node.variable = self._sink.new_variable()
            for cost, child in node.edges:
                clause = [-node.variable, *layer.unless_reached[cost]]
                yield clause if child is _FALSE else [*clause, child.variable]
            node.edges = ()


ENCODING = Encoding(
    "mdd",
    "Multi-valued decision diagram over groups, with nodes shared by all bounds",
    sources.GROUPS,
    build=_Diagram,
    takes="groups",
)
