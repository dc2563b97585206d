"""What PySAT and pindakaas have in common: native code that builds a whole encoding, on variables of its own."""

from collections.abc import Callable, Iterator, Sequence

from .errors import EncodingError
from .groups import largest_sum
from .interface import EncodingSink, Group, Sink

Prediction = Callable[[Sequence[Group], int], int | Iterator[int]]
"""Maps a sum and a bound to about the number of clauses, or to running totals that end there."""

# Pindakaas computes in signed 64-bit integers, and its watchdog pads the sum.
_SUM_BITS = 60


def check_size(sink: EncodingSink, name: str, groups: Sequence[Group], bound: int, predict: Prediction) -> None:
    if largest_sum(groups).bit_length() > _SUM_BITS:
        raise EncodingError(f"encoding {name!r} needs sums below 2^{_SUM_BITS}; dpw takes any")
    predicted = predict(groups, bound)
    for clauses in [predicted] if isinstance(predicted, int) else predicted:
        sink.check_room(clauses)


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
