"""Weighted counting reduced to unweighted counting.

Chain formulas are from Chakraborty, Fried, Meel and Vardi (2015). Each literal of a variable gets its own chain over
shared bits, as in Dudek, Fried and Meel (2020), which takes fewer bits than rounding to a power of two: weights of
0.1 and 0.9 become 1 and 9 models of four bits.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count

from pbwmc import Problem


def unweighted(problem: Problem, precision: float) -> Problem:
    """The same count, but for the ratio of each variable's two weights being off by up to `precision`."""
    clauses, top, multiplier = list(problem.clauses), problem.num_vars, problem.multiplier
    for variable in sorted({abs(literal) for literal in problem.weights}):
        light, heavy = sorted((variable, -variable), key=problem.weight)
        if not problem.weight(light):
            clauses.append((heavy,))
            multiplier *= problem.weight(heavy)
            continue
        ratio = _simple_ratio(problem.weight(light) / problem.weight(heavy), precision)
        bits = range(top + 1, top + 1 + (ratio.denominator - 1).bit_length())
        top += len(bits)
        for literal, models in (light, ratio.numerator), (heavy, ratio.denominator):
            clauses += [(-literal, *clause) for clause in _chain(bits, models)]
        multiplier *= (problem.weight(light) + problem.weight(heavy)) / (ratio.numerator + ratio.denominator)
    shown = None if problem.shown is None else [*problem.shown, *range(problem.num_vars + 1, top + 1)]
    return Problem(clauses, xors=problem.xors, shown=shown, num_vars=top, multiplier=multiplier)


@cache
def _simple_ratio(ratio: Fraction, precision: float) -> Fraction:
    """The closest fraction among those that need the fewest bits."""
    candidates = (ratio.limit_denominator(2**bits) for bits in count())
    return next(candidate for candidate in candidates if abs(candidate / ratio - 1) <= precision)


def _chain(bits: Sequence[int], models: int) -> Iterator[tuple[int, ...]]:
    """Clauses for: the number that `bits` spell, highest first, is below `models`."""
    ones: list[int] = []
    for place, bit in enumerate(bits, 1):
        if (models - 1) >> (len(bits) - place) & 1:
            ones.append(-bit)
        else:
            yield (*ones, -bit)
