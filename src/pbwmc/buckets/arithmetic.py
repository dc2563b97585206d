"""The number systems that elimination works in."""

import math
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbwmc.buckets.contraction import Factor, contract, contract_floats, matrix_product
from pbwmc.buckets.layout import BLOCK
from pbwmc.model.tables import Table

# In bits. Numbers between 2**-RANGE and 2**RANGE are normal floats.
RANGE = 1000


class RangeExceeded(Exception):
    """A product could underflow: use logarithms."""


class Arithmetic:
    """Python integers, for unweighted counts that a float cannot hold exactly."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = sizes

    def factor(self, table: Table) -> Factor:
        return Factor(table.scope, (table.log2.ravel() > -math.inf).astype(np.int64).astype(object))

    def summed(self, first: Factor, second: Factor, kept: Container[int]) -> Factor:
        """The product, summed over the variables that are not kept."""
        return Factor(*contract(first, second, kept, self._sizes, self._product))

    def any(self, first: Factor, second: Factor, kept: Container[int]) -> Factor:
        """For tables of zeros and ones: the same with "or" in place of the sum."""
        scope, values = contract(first, second, kept, self._sizes, matrix_product)
        return Factor(scope, np.minimum(values, 1, out=values))

    def _product(self, left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> None:
        matrix_product(left, right, out)

    def integer(self, scalars: Sequence[Factor]) -> int:
        return math.prod(int(factor.values.item()) for factor in scalars)


class Residues(Arithmetic):
    """Whole floats, right modulo a number. They stay exact while terms · modulus² is at most 2**52."""

    def __init__(self, sizes: Sequence[int], modulus: int) -> None:
        super().__init__(sizes)
        self._modulus = modulus

    def factor(self, table: Table) -> Factor:
        return Factor(table.scope, (table.log2.ravel() > -math.inf).astype(np.float64))

    def _product(self, left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> None:
        matrix_product(left, right, out)
        for row in range(0, out.shape[1], rows := max(1, BLOCK // out[:, 0].size)):
            part = out[:, row : row + rows]
            part -= np.rint(part / self._modulus) * self._modulus


class Scaled(Arithmetic):
    """Floats, multiplied by a power of two whenever they near the end of their range. Small integers stay exact."""

    def __init__(self, sizes: Sequence[int]) -> None:
        super().__init__(sizes)
        self._scales: list[float] = []  # log2 of what was divided out

    def factor(self, table: Table) -> Factor:
        if table.heaviest == -math.inf:
            return Factor(table.scope, np.zeros(table.log2.size))
        if table.heaviest - table.lightest > RANGE:
            raise RangeExceeded
        self._scales.append(table.heaviest)
        return Factor(table.scope, np.exp2(table.log2.ravel() - table.heaviest), table.lightest - table.heaviest)

    def summed(self, first: Factor, second: Factor, kept: Container[int]) -> Factor:
        terms = math.log2(math.prod(self._sizes[one] for one in {*first.scope, *second.scope} if one not in kept))
        if max(first.high + second.high + terms, -first.low - second.low) > RANGE:
            first, second = self._centred(first), self._centred(second)  # the bounds only ever widen, so look
            if max(first.high + second.high + terms, -first.low - second.low) > RANGE:
                raise RangeExceeded
        scope, values = contract_floats(first, second, kept, self._sizes)
        return Factor(scope, values, first.low + second.low, first.high + second.high + terms)

    def _centred(self, factor: Factor) -> Factor:
        values = factor.values
        if not (most := values.max()):
            return Factor(factor.scope, values)
        blocks = (values[start : start + BLOCK] for start in range(0, len(values), BLOCK))
        # Positive floats are ordered like their bits, and one less than zero wraps round to the largest.
        one = np.uint64(1)  # numpy 1 would turn a sum with a plain 1 into a float
        least = values.min() or (min((block.view(np.uint64) - one).min() for block in blocks) + one).view(np.float64)
        low, high = math.log2(least), math.log2(most)
        self._scales.append(shift := round((low + high) / 2))
        return Factor(factor.scope, np.multiply(values, 2.0**-shift, out=values), low - shift, high - shift)

    def logarithms(self, factor: Factor) -> NDArray[np.float64]:
        """Up to a constant, of a factor that is no longer needed otherwise."""
        with np.errstate(divide="ignore"):
            result: NDArray[np.float64] = np.log2(factor.values, out=factor.values)
        return result

    def log2(self, scalars: Sequence[Factor]) -> float:
        pairs = [math.frexp(factor.values.item()) for factor in scalars]
        if not all(mantissa for mantissa, _ in pairs):
            return -math.inf
        return math.fsum([*self._scales, *(part for m, exponent in pairs for part in (math.log2(2 * m), exponent - 1))])

    def integer(self, scalars: Sequence[Factor]) -> int:
        """Exact for an unweighted count below 2**53: no partial sum that contributes to it is larger."""
        mantissa = math.prod(Fraction(factor.values.item()) for factor in scalars)
        return int(mantissa * Fraction(2) ** round(math.fsum(self._scales)))


class Preserving(Scaled):
    """The same, but no operand is rescaled in place, so each can be used again."""

    def summed(self, first: Factor, second: Factor, kept: Container[int]) -> Factor:
        """A new table is nobody's yet, and rescaling it now saves a copy later."""
        result = super().summed(first, second, kept)
        return super()._centred(result) if max(result.high, -result.low) > 0.45 * RANGE else result

    def _centred(self, factor: Factor) -> Factor:
        return super()._centred(factor._replace(values=factor.values.copy()))


