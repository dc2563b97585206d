"""What the questions return."""

import math
import sys
from dataclasses import dataclass, field

from pbwmc.model.display import first_few, html_table, shortened
from pbwmc.model.numbers import scientific
from pbwmc.model.work import duration


@dataclass(frozen=True)
class Band:
    """The models whose weight lies above 10**log10_lower and up to 10**log10_upper."""

    band: int  # 1 is the heaviest
    log10_lower: float
    log10_upper: float
    log10_weight: float
    share: float  # of the total, from 0 to 1
    xors: int  # the most that any of its models was found under
    models: int | None  # how many were found; None if too many to tell
    log10_models: float = 0.0  # how many there are: exact, or estimated like the weight
    log10_interval: tuple[float, float] | None = None  # of the weight, where the band has a guarantee of its own
    log10_models_interval: tuple[float, float] | None = None


@dataclass(frozen=True, repr=False)
class Estimate:
    """A count. Unless it is exact, it is within a factor 1 + epsilon of the truth with probability 1 − delta."""

    log10: float  # -inf for zero
    exact: bool
    epsilon: float
    delta: float
    method: str  # joined by "+" where components took different ones
    seed: int
    sat_calls: int
    seconds: float
    bands: tuple[Band, ...]  # the non-empty ones; only `partition` fills this in
    band_accuracy: str  # "exact", "guaranteed" (each band like the total) or "approximate"
    kind: str  # mc, wmc, pmc or pwmc
    satisfiable: bool
    integer: int | None  # the count itself, if it is exact and unweighted
    redraws: int  # hashes redrawn after a cell timed out; any at all void the guarantee
    log10_error: float = 0.0  # the most that rounding has moved `log10`
    log10_lower: float = -math.inf  # proven bounds on an inexact count, where there are any
    log10_upper: float = math.inf
    band_method: str | None = None  # the engines behind `bands`
    # Beside a window without a model: bounds on the nearest weight that occurs. None if there is none on that side.
    log10_nearest_below: tuple[float, float] | None = None
    log10_nearest_above: tuple[float, float] | None = None

    @property
    def guaranteed(self) -> bool:
        return self.exact or not self.redraws

    @property
    def log10_interval(self) -> tuple[float, float] | None:
        """Where the guarantee puts the true count."""
        margin = self.log10_error + (0.0 if self.exact else math.log10(1 + self.epsilon))
        ends = max(self.log10 - margin, self.log10_lower), min(self.log10 + margin, self.log10_upper)
        return ends if self.guaranteed else None

    def __float__(self) -> float:
        """Raises `OverflowError` for a count that is too large for a float, or positive and too small."""
        if self.log10 == -math.inf:
            return 0.0
        if not math.log10(sys.float_info.min) <= self.log10 < math.log10(sys.float_info.max):
            raise OverflowError(f"the count {scientific(self.log10, 3)} is beyond the range of a float: use log10")
        return 10.0**self.log10 if self.integer is None else float(self.integer)

    def _value(self) -> str:
        return str(self.integer) if self.integer is not None and self.log10 < 20 else scientific(self.log10, 6)

    def __repr__(self) -> str:
        return f"<Estimate {self._value()}: {_how(self)}{f', {len(self.bands):,} bands' * bool(self.bands)}>"

    def _repr_html_(self) -> str:
        caption = f"{self._value()}: {_how(self)}"
        if self.bands:
            rows = (
                (one.band, scientific(one.log10_upper, 3), scientific(one.log10_weight, 4), f"{one.share:.1%}")
                for one in self.bands
            )
            return html_table(caption, ("band", "upper edge", "weight", "share"), rows, len(self.bands))
        ends = [scientific(end, 6) for end in self.log10_interval] if self.log10_interval else ["", ""]
        return html_table(caption, ("log10", "from", "to"), [(f"{self.log10:.6f}", *ends)], 1)


@dataclass(frozen=True)
class JointState:
    states: tuple[str, ...]  # one for each target, in their order
    probability: float


@dataclass(frozen=True, repr=False)
class Posterior:
    """The distribution of `target` given the evidence. All intervals hold together with probability 1 − delta."""

    target: str
    probabilities: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log10_evidence: float
    exact: bool
    epsilon: float
    delta: float
    method: str
    seed: int
    sat_calls: int
    seconds: float
    redraws: int
    log10_probabilities: dict[str, float] = field(default_factory=dict)  # also of those too small for a float
    log10_error: float = 0.0  # the most that rounding has moved any of the logarithms
    joint: tuple[JointState, ...] = ()

    def __repr__(self) -> str:
        shares = (f"{shortened(state)!r}: {share:.4g}" for state, share in self.probabilities.items())
        return f"<Posterior of {shortened(self.target)!r}: {first_few(shares, len(self.probabilities))}; {_how(self)}>"

    def _repr_html_(self) -> str:
        rows = (_row(state, share, self.intervals[state]) for state, share in self.probabilities.items())
        return html_table(_how(self), (self.target, *_COLUMNS), rows, len(self.probabilities))


