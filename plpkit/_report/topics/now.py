"""One system as it stands at the end of the log: what a model says of it, and how to name that."""

import math
from typing import Any, NamedTuple

import numpy as np

from plpkit._data import FailureData, facts
from plpkit._inference.queries import CurveQuery, find_tails, include_estimate, log_expected
from plpkit._report.inputs import Settings
from plpkit._report.numbers import AgeFormat, number, span, with_unit
from plpkit._report.schema import AnalysisResult, BoundedValue, Effect, Mission, Side, Status
from plpkit._report.study import Choice
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.growth._demonstration import demonstrated_mtbf

NO_ENDS = (
    "The log does not say when observation ended. Give the end; or, if each history really stops "
    "at its last row, set the end to last."
)
MAY_BE_CONSTANT = "The data cannot rule out a constant failure rate"


class Now(NamedTuple):
    """One system at the greatest age observed, with these covariates if the model has any."""

    model: Any
    level: float
    side: Side = "both"
    covariates: FloatArray | None = None
    repaired: tuple[float, Any] | None = None  # an age and a system, if repairs undo wear
    steady: FailureData | None = None  # the log, if its rate is constant
    # A curve that has levelled off cannot show an MTBF longer than all the time observed.
    most: float = math.inf

    @classmethod
    def of(cls, choice: Choice, settings: Settings) -> "Now":
        """Return the usual system of a chosen model."""
        name, _, model, data, _ = choice
        now = cls(model, settings.level, settings.side, usual_covariates(data))
        if name == "imperfect_repair":
            stops = (table := facts.table_of(data)).stop * (table.failures > 0)
            return now._replace(repaired=(stops.max(), data.groups[stops.argmax()]))
        if name == "forecaster":
            return now._replace(most=facts.table_of(data).gap.sum())
        return now._replace(steady=data if name == "constant" else None)

    def beta(self) -> BoundedValue:
        """Return β with its bounds; if there are phases, that of the last."""
        beta = self.model._parameters()["beta"]
        return BoundedValue.of([beta, *self.model.interval("beta", level=self.level)])

    def mtbf(self) -> BoundedValue:
        """Return the instantaneous MTBF."""
        if self.steady:
            return BoundedValue.of(demonstrated_mtbf(self.steady, self.level, self.side))
        model = self.model
        if not self.repaired:
            mtbf, (low, high) = model.mtbf(model.end_, covariates=self.covariates), self._bounds()
            return BoundedValue.of([mtbf, min(low, self.most), high])
        # The rate falls at each repair and climbs again, so this is the mean gap after the latest.
        (age, system), tails = self.repaired, find_tails(self.level, self.side)
        query = CurveQuery.one(log_expected, age, model._conditions(np.empty(0), system))
        law, *_, virtual_ages = model._mixture().components(query)
        bounds = np.quantile(law._expected_gap(virtual_ages[0]), [x.probability for x in tails])
        bounds = np.where([self.side == "upper", self.side == "lower"], [0, math.inf], bounds)
        mtbf = model.predict([[age]], system=system)[0]
        return BoundedValue.of([mtbf, *map(include_estimate, bounds, [mtbf] * 2, tails)])

    def judge(self, mtbf: BoundedValue, goal: float) -> Status:
        """Decide a goal by this MTBF's bounds. Where none is shown above, one is worked out."""
        if mtbf.low >= goal * (1 - 1e-9):
            return "met"
        high = self._replace(side="upper").mtbf().high if self.side == "lower" else mtbf.high
        return "not_met" if high < goal else "unclear"

    def reliability(self, mission: float) -> BoundedValue:
        """Return the chance of no failure in a mission."""
        if self.steady:
            return BoundedValue.of(math.exp(-mission / x) if x else 0 for x in self.mtbf())
        chance = self.model.reliability(mission, self.model.end_, covariates=self.covariates)
        return BoundedValue.of([chance, *self._bounds("reliability", mission)])

    def next_failure(self) -> BoundedValue:
        """Return the time to the next failure."""
        row = [[self.model.end_, *([] if self.covariates is None else self.covariates)]]
        bounds = self.model.predict_interval(row, level=self.level)[0]
        return BoundedValue.of([self.model.predict(row)[0], *bounds])

    def mission(self, time: float) -> Mission:
        """Return the prospects over that much more time."""
        until = self.model.end_ + time
        failures = self.model.forecast(until, level=self.level, covariates=self.covariates)
        return Mission(time, self.reliability(time), BoundedValue.of(failures))

    def _bounds(self, quantity: str = "mtbf", mission: float | None = None) -> tuple[Any, Any]:
        return self.model.interval(
            quantity, level=self.level, side=self.side, mission=mission, covariates=self.covariates
        )


def usual_covariates(data: FailureData) -> FloatArray | None:
    """Return the covariates of one system as they are now, or their mean over a fleet's."""
    if not data.covariate_names:
        return None
    _, offsets, _ = facts.systems_of(data)
    return data.X[offsets[1:] - 1, 1:].mean(axis=0)


def effects_of(model: Any, level: float) -> list[Effect]:
    """Return the rate ratio of each covariate."""
    ratios = model.coefficients(level)[["rate_ratio", "low", "high"]]
    return [Effect(name, BoundedValue(*ratio)) for name, *ratio in ratios.itertuples()]


def is_pooled(result: AnalysisResult) -> bool:
    """Tell whether the recommended answer is on the total time of several systems."""
    return result.recommended.end > result.data.end * (1 + 1e-9)


def is_plain(result: AnalysisResult) -> bool:
    """Tell whether the recommended answer is the plain one."""
    best, plain = result.recommended, result.answer
    return plain is None or (best.beta, best.mtbf) == (plain.beta, plain.mtbf)


def clock_of(result: AnalysisResult) -> AgeFormat:
    """Return how to write the ages of one system."""
    return AgeFormat(result.data.unit, result.data.origin)


def mtbf_in_words(result: AnalysisResult, mtbf: BoundedValue) -> tuple[str, str]:
    """Write an MTBF, and its bounds with their level and side."""
    unit, level = result.data.unit, percent(result.level)
    if unit == "days" and mtbf.estimate < 1 and not result.recommended.target:
        unit, mtbf = "hours", BoundedValue.of(24 * x for x in mtbf)
    text = with_unit(number(mtbf.estimate), unit) if result.data.n_failures else "not known"
    if result.side == "both":
        return text, f"{level} bounds {span(mtbf)}"
    bound = mtbf.low if result.side == "lower" else mtbf.high
    return text, f"{level} {result.side} bound {number(bound)}"
