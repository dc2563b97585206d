"""How many clauses PySAT and pindakaas will write for a sum and a bound.

They build a whole encoding in native code, where it cannot be stopped, so its size must be known beforehand. Each
prediction follows the construction, with constants fitted to the libraries' output; the tests hold them to it. They
guard memory only: the sink counts the real clauses afterwards.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from math import gcd, isqrt, log2

from .groups import dearest
from .interface import Group

_WIDEST_BIT_SET = 1 << 22


def adder(groups: Sequence[Group], bound: int) -> int:
    return 14 * (sum(_column_heights(groups)) + bound.bit_length())


def sequential_counter(groups: Sequence[Group], bound: int) -> int:
    return bound * sum(2 + len(_costs(group)) for group in groups)


def sorting_network(groups: Sequence[Group], bound: int) -> int:
    """A coefficient c becomes c inputs."""
    return _sorter(sum(map(dearest, groups)), bound)


def binary_merge(groups: Sequence[Group], bound: int) -> int:
    return sum(_sorter(height, cap) + 3 * total * total.bit_length() for height, total, cap in _columns(groups, bound))


def watchdog(groups: Sequence[Group], bound: int) -> int:
    counting = sum(
        _counter(height, cap) + min(height, cap) * min(total - height, cap) + height * height.bit_length()
        for height, total, cap in _columns(groups, bound)
    )
    return counting + _channelling(groups)


def mixed_radix(groups: Sequence[Group], bound: int) -> int:
    return 25 * len(groups) * bound.bit_length() + _channelling(groups)


def decision_diagram(groups: Sequence[Group], bound: int) -> int:
    """A layer is no wider than the number of sums above it, nor than the number below it, that can still matter."""
    coefficients = sorted(map(dearest, groups), reverse=True)
    slack = sum(coefficients) - bound
    count = _sum_counts if bound <= _WIDEST_BIT_SET else _sum_count_limits
    above = count(coefficients, bound, slack)
    below = list(count(coefficients[::-1], bound, slack))
    return 3 * sum(map(min, above, reversed(below)))


def generalized_totalizer(groups: Sequence[Group], bound: int) -> Iterator[int]:
    """One clause for each pair of sums that meet below the root and fit the bound, and two for each sum.

    Listing the sums is itself as dear as the encoding, so running totals come first and the caller can stop.
    """
    layer = [[0, coefficient] for coefficient in sorted(map(dearest, groups))]
    clauses = 0
    while len(layer) > 2:
        merged = []
        for left, right in zip(layer[::2], layer[1::2], strict=False):
            partners = [bisect_right(right, bound - value) for value in left]
            clauses += sum(partners)
            yield clauses
            pairs = zip(left, partners, strict=True)
            merged.append(sorted({value + other for value, count in pairs for other in right[:count]}))
            clauses += 2 * len(merged[-1])
        layer = merged + layer[2 * len(merged) :]
    yield clauses + sum(map(len, layer))


def card_sequential_counter(groups: Sequence[Group], bound: int) -> int:
    return (2 * bound + 1) * (len(groups) - bound)


def card_sorting_network(groups: Sequence[Group], bound: int) -> int:
    return card_network(groups, len(groups))


def card_network(groups: Sequence[Group], bound: int) -> int:
    """The network is made of sorters whose width is a power of two."""
    depth = min(bound, len(groups) - 1).bit_length()
    inputs = -(-len(groups) >> depth) << depth
    return 3 * inputs * (depth * depth + 2 * depth + 4) // 4


def card_totalizer(groups: Sequence[Group], bound: int) -> int:
    """PySAT counts all the way, whatever the bound."""
    return len(groups) * (len(groups) // 2 + len(groups).bit_length())


def card_modulo_totalizer(groups: Sequence[Group], bound: int) -> int:
    return 2 * len(groups) * (isqrt(len(groups)) + 1)


def card_k_modulo_totalizer(groups: Sequence[Group], bound: int) -> int:
    return 2 * len(groups) * (isqrt(bound) + 2)


def _costs(group: Group) -> set[int]:
    return {coefficient for _, coefficient in group}


def _channelling(groups: Sequence[Group]) -> int:
    """The clauses that give each group's cost its digits."""
    return sum(len(group) * (2 + dearest(group).bit_length()) for group in groups if len(group) > 1)


def _column_heights(groups: Sequence[Group]) -> list[int]:
    return [
        sum(any(coefficient >> position & 1 for _, coefficient in group) for group in groups)
        for position in range(max(map(dearest, groups)).bit_length())
    ]


def _columns(groups: Sequence[Group], bound: int) -> list[tuple[int, int, int]]:
    """For each bit position: its bits, its count with the carries, and the count that breaks the bound."""
    heights = _column_heights(groups)
    totals = accumulate(heights, lambda below, height: height + 1 + below // 2)
    padded = bound + (1 << len(heights) - 1)
    return [(heights[position], total, (padded >> position) + 1) for position, total in enumerate(totals)]


def _counter(inputs: int, cap: int) -> int:
    cap = min(cap, inputs)
    return inputs * cap - cap * cap // 2 + inputs * cap.bit_length()


def _sorter(inputs: int, cap: int) -> int:
    return inputs * round(2 + log2(min(inputs, cap) + 2) ** 2)


def _sum_counts(coefficients: Sequence[int], bound: int, slack: int) -> Iterator[int]:
    """For each prefix, how many of its subset sums leave the constraint undecided."""
    yield 1
    reachable = 1
    for coefficient, largest in zip(coefficients, accumulate(coefficients), strict=True):
        reachable = (reachable | reachable << coefficient) & ((2 << bound) - 1)
        yield (reachable >> max(0, largest - slack)).bit_count()


def _sum_count_limits(coefficients: Sequence[int], bound: int, slack: int) -> Iterator[int]:
    """Upper limits on `_sum_counts` of sorted coefficients, for bounds too large for a bit set."""
    count, largest, divisor = 1, 0, 0
    yield count
    for coefficient, copies in groupby(coefficients):
        before, divisor = count, gcd(divisor, coefficient)
        for choices, _ in enumerate(copies, 2):
            largest += coefficient
            count = min(before * choices, (min(largest, bound) - max(0, largest - slack)) // divisor + 1)
            yield count