class Logarithms(Arithmetic):
    """Slower than scaled floats, but with no limit on how far apart a table's entries lie."""

    def factor(self, table: Table) -> Factor:
        return Factor(table.scope, table.log2.ravel())

    def any(self, first: Factor, second: Factor, kept: Container[int]) -> Factor:
        result = self.summed(first, second, kept)
        np.minimum(result.values, 0, out=result.values)
        return result

    def _product(self, left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> None:
        """Each row and column is scaled by its own largest entry. A sum in which that may have lost a term of any
        weight is formed again, term by term."""
        if left.shape[2] == 1:
            np.add(left, right, out=out)
            return
        right_top = np.maximum(right.max(axis=1, keepdims=True), -1e300)
        scaled = np.exp2(right - right_top)
        for row in range(0, out.shape[1], rows := max(1, 8 * BLOCK // max(out[:, 0].size, left[:, 0].size))):
            some, part = left[:, row : row + rows], out[:, row : row + rows]
            top = np.maximum(some.max(axis=2, keepdims=True), -1e300)
            matrix_product(np.exp2(some - top), scaled, part)
            if (doubtful := part < 2.0 ** (100 - RANGE)).any():
                doubtful &= np.isfinite(some).astype(np.float64) @ np.isfinite(right).astype(np.float64) > 0
            with np.errstate(divide="ignore"):
                part[...] = np.log2(part) + top + right_top
            places = np.argwhere(doubtful)
            for start in range(0, len(places), at_once := max(1, 8 * BLOCK // left.shape[2])):
                stack, down, across = places[start : start + at_once].T
                part[stack, down, across] = log2_sums(some[stack, down] + right[stack, :, across], axis=1)

    def logarithms(self, factor: Factor) -> NDArray[np.float64]:
        return factor.values

    def log2(self, scalars: Sequence[Factor]) -> float:
        return math.fsum(factor.values.item() for factor in scalars)


class Maxima(Logarithms):
    """The largest term stands in for each sum."""

    def _product(self, left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> None:
        np.add(left[:, :, :1], right[:, :1], out=out)
        for term in range(1, left.shape[2]):
            np.maximum(out, left[:, :, term : term + 1] + right[:, term : term + 1], out=out)


def log2_sums(log2: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
    top = np.maximum(log2.max(axis=axis, keepdims=True), -1e300)
    with np.errstate(divide="ignore"):
        sums: NDArray[np.float64] = np.log2(np.exp2(log2 - top).sum(axis=axis)) + top.squeeze(axis)
    return sums
