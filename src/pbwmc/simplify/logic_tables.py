"""Turn tables that only allow and forbid into clauses. Propagation comes first, since it finds more in a table."""

import math

from pbwmc.logic.clauses import Clause, normal_clauses
from pbwmc.logic.truth_tables import table_clauses
from pbwmc.model.tables import Table, absorb
from pbwmc.simplify.lifted import MOST_CLAUSES, WIDEST_LOGIC
from pbwmc.simplify.workspace import Workspace

# A longer clause would be cut up for elimination, with new variables that the table did without.
LONGEST_CLAUSE = 6


def tables_as_clauses(space: Workspace) -> None:
    tables, clauses = list[Table](), list[Clause]()
    for table in space.tables:
        if (logic := _clauses_of(table, space)) is None:
            tables.append(table)
        else:
            clauses += logic
            space.constants.append(table.heaviest)
    if len(tables) < len(space.tables):
        space.tables = tables
        clauses += _release_pairs(space)
        space.clauses = list(dict.fromkeys(space.clauses + normal_clauses(clauses)))


def _clauses_of(table: Table, space: Workspace) -> list[Clause] | None:
    if table.log2.size > 2**WIDEST_LOGIC or not table.has_zero or not table.is_flat:
        return None
    domains = [space.domains[index] for index in table.scope]
    clauses = table_clauses((table.log2 > -math.inf).tobytes(), domains, MOST_CLAUSES)
    return clauses if clauses and max(map(len, clauses)) <= max(LONGEST_CLAUSE, len(domains)) else None


def _release_pairs(space: Workspace) -> list[Clause]:
    """A domain with two states left that no table ties to others becomes plain variables, which may be merged or
    dropped. Return the clauses that say what the domain did."""
    tied = {index for table in space.tables if len(table.scope) > 1 for index in table.scope}
    kept = [index for index, domain in enumerate(space.domains) if index in tied or len(domain) > 2]
    position, clauses = {index: new for new, index in enumerate(kept)}, list[Clause]()
    for table in absorb(table for table in space.tables if table.scope[0] not in position):  # rounds only once
        for literal, entry in zip(space.domains[table.scope[0]], table.entries, strict=True):
            space.weights[literal] = space.weights.get(literal, 0.0) + entry
            space.weights.setdefault(-literal, 0.0)
    for index, domain in enumerate(space.domains):
        if index not in position:
            clauses += [domain, (-domain[0], -domain[1])]
            space.pinned.difference_update(map(abs, domain))
    space.domains = [space.domains[index] for index in kept]
    space.tables = [
        Table(tuple(map(position.__getitem__, table.scope)), table.log2)
        for table in space.tables
        if table.scope[0] in position
    ]
    return clauses
