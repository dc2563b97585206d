"""CryptoMiniSat, with native XORs and encoded PB limits."""

import time
from collections.abc import Sequence
from typing import Any

from pycryptosat import Solver

from pbwmc.logic.clauses import Clause
from pbwmc.oracle.cost_clauses import CostClauses
from pbwmc.oracle.interface import Assignment, Limit, Verdict
from pbwmc.runtime.context import Context

# Local search and the switch to VMTF branching both cost more than they gain under XORs.
SOLVER_OPTIONS = {"sls": "0", "branchstr": "vsids"}


class CmsOracle:
    def __init__(self, clauses: Sequence[Clause], xors: Sequence[Clause], num_vars: int, context: Context) -> None:
        self._clauses, self._xors = clauses, xors
        self._statistics = context.statistics
        self._encoded = CostClauses(num_vars, context.options)
        self._switches: list[int] = []  # row i holds if and only if switch i is false
        self._guards: dict[tuple[int, ...], int] = {}
        self.reset()

    def reset(self) -> None:
        self._solver = Solver(options=SOLVER_OPTIONS)
        self._solver.add_clauses(self._clauses)
        for xor in self._xors:
            self._solver.add_xor_clause(list(map(abs, xor)), sum(literal < 0 for literal in xor) % 2 == 0)
        self._loaded = self._rows = 0

    def require(self, limit: Limit) -> None:
        self._encoded.add_clauses([[literal] for literal in self._assumptions(limit)])

    def add_row(self, variables: Sequence[int], parity: bool) -> None:
        if self._rows == len(self._switches):
            self._switches.append(self._encoded.new_variable())
        switch = self._switches[self._rows]
        self._solver.add_xor_clause([*variables, switch], parity)
        self._rows += 1

    def block(self, literals: Sequence[int]) -> None:
        self._solver.add_clause([-literal for literal in literals])

    def _assumptions(self, limit: Limit) -> list[int]:
        encoded, statistics = self._encoded, self._statistics
        start, top, size = time.perf_counter(), encoded.top, len(encoded.clauses)
        assumptions = encoded.assumptions(limit)
        statistics.encoding_seconds += time.perf_counter() - start
        statistics.helper_variables += encoded.top - top
        statistics.encoding_clauses += len(encoded.clauses) - size
        return assumptions

    def _as_one(self, literals: tuple[int, ...]) -> Sequence[int]:
        """Each assumption is a decision level, which would count against the glue of every clause learnt."""
        if len(literals) < 2:
            return literals
        if literals not in self._guards:
            guard = self._guards[literals] = self._encoded.new_variable()
            self._encoded.add_clauses([-guard, literal] for literal in literals)
        return [self._guards[literals]]

    def solve(
        self,
        rows: int = 0,
        *limits: Limit | None,
        assumptions: Sequence[int] = (),
        next_fails: bool = False,
        seconds: float | None = None,
        conflicts: int | None = None,
    ) -> Assignment | Verdict:
        bounded = [literal for limit in limits if limit for literal in self._assumptions(limit)]
        broken = [self._switches[rows]] if next_fails and rows < self._rows else []
        cell = (*(-switch for switch in self._switches[:rows]), *broken, *bounded)
        assumed = [*assumptions, *self._as_one(cell)]
        if self._solver.nb_vars() < (top := self._encoded.top):
            self._solver.add_clause([top, -top])  # variables exist only up to the largest one mentioned
        if self._loaded < len(self._encoded.clauses):
            self._solver.add_clauses(self._encoded.clauses[self._loaded :])
            self._loaded = len(self._encoded.clauses)
        budget: dict[str, Any] = {"time_limit": seconds, "confl_limit": conflicts}
        start = time.perf_counter()
        found, values = self._solver.solve(assumed, **{name: value for name, value in budget.items() if value})
        self._statistics.solving_seconds += time.perf_counter() - start
        self._statistics.sat_calls += 1
        if found is None:
            return Verdict.UNKNOWN
        return values if found else Verdict.NONE
