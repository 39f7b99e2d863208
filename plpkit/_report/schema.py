"""Every number of an analysis.

These fields are the keys of the JSON result, which users store: add to them, but never rename,
remove or redefine one. docs/report.md describes each.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

Trend: TypeAlias = Literal["improving", "worsening", "unclear"]
Direction: TypeAlias = Literal["worse", "better"]
Status: TypeAlias = Literal["met", "not_met", "unclear"]
Side: TypeAlias = Literal["both", "lower", "upper"]


@dataclass(frozen=True)
class Estimate:
    """A figure with its bounds. `high` is infinite where the data set none."""

    estimate: float
    low: float
    high: float

    @classmethod
    def of(cls, figures: Iterable[Any]) -> Self:
        """Take the three as plain numbers."""
        return cls(*map(float, figures))

    @property
    def trend(self) -> Trend:
        """For β or a ratio of rates: a trend only if it and its bounds are on one side of 1."""
        if max(self.estimate, self.high) < 1:
            return "improving"
        return "worsening" if min(self.estimate, self.low) > 1 else "unclear"


@dataclass(frozen=True)
class Data:
    """What was observed."""

    n_failures: int
    n_systems: int
    end: float
    unit: str | None
    grouped: bool
    from_age_zero: bool
    ends_at_failure: bool
    covariates: list[str]
    origin: str | None  # the date of age 0, for one system
    last_date: str | None


@dataclass(frozen=True)
class Mission:
    """One system's prospects over a time from the end of observation."""

    time: float
    reliability: Estimate
    failures: Estimate


@dataclass(frozen=True)
class Target:
    """Whether the MTBF meets a goal now, and the age at which growth reaches it."""

    mtbf: float
    status: Status
    age: Estimate | None


@dataclass(frozen=True)
class Overhaul:
    """The age at which an overhaul costs least per unit of time."""

    repair_cost: float
    overhaul_cost: float
    age: Estimate


@dataclass(frozen=True)
class Answer:
    """What one fitted power law says of one system at the end of observation."""

    n_failures: int
    trend: Trend
    beta: Estimate
    mtbf: Estimate
    next_failure: Estimate | None
    mission: Mission | None
    target: Target | None
    overhaul: Overhaul | None


@dataclass(frozen=True)
class Check:
    """A test of one assumption."""

    test: str
    statistic: float
    pvalue: float
    passed: bool


@dataclass(frozen=True)
class Checks:
    """The tests of the model. Only a fleet has the last two."""

    fit: Check | None
    last_phase_fit: Check | None
    common_beta: Check | None
    common_rate: Check | None


@dataclass(frozen=True)
class Change:
    """The search for a change of phase. Only `pvalue` is set if the data support none."""

    pvalue: float
    age: float | None
    direction: Direction | None
    mtbf: float | None  # now, by the curve of both phases


@dataclass(frozen=True)
class Signal:
    """A spell that ends at `age`, and is too short or too long for the trend."""

    system: str | None
    age: float
    gap: float
    direction: Direction


@dataclass(frozen=True)
class Chart:
    """The control chart. Ties are counted apart from the signals."""

    n_points: int
    n_ties: int
    expected_signals: float
    signals: list[Signal]


@dataclass(frozen=True)
class Contender:
    """One estimator's figures, and how well it forecast."""

    estimator: str
    beta: float
    mtbf: float
    log_score: float


@dataclass(frozen=True)
class Comparison:
    """The estimators that could be fitted, the best forecaster first."""

    method: Literal["one_step", "blocks"]
    n_forecasts: int
    estimators: list[Contender]


@dataclass(frozen=True)
class Alternative:
    """The figures of a second estimator, to set beside the MLE's."""

    estimator: str
    model: str
    beta: Estimate
    mtbf: Estimate
    reliability: Estimate | None


@dataclass(frozen=True)
class Effect:
    """The factor on the failure rate for one more unit of a covariate."""

    name: str
    rate_ratio: Estimate


@dataclass(frozen=True)
class Covariates:
    """The fit that allows for the covariates."""

    trend: Trend
    beta: Estimate
    effects: list[Effect]


@dataclass(frozen=True)
class Finding:
    """Something about the log itself that would mislead a model, and how many things it is of."""

    kind: Literal[
        "no_ends",
        "some_ends",
        "no_survivors",
        "regular",
        "in_sequence",
    ]
    count: int


