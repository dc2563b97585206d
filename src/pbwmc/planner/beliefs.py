"""From components to the beliefs of their tables: by a backward pass, from a list of all models, or as frequencies
over samples. docs/questions.md says why the guarantee holds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pbwmc.buckets.groups import log2_group_sums
from pbwmc.buckets.layout import positions, strides_of
from pbwmc.engines.eliminate.beliefs import BeliefPass
from pbwmc.engines.eliminate.chained_engine import ChainedEngine
from pbwmc.engines.eliminate.elimination import Elimination
from pbwmc.engines.eliminate.engine import WORK_WORTH_A_TASK, EliminationEngine
from pbwmc.engines.eliminate.tape import Floats
from pbwmc.engines.interface import Batch, ComponentCount, Engine, Goal
from pbwmc.errors import NoModelError
from pbwmc.model.component import Component, States
from pbwmc.model.numbers import log2_sum
from pbwmc.model.rounding import UNIT
from pbwmc.model.work import Work
from pbwmc.planner.bounds import Bounds
from pbwmc.planner.intervals import Chernoff, Within
from pbwmc.planner.plan import count_parts, sample_parts
from pbwmc.planner.shares import share_of
from pbwmc.runtime import link
from pbwmc.runtime.context import Context
from pbwmc.simplify.split import Subproblem

# The frequencies, the counts behind hashed samplers, and the count of the evidence may each fail.
DELTA_SHARE = 1 / 3
MOST_STATES_AT_ONCE = 2**22


@dataclass
class Beliefs:
    """For each component, the cells of its tables end to end, in log2 and up to a factor for each table."""

    cells: dict[Subproblem, Floats] = field(default_factory=dict)
    counts: list[ComponentCount] = field(default_factory=list)  # of the components that were not sampled
    methods: set[str] = field(default_factory=set)
    summing_error: float = 0.0  # in bits, beyond that of a count
    intervals: dict[Subproblem, Chernoff | Within] = field(default_factory=dict)  # of those that were sampled
    samples: int = 0  # the most for any of them
    sampling_work: Work = 0.0

    def add_exact(self, part: Subproblem, method: str, log2: float, cells: Floats | None) -> None:
        if cells is None or log2 == -math.inf:
            raise NoModelError
        self.cells[part] = cells
        self.counts.append(ComponentCount(log2, True, method))
        self.methods.add(method)

    def add_pass(self, part: Subproblem, elimination: Elimination, context: Context) -> None:
        both_ways = BeliefPass(elimination, context.options.memory)
        if elimination.sliced.work >= WORK_WORTH_A_TASK:
            link.report_phase("eliminating", both_ways.slice_cells * elimination.sliced.slices)
        self.summing_error += both_ways.summing_error
        self.add_exact(part, "eliminate", *both_ways.beliefs(context))

    def add_frequencies(
        self, method: str, batches: Iterable[tuple[Batch, Floats]], interval: Chernoff | Within
    ) -> None:
        """Each batch comes with the masses of its models."""
        link.report_phase(f"sampling by {method}")
        done = 0
        for batch, masses in batches:
            for part, states in batch:
                cells = _tallied(part.component, states, np.log2(masses))
                self.cells[part], self.intervals[part] = np.logaddexp2(self.cells.get(part, -math.inf), cells), interval
            link.report_search(models=(done := done + len(masses)))
        self.samples = max(self.samples, done)
        self.methods.add(method)

    def add_counts(self, parts: Sequence[Subproblem], context: Context) -> None:
        """Of the components that no exact method has counted."""
        bounds = Bounds(((part, math.inf) for part in parts), context.options.delta)
        counts = count_parts(parts, Goal(patient=True), context, bounds) if parts else []
        if any(count.log2 == -math.inf for count in counts):
            raise NoModelError
        self.counts += counts
        self.methods.update(count.method for count in counts)


def beliefs_of(parts: Sequence[Subproblem], events: int, context: Context) -> Beliefs:
    """Up to `events` sums of beliefs are within ε, additively, but for two shares of δ."""
    beliefs, error = Beliefs(), min(context.options.epsilon, 0.5)
    surprise = math.log(2 * max(1, events) / (DELTA_SHARE * context.options.delta))
    needed = math.ceil(surprise / (2 * error**2))  # Hoeffding

    def settles(engine: Engine) -> bool:
        if isinstance(engine, EliminationEngine):
            engine.require_a_fit()
            beliefs.add_pass(engine.part, engine.elimination, context.child(memory=engine.context.options.memory))
        elif isinstance(engine, ChainedEngine):
            beliefs.add_exact(engine.part, "eliminate", *engine.beliefs())
            beliefs.summing_error += engine.belief_error
        elif (states := engine.every_model()) is not None:
            log2 = engine.part.component.log2_weights(states)
            beliefs.summing_error += 2 * UNIT * len(log2)
            cells = _tallied(engine.part.component, states, log2)
            beliefs.add_exact(engine.part, engine.name, log2_sum(log2.tolist()), cells)
        else:
            beliefs.sampling_work += engine.forecast
        return engine.part in beliefs.cells

    own = share_of(context, 1, DELTA_SHARE, "samplers")
    samplers = sample_parts(parts, Goal(needed, patient=True, every_variable=True), own, settles)
    width = sum(len(part.origins) for part in parts if part not in beliefs.cells)
    for number, sampler in enumerate(samplers):
        own = context.child("frequencies", number)
        if sampler.exact:
            sizes = _sizes(needed, max(64, MOST_STATES_AT_ONCE // (1 + width)))
            batches = zip(sampler.batches(sizes, own), map(np.ones, sizes), strict=True)
            beliefs.add_frequencies(sampler.method, batches, Chernoff(surprise / needed))
        else:
            from pbwmc.engines.hashing.whole_cells import whole_cells

            beliefs.add_frequencies(sampler.method, whole_cells(sampler, error, surprise, own), Within(error))
    return beliefs


def _sizes(total: int, largest: int) -> list[int]:
    return [min(largest, total - start) for start in range(0, total, largest)]


def _tallied(component: Component, states: States, log2: Floats) -> Floats:
    """For each cell, the weight of those of these models that use it."""
    pieces = []
    for table in component.tables:
        cells = positions(table.scope, strides_of(table.scope, component.sizes), states, table.log2.size)
        pieces.append(log2_group_sums(log2, cells, table.log2.size))
    return np.concatenate(pieces)
