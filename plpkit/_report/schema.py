"""Every number of an analysis.

These fields are the keys of the JSON result, which users store: add to them, but never rename,
remove or redefine one. docs/report.md describes each. A trailing underscore, which avoids a
keyword or a method of tuples, is no part of the key.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypeAlias

Trend: TypeAlias = Literal["improving", "worsening", "unclear"]
Direction: TypeAlias = Literal["worse", "better"]
Status: TypeAlias = Literal["met", "not_met", "unclear"]
Side: TypeAlias = Literal["both", "lower", "upper"]


class BoundedValue(NamedTuple):
    """A figure with its bounds. `high` is infinite where the data set none."""

    estimate: float
    low: float
    high: float

    @classmethod
    def of(cls, figures: Iterable[Any]) -> Self:
        """Convert an estimate and its two bounds to Python floats."""
        return cls(*map(float, figures))

    @property
    def trend(self) -> Trend:
        """For β or a ratio of rates: a trend only if it and its bounds are on one side of 1."""
        if max(self.estimate, self.high) < 1:
            return "improving"
        return "worsening" if min(self.estimate, self.low) > 1 else "unclear"


class Data(NamedTuple):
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


class Mission(NamedTuple):
    """One system's prospects over a time from the end of observation."""

    time: float
    reliability: BoundedValue
    failures: BoundedValue


class Target(NamedTuple):
    """Whether the MTBF meets a goal now, and the age at which growth reaches it."""

    mtbf: float
    status: Status
    age: BoundedValue | None


class Overhaul(NamedTuple):
    """The age at which an overhaul costs least per unit of time."""

    repair_cost: float
    overhaul_cost: float
    age: BoundedValue


class Answer(NamedTuple):
    """What one fitted power law says of one system at the end of observation."""

    n_failures: int
    trend: Trend
    beta: BoundedValue
    mtbf: BoundedValue
    next_failure: BoundedValue | None = None
    mission: Mission | None = None
    target: Target | None = None
    overhaul: Overhaul | None = None


class Check(NamedTuple):
    """A test of one assumption."""

    test: str
    statistic: float
    pvalue: float
    passed: bool


class Checks(NamedTuple):
    """The tests of the model. Only a fleet has the last two."""

    fit: Check | None = None
    last_phase_fit: Check | None = None
    common_beta: Check | None = None
    common_rate: Check | None = None


class Change(NamedTuple):
    """The search for a change of phase. Only `pvalue` is set if the data support none."""

    pvalue: float
    age: float | None
    direction: Direction | None
    mtbf: float | None  # now, by the curve of both phases


class Signal(NamedTuple):
    """A spell that ends at `age`, and is too short or too long for the trend."""

    system: str | None
    age: float
    gap: float
    direction: Direction


class Chart(NamedTuple):
    """The control chart. Ties are counted apart from the signals."""

    n_points: int
    n_ties: int
    expected_signals: float
    signals: list[Signal]


class Contender(NamedTuple):
    """One estimator's figures, and how well it forecast."""

    estimator: str
    beta: float
    mtbf: float
    log_score: float


class Comparison(NamedTuple):
    """The estimators that could be fitted, the best forecaster first."""

    method: Literal["one_step", "blocks"]
    n_forecasts: int
    estimators: list[Contender]


class Alternative(NamedTuple):
    """The figures of a second estimator, to set beside the MLE's."""

    estimator: str
    model: str
    beta: BoundedValue
    mtbf: BoundedValue
    reliability: BoundedValue | None


class Effect(NamedTuple):
    """The factor on the failure rate for one more unit of a covariate."""

    name: str
    rate_ratio: BoundedValue


class Covariates(NamedTuple):
    """The fit that allows for the covariates."""

    trend: Trend
    beta: BoundedValue
    effects: list[Effect]


class Finding(NamedTuple):
    """A flaw in the data that would mislead a model, and the systems or failures it counts."""

    kind: Literal["no_ends", "some_ends", "no_survivors", "regular", "in_sequence"]
    count_: int


class Gap(NamedTuple):
    """A stretch of the log where records seem to be missing, between two ages or dates."""

    kind: Literal["hole", "thin_start", "thin_end"]
    start: float | str
    end: float | str
    observed: int
    expected: float


class Backtest(NamedTuple):
    """How often the 90% bounds on a count held, when fitted to earlier parts of the log."""

    n_held: int
    n_forecasts: int
    score: float  # lower is better
    recent_rate_score: float


class Ratios(NamedTuple):
    """The failure rate over what it was: in the later half of life, and in the last `time`."""

    life: BoundedValue
    lately: BoundedValue
    time: float