@dataclass(frozen=True)
class Backtest:
    """How often the 90% bounds on a count held, when fitted to earlier parts of the log."""

    n_held: int
    n_forecasts: int
    score: float  # lower is better
    recent_rate_score: float


@dataclass(frozen=True)
class Ratios:
    """The failure rate over what it was: in the later half of life, and in the last `time`."""

    life: Estimate
    lately: Estimate
    time: float


@dataclass(frozen=True)
class Recommended:
    """The answer of the model that the evidence calls for. Only a power law has a β."""

    model: str
    reason: str
    end: float  # the age that the figures are for
    n_failures: int
    trend: Trend
    lately: Trend = "unclear"
    ratios: Ratios | None = None
    beta: Estimate | None = None
    mtbf: Estimate | None = None
    next_failure: Estimate | None = None
    mission: Mission | None = None
    target: Target | None = None
    overhaul: Overhaul | None = None
    remaining: Estimate | None = None
    effects: list[Effect] | None = None
    backtest: Backtest | None = None
    checks: Checks | None = None  # of the power law, on the data as the model saw them


@dataclass  # a big fleet has many, and frozen ones take three times as long to make
class System:
    """One system's past, and its failures over the horizon."""

    system: str
    age: float
    failures: int
    expected: float
    low: int
    high: int
    multiplier: float | None


@dataclass(frozen=True)
class Group:
    """The part of a fleet's failures that falls to one mode, site or the like."""

    name: str
    failures: Estimate


@dataclass(frozen=True)
class Fleet:
    """The failures to come in the whole fleet. Systems and groups have the most expected first."""

    horizon: float
    total: Estimate
    power_law_total: float
    systems: list[System]
    bad_actors: list[str]
    n_retired: int
    by: str | None
    groups: list[Group]


@dataclass(frozen=True)
class Forecast:
    """All the failures to come, of one system or a fleet."""

    horizon: float
    failures: Estimate


@dataclass(frozen=True)
class Period:
    """Part of the horizon, between two dates or two times from now."""

    start: str | float
    end: str | float
    expected: float
    low: int
    high: int
    cost: Estimate | None
    downtime: Estimate | None


@dataclass(frozen=True)
class Mode:
    """One failure mode's past, and its share of what is to come."""

    mode: str
    failures: int
    beta: Estimate
    trend: Trend
    expected: Estimate | None
    cost: Estimate | None


@dataclass(frozen=True)
class Availability:
    """The share of the time up and the mean time to repair so far, and the downtime to come."""

    availability: Estimate
    mttr: Estimate
    downtime: Estimate | None


@dataclass(frozen=True)
class Preventive:
    """The share of the wear that preventive work leaves, and the test against no effect."""

    count: int
    q_preventive: Estimate
    pvalue: float
    helps: bool


@dataclass(frozen=True)
class Changed:
    """The failure rate since a date or an age, over what it would have been anyway."""

    at: str | float
    rate_ratio: Estimate
    pvalue: float
    direction: Direction | None


@dataclass(frozen=True)
class Fix:
    """What the fix of one mode buys."""

    mode: str
    failures: int
    effectiveness: float
    gain: float


@dataclass(frozen=True)
class Growth:
    """The MTBF before the delayed fixes, after them, and at best."""

    demonstrated: Estimate
    projected: Estimate
    potential: Estimate
    modes: list[Fix]


@dataclass(frozen=True)
class Remark:
    """A sentence about the part of the result at a path such as "checks.fit"."""

    part: str
    text: str


@dataclass(frozen=True)
class Result:
    """The whole analysis. A part is None if it does not apply, or is listed in `skipped`."""

    beta: float
    theta: float
    lambda_: float
    level: float
    source: str
    side: Side
    data: Data
    findings: list[Finding]
    recommended: Recommended
    fleet: Fleet | None
    forecast: Forecast | None
    periods: list[Period] | None
    modes: list[Mode] | None
    cost: Estimate | None
    availability: Availability | None
    preventive: Preventive | None
    changed: Changed | None
    growth: Growth | None
    answer: Answer
    checks: Checks
    change: Change | None
    last_phase: Answer | None
    covariates: Covariates | None
    chart: Chart | None
    alternative: Alternative | None
    comparison: Comparison | None
    skipped: list[Remark]
    notes: list[Remark]
    reading: list[str]
