"""What an encoding is given, and what it must write."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

Term = tuple[int, int]
"""A literal and its positive integer coefficient."""

Group = Sequence[Term]
"""Terms of which at most one is true. A plain term is a group of one. No variable occurs twice in a sum."""

Tightener = Callable[[int], list[int]]
"""Maps a bound to the assumptions under which the sum is at most that bound."""


class Sink(Protocol):
    def new_variable(self) -> int: ...

    def add_clauses(self, clauses: Iterable[Sequence[int]]) -> None: ...


@dataclass(frozen=True)
class Encoding:
    """A way to write Σ coefficient·literal ≤ bound as clauses."""

    name: str
    summary: str
    source: str
    encode: Callable[[Sink, Sequence[Group], int], None]