class Recommended(NamedTuple):
    """The answer of the model that the evidence calls for. Only a power law has a β."""

    model: str
    reason: str
    end: float  # the age that the figures are for
    n_failures: int
    trend: Trend
    lately: Trend = "unclear"
    ratios: Ratios | None = None
    beta: BoundedValue | None = None
    mtbf: BoundedValue | None = None
    next_failure: BoundedValue | None = None
    mission: Mission | None = None
    target: Target | None = None
    overhaul: Overhaul | None = None
    remaining: BoundedValue | None = None
    running_out: bool = False
    effects: list[Effect] | None = None
    backtest: Backtest | None = None
    checks: Checks = Checks()  # of the power law, on the data as the model saw them


class System(NamedTuple):
    """One system's past, and its failures over the horizon."""

    system: str
    age: float
    failures: int
    expected: float
    low: int
    high: int
    multiplier: float | None
    lately: int | None  # its failures in the last stretch as long as the horizon


class Group(NamedTuple):
    """The part of a fleet's failures that falls to one mode, site or the like."""

    name: str
    failures: BoundedValue
    pvalue: float | None = None  # that it fails as the rest do, at the same ages
    direction: Direction | None = None


class FleetOutlook(NamedTuple):
    """The failures to come in the whole fleet. Systems and groups have the most expected first."""

    horizon: float
    total: BoundedValue
    power_law_total: float
    systems: list[System]
    bad_actors: list[str]
    n_retired: int
    by: str | None
    groups: list[Group]


class TotalForecast(NamedTuple):
    """All the failures to come, of one system or a fleet."""

    horizon: float
    failures: BoundedValue
    previous: int | None  # in the last stretch as long
    previous_cost: float | None


class LastPeriod(NamedTuple):
    """The failures of the log's last period, against what the log before it forecast."""

    start: str | float
    end: str | float
    time: float
    observed: int
    expected: BoundedValue
    direction: Direction | None


class Period(NamedTuple):
    """Part of the horizon, between two dates or two times from now."""

    start: str | float
    end: str | float
    expected: float
    low: int
    high: int
    cost: BoundedValue | None
    downtime: BoundedValue | None


class Mode(NamedTuple):
    """One failure mode's past, and its share of what is to come."""

    mode: str
    failures: int
    beta: BoundedValue
    trend: Trend
    expected: BoundedValue | None
    cost: BoundedValue | None


class Uptime(NamedTuple):
    """The availability and the mean time to repair so far, and the downtime to come."""

    availability: BoundedValue
    mttr: BoundedValue
    downtime: BoundedValue | None


class Preventive(NamedTuple):
    """The share of the wear that preventive work leaves, and the test against no effect."""

    count_: int
    q_preventive: BoundedValue
    pvalue: float
    helps: bool


class Changed(NamedTuple):
    """The failure rate since a date or an age, over what it would have been anyway."""

    at: str | float
    rate_ratio: BoundedValue
    pvalue: float
    direction: Direction | None


class Fix(NamedTuple):
    """What the fix of one mode buys."""

    mode: str
    failures: int
    effectiveness: float
    gain: float


class Growth(NamedTuple):
    """The MTBF before the delayed fixes, after them, and at best."""

    demonstrated: BoundedValue
    projected: BoundedValue
    potential: BoundedValue
    modes: list[Fix]


class Handbook(NamedTuple):
    """A goal decided by the method of MIL-HDBK-189C, with all that a reviewer checks."""

    model: str
    termination: Literal["time", "failure", "grouped"]
    pooling: str | None
    time: float
    n_failures: int
    beta: float
    lambda_: float
    growth_rate: float
    cumulative_mtbf: float
    mtbf: BoundedValue
    method: str
    side: Side
    goal: float
    status: Status
    fit: Check | None
    critical_value: float | None
    # The same, had prototypes that were taken to run side by side been tested in turn.
    sequential_mtbf: BoundedValue | None = None
    sequential_status: Status | None = None


class Remark(NamedTuple):
    """A sentence about the part of the result at a path such as "checks.fit"."""

    part: str
    text: str


@dataclass(kw_only=True)
class AnalysisResult:
    """The whole analysis. A part is None if it does not apply, or is listed in `skipped`."""

    beta: float
    theta: float
    lambda_: float
    level: float
    source: str
    side: Side
    data: Data
    findings: list[Finding]
    gaps_in_log: list[Gap] = field(default_factory=list)
    recommended: Recommended
    last_period: LastPeriod | None = None
    fleet: FleetOutlook | None = None
    forecast: TotalForecast | None = None
    periods: list[Period] | None = None
    modes: list[Mode] | None = None
    cost: BoundedValue | None = None
    availability: Uptime | None = None
    preventive: Preventive | None = None
    changed: Changed | None = None
    growth: Growth | None = None
    handbook: Handbook | None = None
    answer: Answer | None = None
    checks: Checks
    change: Change | None = None
    last_phase: Answer | None = None
    covariates: Covariates | None = None
    chart: Chart | None = None
    alternative: Alternative | None = None
    comparison: Comparison | None = None
    skipped: list[Remark]
    notes: list[Remark]
    reading: list[str]
