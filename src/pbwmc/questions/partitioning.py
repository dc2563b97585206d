"""`partition`, where hashing has the first turn, and `count` by WeightMC."""

import math
from dataclasses import replace
from functools import partial

from pbwmc.engines.hashing.bundles import FEW_MODELS, ComponentBundle
from pbwmc.engines.hashing.pooled import KeptModels, every_model
from pbwmc.engines.hashing.preparing import BandedInstance, banded, banded_reduction, may_cut, reduction_for, tilted
from pbwmc.engines.hashing.weightmc import weightmc
from pbwmc.engines.hashing.window import warn
from pbwmc.errors import EncodingTooLargeError
from pbwmc.model.numbers import LOG10_OF_2, log2
from pbwmc.model.results import Estimate
from pbwmc.planner.first_turn import OutOfWork, Rehearsal
from pbwmc.planner.hashed import count_bundles, open_cells
from pbwmc.planner.shares import rivals, share_of
from pbwmc.questions.answer import Answer, clipped
from pbwmc.questions.band_table import band_table
from pbwmc.questions.counted_bands import counted_with_bands
from pbwmc.questions.counting import clipped_count
from pbwmc.runtime import link
from pbwmc.runtime.context import Context
from pbwmc.simplify.instance import Instance
from pbwmc.simplify.reduction import Reduction

# The share of log(1 + ε) that may go to counting models below L.
CUT_OFF_SHARE = 0.2


def partition(instance: Instance, context: Context) -> Estimate:
    instance.require_model_weights("partition")
    return _answer(Answer(instance, context), table=True)


def count_in_window(answer: Answer) -> Estimate:
    estimate = _answer(answer, table=False)
    return replace(estimate, bands=(), band_method=None, band_accuracy="exact" if estimate.exact else "approximate")


def _answer(answer: Answer, *, table: bool) -> Estimate:
    instance, context, options = answer.instance, answer.context, answer.context.options
    if options.combine == "sum":
        return _by_hashing(banded(instance, context), answer)
    reduction = reduction_for(instance, options)
    if options.method == "partition" or reduction.is_zero:
        problem = banded_reduction(instance, reduction, context, whole=options.schedule == "per-band")
        warn(problem.notice)
        estimate = _by_hashing(problem, answer)
    else:
        first = _first_turn(reduction, answer) if table and options.method == "auto" else None
        estimate = first or _by_any_engine(reduction, answer, table)
    if estimate.log10 == -math.inf and not reduction.is_zero and (options.L or options.H):
        from pbwmc.questions.windowed import with_nearest

        return with_nearest(estimate, instance, reduction, context)
    return estimate


def _by_any_engine(reduction: Reduction, answer: Answer, table: bool) -> Estimate:
    instance, options = answer.instance, answer.context.options
    if options.schedule == "pooled" and not may_cut(instance, reduction, options):
        return counted_with_bands(reduction, answer) if table else clipped_count(answer, reduction)
    from pbwmc.questions.windowed import by_ranges

    def by_hashing(context: Context) -> tuple[Estimate, str]:
        problem = banded_reduction(instance, reduction, context, whole=False)
        return _by_hashing(problem, Answer(instance, context, report_bounds=False)), problem.notice

    return by_ranges(reduction, answer, by_hashing, table)


