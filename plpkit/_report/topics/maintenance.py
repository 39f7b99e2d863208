"""The effects of preventive work, of a given change, and of a growth test's fixes."""

import math
from dataclasses import replace
from functools import partial

from plpkit import growth, planning, stats
from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._report import schema
from plpkit._report.inputs import Settings
from plpkit._report.numbers import bounded, day_of, given, number, pvalue
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue
from plpkit._report.study import CONDITIONAL, Study
from plpkit._report.topics.now import MAY_BE_CONSTANT, NO_ENDS, Now, clock_of
from plpkit._utils.text import count

_CHANGED = {"better": "Yes", "worse": "No, it got worse", None: "It is not clear"}

MOST_SPELLS = 50_000
_DIRECTIONS: dict[schema.Trend, schema.Direction] = {"improving": "better", "worsening": "worse"}
MOST_FIXES = 10


def find_overhaul(now: Now, beta: BoundedValue | None, settings: Settings) -> schema.Overhaul:
    """Return the best age, or the best interval of the log's preventive work."""
    repair, overhaul = settings.repair_cost, settings.overhaul_cost
    if not (repair and overhaul):
        raise ValueError("It needs both the cost of a repair and that of an overhaul.")
    if beta and beta.estimate <= 1 < beta.high:
        raise ValueError("The data show no wear to undo, though they cannot rule it out.")
    costs = {"repair_cost": repair, "overhaul_cost": overhaul}
    plan = planning.optimal_overhaul(now.model, **costs, level=now.level, covariates=now.covariates)
    return schema.Overhaul(repair, overhaul, BoundedValue.of([plan.time, *plan.interval]))


def tell_changed(result: AnalysisResult) -> Lines:
    """Compare the failure rate after a change with what was expected without it."""
    if found := result.changed:
        at = found.at
        when = day_of(at) if isinstance(at, str) else f"age {clock_of(result).length(at, given)}"
        yield (
            f"{_CHANGED[found.direction]}: since {when}, the failure rate has been "
            f"{bounded(found.rate_ratio, landmark=1)} times what age, the season and ordinary "
            f"wandering would have brought ({pvalue(found.pvalue)})."
        )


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
    shown = str(at) if isinstance(at, Date) else float(at)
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
        if (now := result.recommended.mtbf) and math.isclose(now[0], found.demonstrated.mtbf):
            # The MTBF now has one pair of bounds, and a fix does not lower the MTBF.
            later = found.projected, found.potential
            after, best = (x._replace(low=max(x.low, min(now.low, x.mtbf))) for x in later)
            found = replace(found, demonstrated=type(best)(*now), projected=after, potential=best)
        stages = map(BoundedValue.of, (found.demonstrated, found.projected, found.potential))
        modes = found.modes[["failures", "effectiveness", "gain"]].itertuples()
        fixes = [schema.Fix(str(mode), *row) for mode, *row in modes]
        result.growth = schema.Growth._make([*stages, fixes])
    return found


def tell_preventive(result: AnalysisResult) -> Lines:
    """Say what preventive work does, and how often to do it."""
    work, overhaul, unit = result.preventive, result.recommended.overhaul, result.data.unit
    if work and work.helps:
        left = "{:.0%} ({:.0%} to {:.0%})".format(*work.q_preventive)
        yield f"It helps: each piece of work leaves {left} of the wear ({pvalue(work.pvalue)})."
    elif work:
        yield f"It shows no clear benefit, in {count(work.count_, 'piece')} of work."
    if overhaul is None:
        return
    what = "interval between overhauls" if work else "age to overhaul"
    text = (
        f"With repairs at {given(overhaul.repair_cost)} and overhauls at "
        f"{given(overhaul.overhaul_cost)}, the best {what} is {bounded(overhaul.age, unit)}."
    )
    if overhaul.age.estimate > result.recommended.end:
        text += " That is beyond the ages observed."
    if math.isinf(overhaul.age.high):
        text += " It may be that none pays." if work else f" {MAY_BE_CONSTANT}, at which none pays."
    if not work:
        text += (
            " This takes it that no system in the log was ever overhauled. If some were, mark "
            "those rows as preventive work."
        )
    yield text


def tell_projection(result: AnalysisResult) -> Lines:
    """Give the MTBF before and after the delayed fixes, and the modes that matter most."""
    if (growth := result.growth) is None:
        return
    unit = result.data.unit
    yield (
        f"Fixing {count(len(growth.modes), 'mode')} after the test takes the MTBF from "
        f"{number(growth.demonstrated.estimate)} to {bounded(growth.projected, unit)}."
    )
    if math.isfinite(growth.potential.estimate):
        potential = bounded(growth.potential, unit)
        yield f"With the modes not yet seen fixed too, it could reach {potential}."
    if len(growth.modes) > MOST_FIXES:
        yield f"These {MOST_FIXES} fixes buy most."
    yield "Mode", "Failures", "Effectiveness", "Gain in MTBF"
    for each in growth.modes[:MOST_FIXES]:
        yield each.mode, f"{each.failures:,}", f"{each.effectiveness:.0%}", number(each.gain)
