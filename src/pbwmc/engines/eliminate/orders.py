"""Heuristics for an elimination order. No one of them wins everywhere."""

import heapq
import math
import random
from collections.abc import Callable, Generator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbwmc.buckets.threads import one_thread
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.model.work import Work

LANCZOS_STEPS = 120
# Bit masks are quicker than sets, but their memory grows with the square of the number of variables.
MOST_FOR_MASKS = 8000
MOST_LANCZOS_CELLS = 2**22
WORK_BETWEEN_PAUSES = 5000

Rank = Callable[[int, int, float], tuple[float, float]]
"""From a variable, the edges that its elimination would add, and the bits of its neighbours. The least goes next."""


class Order(NamedTuple):
    variables: Sequence[int]
    cells: float  # of all buckets
    width: float  # bits of the largest bucket


Attempt = Generator[Work, None, Order | None]
"""Yields its work as it goes."""


class Heuristics:
    """Each gives up, with None, rather than form a bucket of more than `most_bits` bits."""

    def __init__(self, graph: FactorGraph) -> None:
        self._first, self._bits = graph.existential, [math.log2(size) for size in graph.sizes]
        self._neighbours: list[set[int]] = [set() for _ in graph.sizes]
        for scope in graph.scopes:
            for variable in scope:
                self._neighbours[variable].update(scope)
        for variable, neighbours in enumerate(self._neighbours):
            neighbours.discard(variable)
        self._line = graph.line
        self._work: Work = 0.0

    def smallest_first(self, most_bits: float, rng: random.Random) -> Attempt:
        return self._greedy(most_bits, None)

    def along_sums(self, most_bits: float, rng: random.Random) -> Attempt:
        """From the last term of the constraints to the first, so that a table holds one partial sum of each."""
        position = {variable: -number for number, variable in enumerate(self._line)}
        return self._greedy(most_bits, lambda variable, *_: (position[variable], 0))

    def least_fill(self, most_bits: float, rng: random.Random) -> Attempt:
        spread, lean = rng.choice((0.001, 0.2, 0.4)), rng.choice((0, 0, 1))
        noise = [1 + spread * rng.random() for _ in self._bits]
        return self._greedy(most_bits, lambda variable, fill, bits: (fill * (1 + lean * bits) * noise[variable], bits))

    def sweep(self, most_bits: float, rng: random.Random) -> Attempt:
        """From one end of the graph to the other, but nearly free variables first. It suits grids and pedigrees."""
        angle, allowed = rng.choice((0, math.pi, rng.uniform(0, 7), rng.uniform(0, 7))), rng.choice((0, 2, 6))
        position = (math.cos(angle) * self._axes[0] + math.sin(angle) * self._axes[-1]).tolist()
        return self._greedy(
            most_bits, lambda variable, fill, _: (fill if fill <= allowed else allowed + 1, position[variable])
        )

    @cached_property
    def _axes(self) -> NDArray[np.float64]:
        """The Laplacian's second and third eigenvectors, roughly, by Lanczos' method.

        It does without BLAS, whose rounding depends on the number of threads.
        """
        size = len(self._neighbours)
        degrees = np.array([len(neighbours) for neighbours in self._neighbours])
        tails = np.repeat(np.arange(size), degrees)
        heads = np.array([other for neighbours in self._neighbours for other in sorted(neighbours)], dtype=np.intp)
        scale = 1 / np.sqrt(np.maximum(degrees, 1))
        basis = np.zeros((min(LANCZOS_STEPS, size, 3 + MOST_LANCZOS_CELLS // size) + 1, size))
        basis[0] = 1 / scale / math.sqrt(np.maximum(degrees, 1).sum())  # the first eigenvector
        projected = np.zeros((len(basis), len(basis)))
        vector = np.sin(np.arange(1.0, size + 1) ** 2)
        for step in range(1, len(basis)):
            vector = vector - np.einsum("i,ij", np.einsum("ij,j", basis[:step], vector), basis[:step])
            basis[step] = vector / max(math.sqrt(np.square(vector).sum()), 1e-30)
            vector = scale * np.bincount(tails, (scale * basis[step])[heads], size)
            projected[step, : step + 1] = np.einsum("ij,j", basis[: step + 1], vector)
        self._work += len(basis) * (40 + len(heads) / 200 + size / 10)
        with one_thread():
            leading = np.linalg.eigh(projected[1:, 1:])[1][:, ::-1][:, :2]
        axes: NDArray[np.float64] = np.einsum("ik,ij->kj", leading, basis[1:]) * scale
        return axes

    def _taken(self) -> Work:
        work, self._work = self._work, 0
        return 0.7 * work

    def _greedy(self, most_bits: float, rank: Rank | None) -> Attempt:
        graph, bits, first = [set(neighbours) for neighbours in self._neighbours], self._bits, self._first
        masks = [sum(1 << other for other in own) for own in graph] if rank and len(graph) <= MOST_FOR_MASKS else []
        per_neighbour = 0.25 + min(len(graph) / 8000, 1) if rank else 0.1
        self._work += sum(map(len, graph)) * per_neighbour

        def score(variable: int) -> tuple[bool, float, float, float, int]:
            neighbours = graph[variable]
            width = sum(map(bits.__getitem__, neighbours), bits[variable]) if len(neighbours) < most_bits else math.inf
            if width > most_bits:
                self._work += 0.5
                return variable not in first, math.inf, 0, width, variable
            self._work += 2 + per_neighbour * len(neighbours)
            if rank is None:
                return variable not in first, width - bits[variable], 0, width, variable
            if masks:
                own = masks[variable]
                present = sum([(own & masks[other]).bit_count() for other in neighbours])
            else:
                present = sum([len(neighbours & graph[other]) for other in neighbours])
            fill = (len(neighbours) * (len(neighbours) - 1) - present) // 2
            return variable not in first, *rank(variable, fill, width - bits[variable]), width, variable

        scores = list(map(score, range(len(graph))))
        heap, widths = sorted(scores), dict[int, float]()
        while heap:
            *_, width, variable = entry = heapq.heappop(heap)
            if variable in widths or entry != scores[variable]:
                continue
            if width > most_bits or self._work > WORK_BETWEEN_PAUSES:
                yield self._taken()
            if width > most_bits:
                return None
            widths[variable], neighbours = width, graph[variable]
            self._work += len(neighbours) * (0.5 + len(neighbours) / 40)
            for other in neighbours:
                graph[other] |= neighbours
                graph[other].discard(other)
                graph[other].discard(variable)
                if masks:
                    masks[other] = (masks[other] | masks[variable]) ^ (1 << other | 1 << variable)
            for other in neighbours:  # the fill of their neighbours may fall too, which is not worth the time
                if (new := score(other)) != scores[other]:
                    scores[other] = new
                    heapq.heappush(heap, new)
        yield self._taken()
        cells = sum(2 ** min(width, 900) for width in widths.values())
        return Order(list(widths), cells, max(widths.values(), default=0))
