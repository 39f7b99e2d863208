"""Availability, what preventive work does, and whether a change helped."""

from datetime import date

from plpkit import stats
from plpkit._data import FailureData, facts
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._report.schema import Availability, Changed, Direction, Estimate, Preventive, Trend

MOST_SPELLS = 50_000
_DIRECTIONS: dict[Trend, Direction] = {"improving": "better", "worsening": "worse"}


def find_availability(data: FailureData, downtime: Estimate | None, level: float) -> Availability:
    """Add the figures so far to the downtime to come."""
    found = stats.availability(data, level=level)
    return Availability(Estimate.of(found.availability), Estimate.of(found.mttr), downtime)


def fit_preventive(data: FailureData) -> tuple[PLPImperfectRepair, float]:
    """Return the model of the work, and the p-value against no effect."""
    if len(data) > MOST_SPELLS:
        raise ValueError("Fitting it takes too long for a log of this size.")
    # Only in Kijima's second model does work that renews nothing leave no trace.
    second = PLPImperfectRepair(2).fit(data)
    if second.q_preventive_ is None:
        raise ValueError("No system ran on after its preventive work.")
    idle = PLPImperfectRepair(2, q_preventive=1).fit(data)
    pvalue, first = stats.likelihood_ratio_test(idle, second).pvalue, PLPImperfectRepair().fit(data)
    return first if pvalue < 0.01 and first.aic_ < second.aic_ else second, pvalue


def find_preventive(
    data: FailureData, model: PLPImperfectRepair, pvalue: float, level: float
) -> Preventive:
    """Give its effect. Work helps if it renews a system that wears."""
    left = Estimate.of([model.q_preventive_, *model.interval("q_preventive", level=level)])
    helps = pvalue < 1 - level and left.high < 1 < model.beta_
    return Preventive(facts.n_preventive(data), left, pvalue, helps)


def find_changed(data: FailureData, at: float | str | date, level: float) -> Changed:
    """Test the change."""
    found = stats.change_test(data, at, level=level)
    ratio = Estimate(found.rate_ratio, found.low, found.high)
    shown = float(at) if isinstance(at, int | float) else str(at)
    return Changed(shown, ratio, found.pvalue, _DIRECTIONS.get(ratio.trend))
