"""What the methods ask of a solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NoReturn, Protocol

from pbwmc.logic.constraints import Constraint
from pbwmc.model.tables import Cube


class Verdict(Enum):
    """The two outcomes that are not a model."""

    NONE = "no model"
    UNKNOWN = "unknown"

    def __bool__(self) -> NoReturn:
        raise TypeError("compare a verdict by identity: a truth test would take 'unknown' for 'no model'")


class Assignment(Protocol):
    def __getitem__(self, variable: int, /) -> bool: ...


@dataclass(frozen=True, eq=False)
class CostSum:
    """A sum over groups. In each, at most one cube is true, and it adds its positive cost."""

    groups: Sequence[Sequence[tuple[Cube, int]]]

    @cached_property
    def largest(self) -> int:
        return sum(max(cost for _, cost in group) for group in self.groups)


@dataclass(frozen=True)
class Limit:
    """The PB constraint `costs` ≤ `bound`."""

    costs: CostSum
    bound: int


def limits_of(constraint: Constraint) -> list[Limit]:
    """On each side, the false literals may cost no more than the slack."""
    return [
        Limit(CostSum([[((-literal,), coefficient)] for coefficient, literal in side.terms]), side.total - side.least)
        for side in constraint.sides()
    ]


class Oracle(Protocol):
    def require(self, limit: Limit) -> None:
        """Add a constraint for good."""

    def add_row(self, variables: Sequence[int], parity: bool) -> None:
        """Append an XOR to the list of rows."""

    def block(self, literals: Sequence[int]) -> None:
        """Rule out the models in which all of these are true."""

    def reset(self) -> None:
        """Forget the rows and the blocked models."""

    def solve(
        self,
        rows: int = 0,
        *limits: Limit | None,
        assumptions: Sequence[int] = (),
        next_fails: bool = False,
        seconds: float | None = None,
        conflicts: int | None = None,
    ) -> Assignment | Verdict:
        """Look for a model under the first `rows` rows and the limits. Without a budget, only a fault gives UNKNOWN.

        `next_fails` is the caller's word that every such model breaks the next row, which a solver may then assume.
        """
