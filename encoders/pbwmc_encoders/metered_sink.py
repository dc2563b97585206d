"""The sink that enforces the clause limit."""

from collections.abc import Iterable, Sequence
from itertools import islice

from .errors import ClauseLimitError
from .interface import Sink


class MeteredSink:
    """Counts clauses and holds them back until `flush`, so the solver gets a bound in one call or not at all."""

    def __init__(self, target: Sink, encoding_name: str, limit: int) -> None:
        self.new_variable = target.new_variable
        self._target = target
        self._encoding_name = encoding_name
        self._limit = limit
        self._flushed = 0
        self._held: list[Sequence[int]] = []

    def check_room(self, clauses: int) -> None:
        if clauses > self._room():
            raise ClauseLimitError(
                f"encoding {self._encoding_name!r} would exceed the clause limit of {self._limit} on this sum"
            )

    def add_clauses(self, clauses: Iterable[Sequence[int]]) -> None:
        # Reading one clause past the limit is enough to stop a generator of any length.
        self._held.extend(islice(clauses, max(0, self._room() + 1)))
        self.check_room(0)

    def guard(self) -> list[int]:
        """Make the held clauses depend on a new literal, and return the assumptions that switch them on."""
        if not self._held:
            return []
        guard = self.new_variable()
        off = -guard
        for index, clause in enumerate(self._held):
            self._held[index] = [*clause, off]
        return [guard]

    def flush(self) -> None:
        held, self._held = self._held, []
        if held:
            self._flushed += len(held)
            self._target.add_clauses(held)

    def discard(self) -> None:
        self._held = []

    def _room(self) -> int:
        return self._limit - self._flushed - len(self._held)
