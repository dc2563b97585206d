"""How each component's count is spread over the weights of its models, from the engine that counted it.

The count is known by then, so nothing here bears on its guarantee.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pbwmc.engines.draw.envelope import Envelope
from pbwmc.engines.draw.finishing import DrawSampler
from pbwmc.engines.draw.tightening import envelopes
from pbwmc.engines.eliminate.chained_engine import ChainedEngine
from pbwmc.engines.eliminate.engine import EliminationEngine
from pbwmc.engines.eliminate.graph import FactorGraph
from pbwmc.engines.eliminate.lines import FINEST_GAP, Floats, Lines, TooManyLines, lines_of_list, lines_of_tree
from pbwmc.engines.eliminate.search import TreeSearch
from pbwmc.engines.interface import Engine, Findings, Goal, Knowledge, Sampler
from pbwmc.engines.listing import ListingEngine
from pbwmc.model.component import Component
from pbwmc.model.work import Work
from pbwmc.planner.plan import sample_parts
from pbwmc.runtime.context import Context

Result = TypeVar("Result")

MOST_SAMPLES, FEWEST_SAMPLES, FEWEST_DRAWS = 4096, 128, 16
# For all components together: beyond what their counts took, and for trying to be exact.
SPARE_WORK, WORK_FOR_LINES = 400_000, 150_000
WORK_PER_TERM = 0.02
MOST_TERMS_AT_ONCE = 2**22
# Particles stand for the models only if their own estimate of the count is within this many bits of the known one.
PARTICLES, MOST_BITS_OFF = 1024, 1.5


@dataclass(frozen=True)
class Spread:
    """Either every model, in lines, or the log2 weights of a sample."""

    method: str
    found: Lines | Floats


def spreads(counted: Sequence[tuple[Engine, float]], context: Context) -> Iterator[Spread]:
    """For engines that have counted, each with the log2 of its count if that is exact."""
    sizes = [len(engine.part.component.domains) + 1 for engine, _ in counted]
    total = sum(sizes)
    for number, ((engine, log2), size) in enumerate(zip(counted, sizes, strict=True)):
        yield _spread(engine, log2, size / total, context.child("spread", number))


def _spread(engine: Engine, log2: float, share: float, context: Context) -> Spread:
    component = engine.part.component
    if isinstance(engine, ListingEngine):
        return Spread(engine.name, lines_of_list(component.log2_weights(engine.every_model()), FINEST_GAP))
    if engine.exact and not component.weighted:
        weight = np.array([component.log2_heaviest])
        models = np.where(log2 - weight < 1000, np.exp2(np.minimum(log2 - weight, 1000)).round(), math.inf)
        return Spread(engine.name, Lines(weight, weight, np.array([log2]), models))
    allowance = share * SPARE_WORK
    if not isinstance(engine, EliminationEngine | ChainedEngine):
        sampler = engine.sampler(context)
        assert isinstance(sampler, DrawSampler)
        affordable = (allowance + engine.forecast / 2) / sampler.rates.work_per_hit
        return _sampled(sampler, int(min(MOST_SAMPLES, max(FEWEST_DRAWS, affordable))), context)
    steps = _every_line(component, context.options.memory)
    if (lines := within_budget(steps, share * WORK_FOR_LINES + 2000)) is not None:
        return Spread(engine.name, lines)
    if isinstance(engine, ChainedEngine):
        return _of_a_chain(engine, context)
    sliced = engine.elimination.sliced
    terms = [cells / sliced.tree.node_cells[node] for node, cells in sliced.tree.joint_cells.items()]
    affordable = (allowance + engine.spent / 2) / (WORK_PER_TERM * sum(terms) + 1e-9)
    wanted = int(min(MOST_SAMPLES, affordable, MOST_TERMS_AT_ONCE / max(terms, default=1)))
    # Sampling from slices eliminates each twice more.
    is_cheap = not sliced.fixed or sliced.work < allowance + engine.spent / 2
    if wanted >= FEWEST_SAMPLES and is_cheap and sliced.tree.bytes(stored=True) <= context.options.memory:
        return _sampled(engine.sampler(context), wanted, context)
    return _of_a_wide_component(engine, log2, allowance, context)


def within_budget(steps: Generator[Work, None, Result], budget: Work) -> Result | None:
    try:
        while budget >= 0:
            budget -= next(steps)
    except StopIteration as end:
        result: Result = end.value
        return result
    except TooManyLines:
        pass
    return None


def _every_line(component: Component, memory: float) -> Generator[Work, None, Lines]:
    yield 30 * component.num_vars + 8 * len(component.clauses)
    search = TreeSearch(graph := FactorGraph(component), memory, "count")
    yield from search.steps()
    if not search.tree:
        raise TooManyLines
    return (yield from lines_of_tree(graph, search.tree, FINEST_GAP, memory))


def _sampled(sampler: Sampler, wanted: int, context: Context) -> Spread:
    ((part, states),) = next(sampler.batches([wanted], context))
    return Spread(sampler.method, part.component.log2_weights(states))


def _of_a_chain(engine: ChainedEngine, context: Context) -> Spread:
    """Sampling keeps every message, where counting kept two."""
    if engine.sampling_bytes <= context.options.memory:
        return _sampled(engine.sampler(context), MOST_SAMPLES, context)
    (sampler,) = sample_parts([engine.part], Goal(PARTICLES), context.child(method="draw"))
    return _sampled(sampler, PARTICLES, context)


def _of_a_wide_component(counted: EliminationEngine, log2: float, allowance: Work, context: Context) -> Spread:
    """The count's own tree is no good for sampling. The search for another takes turns with ever tighter envelopes."""
    component, rng = counted.part.component, context.generator()
    engine = EliminationEngine(counted.part, Goal(PARTICLES), context, Findings(Knowledge()))
    spent, tried, nearest = 0.0, math.inf, (math.inf, np.zeros(0))
    for step in envelopes(component, context.options.memory / 2):
        if not isinstance(step, Envelope):
            engine.advance(step / 2)
            if engine.forecast <= (spent := spent + step) + allowance + counted.spent / 2:
                return _sampled(engine.sampler(context), PARTICLES, context)
        elif step.needs_solver:
            break
        elif (looseness := step.log2_ceiling - log2) < 0.8 * tried:
            estimate, states = _finished(step.particles(min(PARTICLES, step.largest_batch), rng))
            tried, spent = looseness, spent + PARTICLES * len(component.domains) / 10
            if (off := abs(estimate - log2)) < nearest[0]:
                nearest = off, component.log2_weights(states)
            if off <= MOST_BITS_OFF:
                return Spread("particles", nearest[1])
    engine.advance(math.inf)
    if engine.forecast == math.inf and len(nearest[1]):
        return Spread("particles", nearest[1])
    return _sampled(engine.sampler(context), PARTICLES, context)


def _finished(steps: Generator[Work, None, Result]) -> Result:
    result = within_budget(steps, math.inf)
    assert result is not None
    return result