@dataclass(frozen=True, repr=False)
class Marginals:
    """By variable, then by state. With probability 1 − delta all intervals hold, and no probability is off by more
    than epsilon: this error is additive."""

    probabilities: dict[str, dict[str, float]]
    intervals: dict[str, dict[str, tuple[float, float]]]
    log10_probabilities: dict[str, dict[str, float]]  # also of those too small for a float
    log10_evidence: float
    evidence_epsilon: float  # the evidence is within a factor of 1 + this
    log10_error: float  # the most that rounding has moved any of the logarithms
    samples: int  # behind the probabilities that are frequencies; 0 if none is
    exact: bool
    epsilon: float
    delta: float
    method: str
    seed: int
    sat_calls: int
    seconds: float
    redraws: int

    def __repr__(self) -> str:
        names = first_few((repr(shortened(name)) for name in self.probabilities), len(self.probabilities))
        return f"<Marginals of {names or 'no variable'}; {_how(self)}>"

    def _repr_html_(self) -> str:
        rows = (
            (name, *_row(state, share, self.intervals[name][state]))
            for name, shares in self.probabilities.items()
            for state, share in shares.items()
        )
        return html_table(_how(self), ("variable", "state", *_COLUMNS), rows, sum(map(len, self.intervals.values())))


@dataclass(frozen=True, repr=False)
class RankedModel:
    log10: float  # of its weight
    literals: tuple[int, ...] | None = None  # a CNF's shown literals, in the order of their variables
    states: dict[str, str] | None = None  # a network's, by variable name

    def _values(self) -> list[str]:
        return [*map(str, self.literals or ()), *(f"{name}={state}" for name, state in (self.states or {}).items())]

    def __repr__(self) -> str:
        values = self._values()
        return f"<RankedModel {scientific(self.log10, 6)}: {first_few(map(shortened, values), len(values))}>"


@dataclass(frozen=True, repr=False)
class BestModels:
    """The heaviest models, heaviest first. None that is left out outweighs the last, but for rounding."""

    models: tuple[RankedModel, ...]
    log10_error: float  # the most that rounding has moved a weight
    exact: bool
    epsilon: float
    delta: float
    method: str
    seed: int
    sat_calls: int
    seconds: float
    redraws: int

    def __repr__(self) -> str:
        weights = first_few((scientific(model.log10, 4) for model in self.models), len(self.models))
        return f"<BestModels of weight {weights}; {_how(self)}>"

    def _repr_html_(self) -> str:
        rows = ((n, scientific(one.log10, 6), " ".join(one._values())) for n, one in enumerate(self.models, 1))
        return html_table(_how(self), ("rank", "weight", "model"), rows, len(self.models))


_COLUMNS = ("probability", "from", "to")


def _row(state: str, probability: float, interval: tuple[float, float]) -> tuple[str, ...]:
    return (state, *(f"{number:.6g}" for number in (probability, *interval)))


def _how(result: Estimate | Posterior | Marginals | BestModels) -> str:
    tolerance = "no guarantee" if result.redraws else f"ε {result.epsilon:g}, δ {result.delta:g}"
    return f"{'exact' if result.exact else tolerance}, by {result.method}"


@dataclass(frozen=True)
class Progress:
    """What a run is doing. The counters start afresh with each phase."""

    phase: str
    level: int | None = None  # of the hash being searched
    bands: int = 0  # finished
    models: int = 0  # found or sampled
    tasks: int = 0  # finished
    seconds: float = 0.0
    share_done: float | None = None  # of the phase, from 0 to 1
    seconds_left: float | None = None  # in the phase, at its pace so far
    log10_lower: float | None = None  # these five are what a stop would give
    log10_upper: float | None = None
    log10_estimate: float | None = None
    log10_likely_lower: float | None = None
    log10_likely_upper: float | None = None

    def __str__(self) -> str:
        counters = {"bands": self.bands, "models": self.models, "tasks": self.tasks}
        level = [] if self.level is None else [f"level {self.level}"]
        pieces = [self.phase, *level, *(f"{name} {value}" for name, value in counters.items() if value)]
        if self.share_done is not None and self.seconds_left is not None:
            pieces.append(f"{self.share_done:.0%} done, {duration(1e6 * self.seconds_left)} left")
        if self.log10_estimate is not None:
            pieces.append(f"roughly {scientific(self.log10_estimate, 2)}")
        if self.log10_likely_lower is not None and self.log10_likely_upper is not None:
            pieces.append(
                f"likely {scientific(self.log10_likely_lower, 2)} to {scientific(self.log10_likely_upper, 2)}"
            )
        elif self.log10_upper is not None:
            pieces.append(f"at most {scientific(self.log10_upper, 2)}")
        return ", ".join(pieces)
