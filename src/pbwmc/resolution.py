"""Bounded elimination of hidden variables by resolution, which makes every later solver call cheaper."""

from collections.abc import Collection

from pbwmc.problem import Clause

# A smaller formula is solved in less time than it takes to load the preprocessor.
FEWEST_CLAUSES = 1000


def resolved(clauses: list[Clause], kept: Collection[int]) -> list[Clause]:
    """Clauses with the same solutions, as far as the kept variables go."""
    if len(clauses) < FEWEST_CLAUSES:
        return clauses
    from pysat.process import Processor

    # Blocked clauses and substitution may change the solutions of frozen variables. Probing gains too little.
    off = dict.fromkeys(("block", "cover", "condition", "decompose", "probe", "probehbr", "vivify"), False)
    with Processor(bootstrap_with=clauses) as processor:
        result = processor.process(rounds=2, freeze=sorted(kept), **off)
    return list(map(tuple, result.clauses)) if result.status else [()]
