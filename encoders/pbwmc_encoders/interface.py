"""What an encoding is given, and what it must write."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Protocol

from .errors import EncodingError

Term = tuple[int, int]
"""A literal and its positive integer coefficient."""

Group = Sequence[Term]
"""Terms of which at most one need be true. A plain term is a group of one. No variable occurs twice in a sum."""

Tightener = Callable[[int], list[int]]
"""Maps a bound to the assumptions under which the sum is at most that bound. It may write more clauses."""


class Sink(Protocol):
    """Where clauses go: a solver, or a file in the making."""

    def new_variable(self) -> int: ...

    def add_clauses(self, clauses: Iterable[Sequence[int]]) -> None: ...


class EncodingSink(Sink, Protocol):
    """The sink as an encoding sees it, with a clause limit behind it."""

    def check_room(self, clauses: int) -> None:
        """Raise `ClauseLimitError` unless this many more clauses fit. Call it before building anything large."""


@dataclass(frozen=True)
class Encoding:
    """A way to write Σ coefficient·literal ≤ bound as clauses. It has either `encode` or `build`.

    Where each group has at most one true literal, the clauses must be satisfiable exactly when the sum is within the
    bound. Elsewhere they must be unsatisfiable if the groups' dearest true terms exceed it, and are otherwise free.

    `Limiter` settles the trivial cases, so an encoding sees at least one group, no empty group, and
    0 ≤ bound < the largest possible sum. `encode` also sees no coefficient above the bound.
    """

    name: str
    summary: str
    source: str
    """Where the literature describes it."""

    encode: Callable[[EncodingSink, Sequence[Group], int], None] | None = None
    """Writes the constraint for one bound."""

    _: KW_ONLY

    build: Callable[[EncodingSink, Sequence[Group]], Tightener] | None = None
    """Called once for all bounds. Without the assumptions, its clauses must leave the sum's literals free."""

    takes: Literal["terms", "groups", "cardinality"] = "terms"
    """With "terms" every group it sees has one term, and with "cardinality" every coefficient is 1 as well."""

    def __post_init__(self) -> None:
        if (self.encode is None) == (self.build is None):
            raise EncodingError(f"encoding {self.name!r} needs exactly one of encode and build")
        if self.takes not in ("terms", "groups", "cardinality"):
            raise EncodingError(f"encoding {self.name!r} must take 'terms', 'groups' or 'cardinality'")
