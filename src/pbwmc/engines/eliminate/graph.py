"""A component as a product of small tables."""

from collections import defaultdict

from pbwmc.buckets.walk import Scope
from pbwmc.engines.eliminate.chain import Sum, sum_of
from pbwmc.engines.eliminate.sum_tables import SumTables, Transition
from pbwmc.logic.clauses import LONGEST_CLAUSE, Clause, split_long, xors_as_clauses
from pbwmc.logic.gates import Circuit
from pbwmc.model.component import Component
from pbwmc.model.tables import Table, forbidding, places_of, scope_of


class FactorGraph:
    """Its variables are the component's domains, then the hidden variables, and then the constraints' partial sums.
    Each is in some table.

    Hidden variables that gates do not fix are `existential`: they go first, by "or", and occur only in tables of zeros
    and ones. All others are summed, since a fixed one counts once.
    """

    def __init__(self, component: Component, *, sums_apart: bool = False) -> None:
        """With `sums_apart`, the tables leave out the constraints, and the caller must see to `sums`."""
        self.component = component
        parities, linked = xors_as_clauses(component.xors, component.num_vars)
        clauses, top = split_long([*component.clauses, *parities], linked, LONGEST_CLAUSE)
        shown = {abs(literal) for domain in component.domains for literal in domain}
        others = [variable for variable in range(1, top + 1) if variable not in shown]
        domains = [*component.domains, *((-variable, variable) for variable in others)]
        self.sizes, self._places = list(map(len, domains)), places_of(domains)
        self.existential: frozenset[int] = frozenset()
        if len(shown) < component.num_vars:
            circuit = Circuit(clauses)
            circuit.add_inputs(sorted(shown))
            self.existential = frozenset(self._places[other][0] for other in others if other not in circuit.known)
        by_scope: dict[Scope, list[Clause]] = defaultdict(list)
        for clause in clauses:
            by_scope[scope_of(clause, self._places)].append(clause)
        weighted = [table.scope for table in component.tables]
        by_scope |= {(variable,): [] for variable in sorted(set(range(len(domains))).difference(*weighted, *by_scope))}
        self.scopes, self._clauses = [*weighted, *by_scope], list(by_scope.values())
        self.sums: list[Sum] = [sum_of(constraint, self._places, self.sizes) for constraint in component.constraints]
        self.line: list[int] = []  # if there are partial sums, all variables in the order in which those are formed
        self._transitions: list[Transition] = []
        if self.sums and not sums_apart:
            made = SumTables(self.sums, self.sizes, self.existential)
            self.sums, self.line, self.existential = [], made.line, frozenset(made.existential)
            self._transitions = made.transitions
            self.scopes += [transition.scope for transition in made.transitions]

    def table(self, number: int) -> Table:
        """The table over `scopes[number]`."""
        if number < len(tables := self.component.tables):
            return tables[number]
        if (own := number - len(tables) - len(self._clauses)) >= 0:
            return self._transitions[own].table()
        return forbidding(self._clauses[number - len(tables)], self.scopes[number], self._places, self.sizes)
