"""One sum under many bounds in one incremental solver, whatever the encoding."""

from collections.abc import Sequence
from functools import cached_property

from .errors import EncodingError
from .groups import binary_cost, divide_by_gcd, largest_sum
from .interface import Encoding, Group, Sink, Tightener
from .metered_sink import MeteredSink
from .registry import DEFAULT_ENCODING, get_encoding

DEFAULT_CLAUSE_LIMIT = 2_000_000


class Limiter:
    """Turns bounds on one sum into assumptions, writing clauses to `sink` as they are first needed.

    `clause_limit` covers all bounds together. `fell_back` tells that `encoding` is for cardinality constraints, the
    coefficients differ, and the default encoding stands in.
    """

    def __init__(
        self, encoding: Encoding, sink: Sink, groups: Sequence[Group], clause_limit: int = DEFAULT_CLAUSE_LIMIT
    ) -> None:
        _check_sum(groups)
        self._groups, self._divisor = divide_by_gcd([group for group in groups if group])
        self._largest_sum = largest_sum(self._groups)
        self.fell_back = encoding.takes == "cardinality" and self._largest_sum > len(self._groups)
        self._encoding = get_encoding(DEFAULT_ENCODING) if self.fell_back else encoding
        self._sink = MeteredSink(sink, self._encoding.name, clause_limit)
        self._assumptions: dict[int, list[int]] = {}
        self._tighten: Tightener | None = None
        self._failure: str | None = None
        self._failure_type = EncodingError

    def at_most(self, bound: int) -> list[int]:
        """The assumptions under which the sum is at most `bound`. Without them the sum's literals stay free.

        After an error, the assumptions given earlier still hold, but an incremental encoding takes no new bound.
        """
        bound = max(-1, bound // self._divisor)
        if bound >= self._largest_sum:
            return []
        if bound not in self._assumptions:
            try:
                assumptions = self._write(bound)
                self._sink.flush()
            finally:
                self._sink.discard()
            self._assumptions[bound] = assumptions
        return list(self._assumptions[bound])

    def _write(self, bound: int) -> list[int]:
        if bound < 0:
            self._sink.add_clauses([[]])
            return self._sink.guard()
        return self._write_guarded(bound) if self._encoding.build is None else self._extend(bound)

    def _write_guarded(self, bound: int) -> list[int]:
        assert self._encoding.encode is not None
        affordable = [[term for term in group if term[1] <= bound] for group in self._operands]
        # The sum's own literals are ruled out too, since their bits alone may each be affordable.
        too_dear = {literal for group in (*self._groups, *self._operands) for literal, cost in group if cost > bound}
        self._sink.add_clauses([-literal] for literal in sorted(too_dear))
        groups, divisor = divide_by_gcd([group for group in affordable if group])
        if largest_sum(groups) > bound // divisor:
            self._encoding.encode(self._sink, groups, bound // divisor)
        return self._sink.guard()

    def _extend(self, bound: int) -> list[int]:
        assert self._encoding.build is not None
        if self._failure is not None:
            raise self._failure_type(self._failure)
        try:
            if self._tighten is None:
                self._tighten = self._encoding.build(self._sink, self._operands)
            return list(self._tighten(bound))
        except BaseException as error:
            # The encoding now believes in clauses that the solver never got.
            if isinstance(error, EncodingError):
                self._failure_type, self._failure = type(error), str(error)
            else:
                self._failure = f"encoding {self._encoding.name!r} was interrupted and cannot be extended"
            raise

    @cached_property
    def _operands(self) -> list[Group]:
        """The sum as the encoding takes it. All bounds share the bits, so they go out ahead of any guard."""
        if self._encoding.takes == "groups":
            return self._groups
        terms: list[Group] = [[term] for group in self._groups for term in binary_cost(self._sink, group)]
        self._sink.flush()
        return terms


def _check_sum(groups: Sequence[Group]) -> None:
    seen: set[int] = set()
    for group in groups:
        for literal, coefficient in group:
            if literal == 0 or coefficient <= 0:
                raise EncodingError(f"term {literal, coefficient} needs a nonzero literal and a positive coefficient")
            if abs(literal) in seen:
                raise EncodingError(f"variable {abs(literal)} occurs twice in the sum")
            seen.add(abs(literal))
