"""A truth table as clauses."""

import math
from collections.abc import Sequence
from functools import lru_cache

from pbwmc.logic.clauses import Clause

Box = tuple[tuple[int, ...], ...]
"""Some states of each variable."""


def table_clauses(allowed: bytes, domains: Sequence[Sequence[int]], most: int) -> list[Clause] | None:
    """Clauses with no needless literal, or None if that takes more than `most`. Each domain has a literal for each
    state, of which exactly one is true. `allowed` has a byte for each assignment, the last variable changing fastest.
    """
    if (boxes := _forbidden_boxes(allowed, tuple(map(len, domains)), most)) is None:
        return None
    return [tuple(one for pair in zip(box, domains, strict=True) for one in _outside(*pair)) for box in boxes]


def _outside(states: Sequence[int], domain: Sequence[int]) -> list[int]:
    if len(states) == 1:
        return [-domain[states[0]]]
    return [literal for state, literal in enumerate(domain) if state not in states]


@lru_cache(maxsize=4096)
def _forbidden_boxes(allowed: bytes, shape: tuple[int, ...], most: int) -> list[Box] | None:
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    boxes: list[Box] = []
    covered: set[int] = set()
    for row in range(len(allowed)):
        if allowed[row] or row in covered:
            continue
        rows, box = [row], []
        for size, stride in zip(shape, strides, strict=True):
            own = row // stride % size
            states = [s for s in range(size) if not any(allowed[other + (s - own) * stride] for other in rows)]
            rows = [other + (state - own) * stride for state in states for other in rows]
            box.append(tuple(states))
        covered.update(rows)
        boxes.append(tuple(box))
        if len(boxes) > most:
            return None
    return boxes
