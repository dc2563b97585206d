"""The speed targets, computed from recorded runs. A run that did not finish is charged its cap."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean
from typing import NamedTuple

from benchmarks.exact import relative_error
from benchmarks.published import MEAN_RELATIVE_ERROR
from benchmarks.report import figure_text, verdict
from benchmarks.runs import Run
from benchmarks.tools import HARD

SLOW_FOR_GANAK = 2.0
MOST_MEGABYTES = 1024


class Outcome(NamedTuple):
    comparison: str
    target: str
    figure: str
    verdict: str
    misses: str


@dataclass(frozen=True)
class Pair:
    ours: Run
    theirs: Run

    @property
    def speedup(self) -> float:
        return self.theirs.charged_seconds / self.ours.charged_seconds

    @property
    def is_lost(self) -> bool:
        return self.theirs.finished and (not self.ours.finished or self.speedup < 1)

    def __str__(self) -> str:
        return f"{self.ours.instance} ({self.ours.text} against {self.theirs.text})"


def outcomes(runs: Sequence[Run]) -> list[Outcome]:
    """Those for which there are runs."""
    paper, tight = _pairs(runs, "partition", "paper"), _pairs(runs, "tight", "paper")
    approxmc = _pairs(runs, "partition", "approxmc")
    chains = [pair for pair in approxmc if pair.ours.weighted]
    ganak = [pair for pair in _pairs(runs, "count", "ganak") if pair.ours.weighted]
    slow = [pair for pair in ganak if pair.theirs.charged_seconds > SLOW_FOR_GANAK]
    found = [
        _on_average("`partition` against `--schedule paper`", paper, 100),
        _on_average("the same at the tight ε", tight, 10),
        _accuracy([run for run in runs if run.tool == "tight"]),
        _on_average("`partition` against chain formulas with ApproxMC", chains, 10),
        _on_each("the same", "finishes all that they finish", chains, lambda p: p.ours.finished >= p.theirs.finished),
        _on_average("`partition` against ApproxMC, unweighted", [p for p in approxmc if not p.ours.weighted], 1),
        _on_average(f"`count` against Ganak where it takes over {SLOW_FOR_GANAK:g} s", slow, 10),
        _on_each("the same", "faster on each", slow, lambda pair: pair.ours.finished and pair.speedup > 1),
        _on_each(
            "`count` against Ganak on the other weighted rows",
            "at most 0.5 s behind",
            [pair for pair in ganak if pair not in slow],
            lambda pair: pair.ours.finished and pair.ours.seconds <= pair.theirs.charged_seconds + 0.5,
        ),
        _on_each(
            "`count` against pyAgrum",
            "within 1.5×",
            _pairs(runs, "count", "pyagrum"),
            lambda pair: pair.ours.finished and pair.speedup >= 1 / 1.5,
        ),
        _hard([run for run in runs if run.tool == "partition" and run.instance in HARD]),
        _memory([run for run in runs if run.tool in ("partition", "tight", "count")]),
    ]
    return [outcome for outcome in found if outcome]


def _pairs(runs: Sequence[Run], ours: str, theirs: str) -> list[Pair]:
    others = {run.instance: run for run in runs if run.tool == theirs}
    return [Pair(run, others[run.instance]) for run in runs if run.tool == ours and run.instance in others]


def _listed(items: Iterable[object]) -> str:
    return "; ".join(map(str, items)) or "none"


def _on_average(comparison: str, pairs: Sequence[Pair], factor: float) -> Outcome | None:
    if not pairs:
        return None
    mean = geometric_mean(pair.speedup for pair in pairs)
    ours, theirs = sum(pair.ours.finished for pair in pairs), sum(pair.theirs.finished for pair in pairs)
    figure = f"{figure_text(mean)}× on {len(pairs)} rows; we finish {ours}, they {theirs}"
    if theirs < len(pairs):
        # Tells a miss from a cap that is too low to show the factor at all.
        ceiling = geometric_mean(pair.theirs.cap / pair.ours.charged_seconds for pair in pairs)
        figure += f"; the caps let at most {figure_text(ceiling)}× show"
    losses = _listed(pair for pair in pairs if pair.is_lost or not pair.ours.finished)
    return Outcome(
        comparison, f"{factor:g}× faster" if factor > 1 else "no slower", figure, verdict(mean >= factor), losses
    )


def _on_each(comparison: str, target: str, pairs: Sequence[Pair], holds: Callable[[Pair], bool]) -> Outcome | None:
    if not pairs:
        return None
    misses = [pair for pair in pairs if not holds(pair)]
    mean = geometric_mean(pair.speedup for pair in pairs)
    figure = f"on {len(pairs) - len(misses)} of {len(pairs)} rows; {figure_text(mean)}× as fast in the mean"
    return Outcome(comparison, target, figure, verdict(not misses), _listed(misses))


def _accuracy(runs: Sequence[Run]) -> Outcome | None:
    """Exact answers would flatter the mean and are left out. Wrong ones stay in."""
    errors = {
        run.instance: relative_error(run.log10, run.true_log10)
        for run in runs
        if run.epsilon and run.log10 is not None and run.true_log10 is not None
    }
    if not errors:
        return None
    mean, epsilon = fmean(errors.values()), max(run.epsilon for run in runs)
    return Outcome(
        f"mean relative error at ε = {epsilon:g}",
        f"at most {MEAN_RELATIVE_ERROR}",
        f"{mean:.3f} on {len(errors)} estimates",
        verdict(mean <= MEAN_RELATIVE_ERROR),
        _listed(f"{name} ({error:.3f})" for name, error in errors.items() if error > 2 * MEAN_RELATIVE_ERROR),
    )


def _hard(runs: Sequence[Run]) -> Outcome | None:
    if not runs:
        return None
    misses = [run.instance for run in runs if not run.finished or run.seconds > 120]
    misses += [f"{name} (not run)" for name in HARD if all(run.instance != name for run in runs)]
    figure = _listed(f"{run.instance} {run.text}" for run in runs)
    return Outcome("`partition` on the hard rows", "each within 120 s", figure, verdict(not misses), _listed(misses))


def _memory(runs: Sequence[Run]) -> Outcome | None:
    """A run that may have built elimination's tables is listed, but not held to the target."""
    tables = [run for run in runs if run.tool == "count" and ("eliminate" in run.method or not run.method)]
    if not (held := [run for run in runs if run not in tables]):
        return None
    peak = max(run.megabytes for run in held)
    figure = f"{peak:.0f} MB; with tables {max(run.megabytes for run in runs):.0f} MB"
    large = (f"{run.instance} ({run.tool}, {run.megabytes:.0f} MB)" for run in runs if run.megabytes >= MOST_MEGABYTES)
    return Outcome(
        "peak memory, elimination aside", "under 1 GB", figure, verdict(peak < MOST_MEGABYTES), _listed(large)
    )
