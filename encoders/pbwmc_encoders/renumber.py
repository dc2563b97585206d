"""Copying clauses out of a library that numbers its own variables."""

from collections.abc import Sequence

from .interface import Sink


def copy_clauses(sink: Sink, clauses: list[list[int]], inputs: Sequence[int]) -> None:
    """Write clauses in which variable i stands for `inputs[i - 1]` and the higher ones are helpers.

    A sink need not hand out consecutive variables, so a library cannot simply be told where to start.
    The clauses are renumbered in place, to keep one copy in memory.
    """
    renamed = dict(enumerate(inputs, 1))
    for variable in sorted({abs(literal) for clause in clauses for literal in clause}):
        if variable not in renamed:
            renamed[variable] = sink.new_variable()
    renamed |= {-variable: -literal for variable, literal in renamed.items()}
    for clause in clauses:
        clause[:] = map(renamed.__getitem__, clause)
    sink.add_clauses(clauses)
