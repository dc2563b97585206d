"""From the counts of the components to the answer."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from pbwmc.engines.interface import ComponentCount
from pbwmc.model.numbers import LOG10_OF_2
from pbwmc.model.problem import Problem
from pbwmc.model.results import Estimate
from pbwmc.model.rounding import Rounding
from pbwmc.planner.bounds import Bounds, Floor
from pbwmc.runtime.context import Context
from pbwmc.simplify.instance import Instance
from pbwmc.simplify.reduction import Reduction


@dataclass
class Answer:
    instance: Instance
    context: Context
    report_bounds: bool = True
    report_likely: bool = True
    floor: Floor = field(default_factory=Floor)

    def __post_init__(self) -> None:
        self._started = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def bounds(self, reduction: Reduction, ceilings: Iterable[float]) -> Bounds:
        """`ceilings` are for the reduction's parts."""
        rounding = reduction.rounding() if self.report_bounds else None
        pairs = zip(reduction.parts, ceilings, strict=not reduction.is_zero)
        risk = self.context.options.delta if self.report_likely else 0.0
        return Bounds(pairs, risk, reduction.log2_free_total, rounding, self.floor)

    def estimate(self, reduction: Reduction, counted: Sequence[ComponentCount], default_method: str) -> Estimate:
        instance, options, statistics = self.instance, self.context.options, self.context.statistics
        factors = [reduction.log2_free_total, *(one.log2 for one in counted)]
        total = -math.inf if -math.inf in factors else math.fsum(factors)
        exact = factors[0] == -math.inf or all(one.exact for one in counted)
        exact |= any(one.exact and one.log2 == -math.inf for one in counted)
        kind = instance.kind
        if options.weight or options.combine == "sum":
            kind = kind.replace("wmc", "mc").replace("mc", "wmc")
        integer = None
        if exact and "w" not in kind:
            integer = (
                0 if total == -math.inf else _integer(reduction, counted, instance.problem("an integer").multiplier)
            )
        return Estimate(
            log10=math.log10(integer) if integer else total * LOG10_OF_2,
            exact=exact,
            epsilon=options.epsilon,
            delta=options.delta,
            method="+".join(sorted({one.method for one in counted})) or default_method,
            seed=options.seed,
            satisfiable=total > -math.inf
            or not exact
            or (self._may_hide_models() and instance.is_satisfiable(self.context)),
            sat_calls=statistics.sat_calls,
            seconds=self.seconds,
            bands=(),
            band_accuracy="exact" if exact else "approximate",
            kind=kind,
            integer=integer,
            redraws=statistics.redraws,
            log10_error=(_rounding(reduction, counted) if integer is None else Rounding()).error(total) * LOG10_OF_2,
        )

    def _may_hide_models(self) -> bool:
        """Whether a count of zero leaves satisfiability open."""
        source, options = self.instance.source, self.context.options
        if options.L or options.H or options.combine == "sum":
            return True
        return isinstance(source, Problem) and not (source.multiplier and all(source.weights.values()))


def _rounding(reduction: Reduction, counted: Sequence[ComponentCount]) -> Rounding:
    errors = [one.summing_error for one in counted if one.summing_error is not None]
    if len(errors) < len(reduction.parts):
        return reduction.rounding()
    return Rounding(reduction.magnitude, reduction.log2_slack + sum(errors))


def _integer(reduction: Reduction, counted: Sequence[ComponentCount], multiplier: Fraction) -> int | None:
    counts = [one.integer for one in counted if one.integer is not None]
    if len(counts) < len(counted):
        return None
    return math.prod(counts) * int(multiplier) << len(reduction.flat_free)


def clipped(estimate: Estimate, log2_lower: float, log2_upper: float) -> Estimate:
    """Moving an estimate into proven bounds only brings it nearer. It biases it, so it is done last of all."""
    if estimate.exact:
        return estimate
    lower, upper = log2_lower * LOG10_OF_2, log2_upper * LOG10_OF_2
    log10, error = min(max(estimate.log10, lower), upper), estimate.log10_error
    return replace(estimate, log10=log10, log10_lower=lower - error, log10_upper=upper + error)
