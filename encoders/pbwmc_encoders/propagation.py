"""Unit propagation and nothing else, to measure an encoding's strength."""

from collections import defaultdict
from collections.abc import Iterable, Sequence


class Propagator:
    def __init__(self, clauses: Iterable[Sequence[int]]) -> None:
        self._units: list[int] = []
        self._shortened_by: defaultdict[int, list[set[int]]] = defaultdict(list)
        for clause in map(set, clauses):
            if len(clause) == 1:
                self._units += clause
            for literal in clause:
                self._shortened_by[-literal].append(clause)

    def implied(self, assumptions: Iterable[int]) -> set[int]:
        """The literals that end up true, given assumptions that lead to no conflict."""
        true = {*self._units, *assumptions}
        waiting = list(true)
        while waiting:
            for clause in self._shortened_by[waiting.pop()]:
                unrefuted = [literal for literal in clause if -literal not in true]
                if len(unrefuted) == 1 and unrefuted[0] not in true:
                    true.add(unrefuted[0])
                    waiting.append(unrefuted[0])
        return true
