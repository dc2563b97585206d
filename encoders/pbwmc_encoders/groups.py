"""Arithmetic on grouped sums, and a group's cost as a binary or a unary number.

Both numbers are only pushed up by the group's literals. That is all `≤` needs, and it never restricts the literals.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from .interface import Group, Sink, Term


def dearest(group: Group) -> int:
    return max(coefficient for _, coefficient in group)


def largest_sum(groups: Sequence[Group]) -> int:
    return sum(map(dearest, groups))


def divide_by_gcd(groups: Sequence[Group]) -> tuple[list[Group], int]:
    """The sum over its coefficients' greatest common divisor, and that divisor."""
    divisor = gcd(*(coefficient for group in groups for _, coefficient in group)) or 1
    return [[(literal, coefficient // divisor) for literal, coefficient in group] for group in groups], divisor


def binary_cost(sink: Sink, group: Group) -> list[Term]:
    """Plain terms that add up to the group's cost. Bits that the same literals set share a term."""
    if len(group) == 1:
        return list(group)
    values: dict[tuple[int, ...], int] = {}
    for position in range(dearest(group).bit_length()):
        if setters := tuple(literal for literal, coefficient in group if coefficient >> position & 1):
            values[setters] = values.get(setters, 0) + (1 << position)
    return [(_implied_by_each(sink, setters), value) for setters, value in values.items()]


def unary_cost(sink: Sink, group: Group) -> tuple[list[int], list[int]]:
    """The group's distinct coefficients in rising order, and for each a literal "the cost is at least this"."""
    if len(group) == 1:
        return [group[0][1]], [group[0][0]]
    costs = sorted({coefficient for _, coefficient in group})
    at_least = {cost: sink.new_variable() for cost in costs}
    sink.add_clauses([-literal, at_least[coefficient]] for literal, coefficient in group)
    sink.add_clauses([-higher, lower] for lower, higher in pairwise(at_least.values()))
    return costs, list(at_least.values())


def _implied_by_each(sink: Sink, literals: Sequence[int]) -> int:
    if len(literals) == 1:
        return literals[0]
    implied = sink.new_variable()
    sink.add_clauses([-literal, implied] for literal in literals)
    return implied