def _first_turn(reduction: Reduction, answer: Answer) -> Estimate | None:
    """The answer of hashing alone, if that is quick."""
    instance, options, rehearsal = answer.instance, answer.context.options, Rehearsal(answer.context)
    answer.bounds(reduction, (part.component.log2_ceiling for part in reduction.parts))  # for a run that stops here
    try:
        problem = banded_reduction(instance, reduction, rehearsal.context, whole=options.schedule == "per-band")
        trial = _by_hashing(problem, replace(answer, context=rehearsal.context, report_likely=False))
    except (OutOfWork, EncodingTooLargeError):
        return None
    is_final = trial.exact and trial.band_accuracy == "exact"
    if not (is_final or rehearsal.was_quick):
        return None
    if is_final:
        warn(problem.notice)
        link.report_standing(link.Standing(*(end / LOG10_OF_2 for end in trial.log10_interval or ())))
        return replace(trial, epsilon=options.epsilon, delta=options.delta, seconds=answer.seconds)
    own, standby = rivals(answer.context)
    try:
        estimate = _by_hashing(
            problem, replace(answer, context=rehearsal.within_the_turn(replace(own, path=answer.context.path)))
        )
        warn(problem.notice)
    except (OutOfWork, EncodingTooLargeError):  # that depends on the hash, so the stand-in has a share of its own
        estimate = _by_any_engine(reduction, replace(answer, context=standby), table=True)
    return replace(estimate, delta=options.delta, seconds=answer.seconds)


def _by_hashing(problem: BandedInstance, answer: Answer) -> Estimate:
    instance, context, options = answer.instance, answer.context, answer.context.options
    if problem.log2_cut_off is not None:
        context = share_of(context, 1, 1 / 2)
        if estimate := _ignoring_l(instance, problem.log2_cut_off, context):
            return replace(estimate, epsilon=options.epsilon, delta=options.delta, seconds=answer.seconds)
    return _partition(problem, answer, context)


def _ignoring_l(instance: Instance, log2_cut_off: float, context: Context) -> Estimate | None:
    """The count of all models, which factors, if it shows that those below L hardly matter."""
    options = context.options
    context = share_of(context, 1 - CUT_OFF_SHARE, 1, "all").child(L=None)
    rest = 1 + context.options.epsilon
    estimate = _partition(banded(instance, context), Answer(instance, context, report_bounds=False), context)
    allowed = estimate.log10 - math.log10(rest) + math.log10(1 - rest / (1 + options.epsilon))
    if log2_cut_off * LOG10_OF_2 > allowed:
        return None
    inside = tuple(band for band in estimate.bands if band.log10_upper >= log2(options.L or 0) * LOG10_OF_2)
    return replace(estimate, exact=False, bands=inside, band_accuracy="approximate")


def _partition(problem: BandedInstance, answer: Answer, context: Context) -> Estimate:
    reduction = problem.reduction
    grid = replace(problem.grid, top=problem.grid.top - reduction.log2_constant)
    bounds = answer.bounds(reduction, map(_ceiling, problem.bundles))
    passes = count_bundles(problem.bundles, context, bounds, grid)
    found = answer.estimate(reduction, [result.as_count("partition") for _, result in passes], "partition")
    if found.log10 == -math.inf:
        return found
    estimate = clipped(found, -math.inf, bounds.upper())
    # A band's own guarantee would not survive being scaled with the total.
    total = found if context.options.schedule == "per-band" else estimate
    bands, accuracy = band_table(reduction, passes, problem.grid, total, context)
    return replace(estimate, bands=bands, band_accuracy=accuracy, band_method="partition", seconds=answer.seconds)


def _ceiling(bundle: ComponentBundle) -> float:
    formula = bundle.target.formula
    return bundle.target.weights.top + formula.component.log2_moment(1, formula.support)


def by_weightmc(answer: Answer) -> Estimate:
    context, problem = answer.context, tilted(answer.instance, answer.context)
    results, upper = list[KeptModels](), math.inf
    if bundle := problem.bundle:
        upper = (bounds := answer.bounds(problem.reduction, [_ceiling(bundle)])).upper()
        link.report_phase("hashing")
        cells = open_cells(bundle, context.child("first"), bounds)
        if cells.find_all(FEW_MODELS):
            results.append(every_model(cells))
        else:
            w_max = problem.w_max(min(found.weight for found in cells.found))
            results.append(weightmc(bundle.target, w_max, context, partial(bounds.seen, bundle.parts)))
    estimate = answer.estimate(problem.reduction, [result.as_count("weightmc") for result in results], "weightmc")
    return clipped(estimate, -math.inf, upper)
