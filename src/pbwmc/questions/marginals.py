"""`marginals`: the distribution of every variable, or of those named."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pbwmc.engines.eliminate.tape import Floats
from pbwmc.errors import NoModelError
from pbwmc.model.network import Network
from pbwmc.model.numbers import LOG10_OF_2
from pbwmc.model.results import Marginals
from pbwmc.model.tables import end_to_end
from pbwmc.planner.beliefs import Beliefs, beliefs_of
from pbwmc.questions.pruning import pruned
from pbwmc.questions.readout import Readout, by_name, widened
from pbwmc.runtime.context import Context
from pbwmc.simplify.instance import Instance
from pbwmc.simplify.sites import Sites
from pbwmc.simplify.targets import Target, targets_of

BISECTIONS = 50


@contextmanager
def conditioning(instance: Instance, missing: str = "posterior") -> Iterator[None]:
    """Says in the question's own words that there is no model."""
    try:
        yield
    except NoModelError:
        if isinstance(instance.source, Network):
            raise NoModelError(f"the evidence is impossible: its probability is 0, so there is no {missing}") from None
        raise NoModelError(f"no model has positive weight, so there is no {missing}") from None


def sites_of(instance: Instance, targets: Sequence[Target]) -> Sites:
    reduction = instance.reduced(kept={abs(literal) for target in targets for literal in target.literals})
    if reduction.is_zero:
        raise NoModelError
    return Sites(reduction)


def marginals(instance: Instance, context: Context, names: Sequence[str] | None = None) -> Marginals:
    started, targets = time.monotonic(), targets_of(instance.source, names)
    instance, own, is_exact = pruned(instance, context, targets)
    with conditioning(instance):
        sites = sites_of(instance, targets)
        parts = sites.parts[:-1]
        owners = [sites.owner(sites.site(target)) for target in targets]
        asked, readout = set(owners), Readout(sites, targets)
        beliefs = beliefs_of(
            [part for part in parts if part in asked],
            [part for part in parts if part not in asked],
            sum(readout.sizes),
            own,
        )
    # A free variable's table is its belief, and nothing reads those of a part that is only counted.
    cells = [beliefs.cells.get(part, end_to_end(part.component.tables)) for part in sites.parts]
    log2 = readout.log2_probabilities(np.concatenate(cells))
    low, high = log2.copy(), log2.copy()
    if beliefs.samples:
        sampled = np.repeat([owner in beliefs.sampled for owner in owners], readout.sizes)
        low[sampled], high[sampled] = _around_frequencies(np.exp2(log2[sampled]), beliefs)
    evidence = log2_evidence(sites, beliefs)
    error = sites.reduction.rounding().error(evidence) + beliefs.summing_error + readout.summing_error
    return marginals_result(
        targets,
        (log2, low, high),
        evidence,
        error,
        context,
        started,
        exact=is_exact and not beliefs.samples and all(count.exact for count in beliefs.counts),
        method="+".join(sorted(beliefs.methods)) or "eliminate",
        samples=beliefs.samples,
    )


def log2_evidence(sites: Sites, beliefs: Beliefs, with_free: bool = True) -> float:
    """`with_free` adds the part of the free variables, where `beliefs` has not counted it."""
    free = np.array([table.log2 for table in sites.parts[-1].component.tables[1:]]).reshape(-1, 2)
    totals = np.logaddexp2.reduce(free, axis=1).tolist() if with_free else []
    return math.fsum([sites.reduction.log2_free_total, *totals, *(count.log2 for count in beliefs.counts)])


def marginals_result(
    targets: Sequence[Target],
    log2_with_ends: tuple[Floats, Floats, Floats],
    evidence: float,
    count_error: float,
    context: Context,
    started: float,
    *,
    exact: bool = True,
    method: str = "eliminate",
    samples: int = 0,
) -> Marginals:
    (log2, low, high), options = log2_with_ends, context.options
    error = 2 * count_error  # a probability is a ratio of two counts
    return Marginals(
        probabilities=by_name(targets, np.exp2(log2).tolist()),
        intervals=by_name(targets, widened(low, high, error)),
        log10_probabilities=by_name(targets, (log2 * LOG10_OF_2).tolist()),
        log10_evidence=evidence * LOG10_OF_2,
        log10_error=error * LOG10_OF_2,
        samples=samples,
        exact=exact,
        epsilon=options.epsilon,
        delta=options.delta,
        method=method,
        seed=options.seed,
        sat_calls=context.statistics.sat_calls,
        seconds=time.monotonic() - started,
        redraws=context.statistics.redraws,
    )


def _around_frequencies(frequencies: Floats, beliefs: Beliefs) -> tuple[Floats, Floats]:
    """log2 of the ends of Chernoff's interval for the sampler's chance, moved out by the sampler's bias."""
    radius, factor = beliefs.surprise / beliefs.samples, 1 + beliefs.bias
    low, high = 1 - _chernoff_upper(1 - frequencies, radius), _chernoff_upper(frequencies, radius)
    # An event and its complement both have their chance within the factor.
    low, high = np.maximum(low / factor, 1 - (1 - low) * factor), np.minimum(high * factor, 1 - (1 - high) / factor)
    with np.errstate(divide="ignore"):
        return np.log2(low), np.log2(high)


def _chernoff_upper(frequencies: Floats, radius: float) -> Floats:
    """The largest chance whose relative entropy from the frequency is within the radius, rounded up."""
    share, rest = np.clip(frequencies, 1e-300, 1), np.clip(1 - frequencies, 1e-300, 1)
    low, high = share, np.ones_like(share)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        with np.errstate(divide="ignore"):
            is_beyond = share * np.log(share / middle) + rest * np.log(rest / (1 - middle)) > radius
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    return high
