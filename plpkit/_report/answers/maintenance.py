"""The effects of preventive maintenance, of a given change, and of a growth test's fixes."""

from functools import partial

from plpkit import growth, stats
from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._report import schema
from plpkit._report.answers.one_system import NO_ENDS, Now, find_overhaul
from plpkit._report.inputs import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue
from plpkit._report.study import CONDITIONAL, Study

MOST_SPELLS = 50_000
_DIRECTIONS: dict[schema.Trend, schema.Direction] = {"improving": "better", "worsening": "worse"}


def add_preventive(
    result: AnalysisResult, study: Study, settings: Settings, remarks: Remarks
) -> None:
    """Set the effect of the preventive maintenance, and its best interval if costs were given."""
    data, level, part = study.data, settings.level, "recommended.overhaul"
    if fitted := study.once(remarks, "preventive", lambda _: _fit_preventive(data)):
        result.preventive = remarks.attempt("preventive", _find_preventive, data, *fitted, level)
    if not (settings.repair_cost or settings.overhaul_cost):
        return
    if fitted and result.preventive and result.preventive.helps:
        overhaul = remarks.attempt(part, find_overhaul, Now(fitted[0], level), None, settings)
        result.recommended = result.recommended._replace(overhaul=overhaul)
    else:
        remarks.skip(part, "The log does not show that its preventive work helps.")


def _fit_preventive(data: FailureData) -> tuple[PLPImperfectRepair, float]:
    """Return the imperfect-repair model, and the p-value against no effect."""
    if len(data) > MOST_SPELLS:
        raise ValueError("Fitting it takes too long for a log of this size.")
    # Only in Kijima's second model does work that renews nothing leave no trace.
    second = PLPImperfectRepair(2).fit(data)
    if second.q_preventive_ is None:
        raise ValueError("No system ran on after its preventive work.")
    idle = PLPImperfectRepair(2, q_preventive=1).fit(data)
    pvalue, first = stats.likelihood_ratio_test(idle, second).pvalue, PLPImperfectRepair().fit(data)
    return first if pvalue < 0.01 and first.aic_ < second.aic_ else second, pvalue


def _find_preventive(
    data: FailureData, model: PLPImperfectRepair, pvalue: float, level: float
) -> schema.Preventive:
    """Return the share of the wear that is left. Maintenance helps if it is below 1 and β > 1."""
    left = BoundedValue.of([model.q_preventive_, *model.interval("q_preventive", level=level)])
    helps = pvalue < 1 - level and left.high < 1 < model.beta_
    return schema.Preventive(facts.n_preventive(data), left, pvalue, helps)


def find_changed(study: Study, at: float | Date, level: float) -> schema.Changed:
    """Test whether the failure rate changed at a given date or age."""
    if study.choice.name == CONDITIONAL:
        raise ValueError(NO_ENDS)
    data = study.log.data if isinstance(at, Date) else study.seen
    found = stats.change_test(data, at, level=level)
    ratio = BoundedValue(found.rate_ratio, found.low, found.high)
    shown = float(at) if isinstance(at, int | float) else str(at)
    return schema.Changed(shown, ratio, found.pvalue, _DIRECTIONS.get(ratio.trend))


def add_growth(
    result: AnalysisResult, study: Study, settings: Settings, remarks: Remarks
) -> growth.Projection | None:
    """Set the MTBF before and after the delayed fixes, and return the projection to plot."""
    # The maximum-likelihood β is the one that the rest of the report gives.
    project = partial(growth.project, unbiased=False, level=settings.level, side=settings.side)
    if found := remarks.attempt("growth", project, study.seen):
        for caution in found.cautions:
            remarks.note("growth", caution)
        stages = found.demonstrated, found.projected, found.potential
        before, after, best = map(BoundedValue.of, stages)
        modes = found.modes[["failures", "effectiveness", "gain"]].itertuples()
        fixes = [schema.Fix(str(mode), *row) for mode, *row in modes]
        result.growth = schema.Growth(before, after, best, fixes)
    return found
