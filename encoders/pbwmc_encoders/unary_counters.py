"""Totalizers that write only the outputs somebody asks for, and only in the direction that `≤` needs."""

from collections.abc import Sequence

from .interface import EncodingSink


class Counter:
    """A unary number: `outputs[n]` is forced true when the count is at least n."""

    def __init__(self, size: int, outputs: dict[int, int]) -> None:
        self.size = size
        self.outputs = outputs

    def output(self, sink: EncodingSink, count: int) -> int:
        if count not in self.outputs:
            self.outputs[count] = sink.new_variable()
        return self.outputs[count]

    def count_up_to(self, sink: EncodingSink, count: int) -> None:
        """Define the outputs 1 to `count`. A single literal has nothing to define."""


class Adder(Counter):
    """The sum of `left` and of `right` divided by `divisor`, rounded down."""

    def __init__(self, left: Counter, right: Counter, divisor: int = 1) -> None:
        super().__init__(left.size + right.size // divisor, {})
        self.left = left
        self.right = right
        self._divisor = divisor
        self._splits: dict[int, range] = {}
        """For each output, the left operand's shares whose clauses are written."""

    def define(self, sink: EncodingSink, totals: range, left_cap: int, right_cap: int) -> tuple[range, range]:
        """Define these outputs for operands that stay within their caps, and return the operands' outputs used.

        Defining those is up to the caller.
        """
        if not totals:
            return range(0), range(0)
        divisor = self._divisor
        right_cap //= divisor
        lefts = range(max(1, totals[0] - right_cap), min(totals[-1], left_cap) + 1)
        rights = range(max(1, totals[0] - left_cap), min(totals[-1], right_cap) + 1)
        missing = [
            (total, shares)
            for total in totals
            for shares in self._claim(total, range(max(0, total - right_cap), min(total, left_cap) + 1))
            if shares
        ]
        if missing:
            sink.check_room(sum(len(shares) for _, shares in missing))
            not_left = {share: -self.left.output(sink, share) for share in lefts}
            not_right = {share: -self.right.output(sink, share * divisor) for share in rights}
            clauses = []
            for total, shares in missing:
                output = self.output(sink, total)
                first, stop = shares.start, shares.stop
                if first == 0:
                    clauses.append([not_right[total], output])
                    first = 1
                if stop > total:
                    clauses.append([not_left[total], output])
                    stop = total
                clauses += [[not_left[share], not_right[total - share], output] for share in range(first, stop)]
            sink.add_clauses(clauses)
        return lefts, range(rights.start * divisor, rights.stop * divisor, divisor)

    def _claim(self, total: int, shares: range) -> tuple[range, ...]:
        """Mark the shares as written, and return those that were not. Caps only grow, so the ranges are nested."""
        written = self._splits.get(total)
        if written == shares:
            return ()
        self._splits[total] = shares
        if not written:
            return (shares,)
        return range(shares.start, written.start), range(written.stop, shares.stop)


class _Totalizer(Adder):
    _defined = 0

    def count_up_to(self, sink: EncodingSink, count: int) -> None:
        count = min(count, self.size)
        if count > self._defined:
            self.define(sink, range(self._defined + 1, count + 1), self.left.size, self.right.size)
            self._defined = count
            self.left.count_up_to(sink, count)
            self.right.count_up_to(sink, count)


def totalizer(literals: Sequence[int]) -> Counter:
    """A balanced tree that counts the true literals. It has no clauses until `count_up_to` is called."""
    if len(literals) <= 1:
        return Counter(len(literals), dict(enumerate(literals, 1)))
    middle = len(literals) // 2
    return _Totalizer(totalizer(literals[:middle]), totalizer(literals[middle:]))
