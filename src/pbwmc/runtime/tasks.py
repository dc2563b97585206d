"""A function call, packed to be made in another process."""

import pickle
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    result: Any
    warnings: list[Warning | str]


def pack(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    return pickle.dumps([pickle.dumps(part, pickle.HIGHEST_PROTOCOL) for part in (function, *arguments)])


# Tasks with an equal argument share one object, as they do in a single process, so what it has encoded is kept.
_load = lru_cache(maxsize=8)(pickle.loads)


def perform(payload: bytes) -> Outcome:
    """Only for a process of our own, where the warning filters and the kept arguments serve one run."""
    function, *arguments = map(_load, pickle.loads(payload))
    with warnings.catch_warnings(record=True) as caught:
        return Outcome(function(*arguments), [one.message for one in caught])
