"""The dynamic polynomial watchdog: one circuit for every bound.

The sum is added up as on paper. Each bit position has a column that counts its true bits in unary, adds a tare bit and
half the column below. The tare tops bound + 1 up to a multiple k·2^p, so that sum ≤ bound becomes "column p counts
less than k". The tare bits and that one output are assumptions.

Unlike in the paper, a column counts only as many bits as the cheapest terms could set within the bound, and one more
assumption forbids the next. Adding columns is quadratic, so this saves most of the clauses.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from .groups import binary_cost, dearest
from .interface import Encoding, EncodingSink, Group
from .unary_counters import Adder, Counter, totalizer


class _Column:
    def __init__(self, bits: Sequence[int], prices: Sequence[int], below: Counter) -> None:
        """`prices` holds, for each bit, the least that its group costs when the bit is set."""
        self.bits = totalizer(bits)
        self.tare = Counter(1, {})
        self.tared_bits = Adder(self.bits, self.tare)
        self.total = Adder(self.tared_bits, below, divisor=2)
        self._least_costs = list(accumulate(sorted(prices)))

    def affordable_bits(self, bound: int) -> int:
        return bisect_right(self._least_costs, bound)


class _Watchdog:
    def __init__(self, sink: EncodingSink, groups: Sequence[Group]) -> None:
        self._sink = sink
        self._largest_bound = 0
        self._columns: list[_Column] = []
        costs = [binary_cost(sink, group) for group in groups]
        below = Counter(0, {})
        for position in range(max(map(dearest, groups)).bit_length()):
            bits = [literal for cost in costs for literal, value in cost if value >> position & 1]
            offers = ([price for _, price in group if price >> position & 1] for group in groups)
            self._columns.append(_Column(bits, [min(offer) for offer in offers if offer], below))
            below = self._columns[-1].total

    def __call__(self, bound: int) -> list[int]:
        self._largest_bound = max(self._largest_bound, bound)
        # Columns above the bound's own bits must be empty, which their overflow assumptions see to.
        top = min(len(self._columns), max(1, bound.bit_length())) - 1
        return self._forbid_overflow(bound) + self._watch(top, bound)

    def _forbid_overflow(self, bound: int) -> list[int]:
        assumptions = []
        for column in self._columns:
            too_many = column.affordable_bits(bound) + 1
            if too_many <= column.bits.size:
                column.bits.count_up_to(self._sink, too_many)
                assumptions.append(-column.bits.output(self._sink, too_many))
        return assumptions

    def _watch(self, top: int, bound: int) -> list[int]:
        sink, columns = self._sink, self._columns[: top + 1]
        # The caps are those of the largest bound so far: they never shrink, and they hold for this bound too.
        bit_caps = [column.affordable_bits(self._largest_bound) for column in columns]
        total_caps = list(accumulate(bit_caps, lambda below, bits: bits + 1 + below // 2, initial=0))
        alarm = (bound >> top) + 1
        if alarm > total_caps[-1]:
            return []
        wanted = range(alarm, alarm + 1)
        for position in reversed(range(top + 1)):
            column, cap = columns[position], bit_caps[position]
            tared, wanted = column.total.define(sink, wanted, cap + 1, total_caps[position])
            counted, _ = column.tared_bits.define(sink, tared, cap, 1)
            column.bits.count_up_to(sink, counted[-1] if counted else 0)
        tare = (alarm << top) - 1 - bound
        tare_bits = [
            literal if tare >> position & 1 else -literal
            for position, column in enumerate(columns)
            for literal in column.tare.outputs.values()
        ]
        return [*tare_bits, -columns[top].total.outputs[alarm]]


ENCODING = Encoding(
    "dpw",
    "Dynamic polynomial watchdog, built once and tightened by assumptions",
    "Paxian, Reimer and Becker, Dynamic Polynomial Watchdog Encoding for Solving Weighted MaxSAT, SAT 2018",
    build=_Watchdog,
    takes="groups",
)
