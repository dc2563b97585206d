"""Small formulas that take a known path through the toolkit, and hard ones that never finish."""

import random
from itertools import combinations

from pbwmc import Problem


def pigeonhole(holes, first=1):
    """One pigeon too many: unsatisfiable, and far out of a SAT solver's reach from about 12 holes on."""
    seats = [[first + pigeon * holes + hole for hole in range(holes)] for pigeon in range(holes + 1)]
    return seats + [[-a, -b] for column in zip(*seats, strict=True) for a, b in combinations(column, 2)]


def endless():
    return Problem(pigeonhole(14))


def endless_with_models():
    """Exactly 3 models, which are found at once. To prove that there is no fourth is to refute a pigeonhole formula."""
    clauses = [[*clause, 1, 2] for clause in pigeonhole(14, first=3)]
    return Problem(clauses, shown=[1, 2])


def loose(variables=16, components=1, weight=0.4):
    """Each component has thousands of models, so it is hashed."""
    rng = random.Random(1)
    clauses = [
        [rng.choice((-1, 1)) * (start + (i + step) % variables + 1) for step in (0, 1, 3, 7)]
        for start in range(0, components * variables, variables)
        for i in range(variables)
    ]
    weights = {}
    for variable in range(1, components * variables + 1):
        weights |= {variable: weight, -variable: 1 - weight}
    return Problem(clauses, weights)


def grid(width, length):
    """Elimination's tables have 2**width entries."""
    cells = range(1, width * length + 1)
    clauses = [[cell, cell + 1] for cell in cells if cell % width] + [[cell, cell + width] for cell in cells[:-width]]
    return Problem(clauses, {literal: 0.6 if literal > 0 else 0.4 for cell in cells for literal in (cell, -cell)})


def dimacs(problem):
    lines = [f"p cnf {problem.num_vars} {len(problem.clauses)}"]
    lines += [f"c p weight {literal} {weight} 0" for literal, weight in problem.weights.items()]
    if problem.shown is not None:
        lines.append(f"c p show {' '.join(map(str, problem.shown))} 0")
    return "\n".join([*lines, *(f"{' '.join(map(str, clause))} 0" for clause in problem.clauses), ""])
