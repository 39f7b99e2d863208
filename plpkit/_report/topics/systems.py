"""Which systems of a fleet to look at, and how its groups compare."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData, facts
from plpkit._report.numbers import failures, given, number, pvalue
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue, FleetOutlook, Group, System
from plpkit._report.study import Study
from plpkit._report.topics.now import clock_of
from plpkit._utils.text import listed
from plpkit._utils.typing import FloatArray
from plpkit.planning._fleet import FleetForecast
from plpkit.stats import two_sample_test

MOST_SYSTEMS, MOST_GROUPS, MOST_COMPARED = 8, 12, 6
# Nobody is named unless the bounds on one multiplier lie above 1 at the first level. The systems
# then differ, and the second will do for the others.
_LEVELS = 0.8, 0.4
ALONE = "The bounds are for each row alone, and do not add up to the total's."
_AGAINST = {"worse": "fails more", "better": "fails less", None: "no clear difference"}


def find_fleet(
    study: Study, whole: FleetForecast, horizon: float, lately: FloatArray | None
) -> FleetOutlook:
    """List each system's prospects, and name those with most to come beyond their like."""
    model, table, names = study.choice.model, whole.systems.drop(columns="probability"), []
    table["multiplier"] = table["lately"] = None
    if lately is not None:
        counts = pd.Series(lately).groupby(study.seen.groups).sum().round().astype(int)
        table["lately"] = counts.reindex(table.index, fill_value=0)
    if model._model_tags.has_frailty:
        table["multiplier"] = model.multipliers_.reindex(table.index, fill_value=1.0)
        # One that will fail less than most is not where to look, however it compares with its like.
        busy = table[table["expected"] >= table["expected"][table["expected"] > 0].median()]
        beyond = (busy["expected"] * (1 - 1 / busy["multiplier"])).nlargest(MOST_SYSTEMS)
        if len(top := beyond.index[beyond > 0].to_numpy()):
            sure, likely = (model.interval("multiplier", level=x, system=top)[0] for x in _LEVELS)
            names = [*map(str, top[likely > 1])] if np.max(sure) > 1 else []
    ages = study.seen.systems["end"].drop(list(whole.retired)).to_numpy()
    plain = np.sum(study.plain.expected_failures(ages + horizon, ages)) if study.plain else np.nan
    systems = [*map(System, map(str, table.index), *(table[x].tolist() for x in table))]
    total, n_retired = BoundedValue.of(whole.total), len(whole.retired)
    return FleetOutlook(horizon, total, float(plain), systems, names, n_retired, None, [])


def find_groups(
    data: FailureData, by: str, table: Any, level: float, remarks: Remarks
) -> list[Group]:
    """Give each group its part of the forecast. If they are few, test each against the rest."""
    groups = [Group(str(name), BoundedValue.of(x[:3])) for name, *x in table.itertuples()]
    if by == "mode" or not is_few(groups):
        return groups
    labels = facts.labels_of(data, by).map(str).to_numpy()
    for index, (name, *_) in enumerate(groups):
        if test := remarks.attempt("fleet.groups.test", two_sample_test, data, labels == name):
            # Bonferroni's correction. With two groups there is only one comparison.
            is_clear = test.pvalue * (len(groups) if len(groups) > 2 else 1) < 1 - level
            way: Any = ("worse" if test.direction > 0 else "better") if is_clear else None
            groups[index] = groups[index]._replace(pvalue=test.pvalue, direction=way)
    return groups


def is_few(groups: list[Group]) -> bool:
    """Tell whether the groups can be compared in one plot."""
    return 1 < len(groups) <= MOST_COMPARED


def tell_groups(result: AnalysisResult) -> Lines:
    """Split the total by site or the like. Modes have a section of their own."""
    fleet = result.fleet
    if not (fleet and fleet.groups) or (fleet.by == "mode" and result.modes):
        return
    yield ALONE
    if any(each.pvalue is not None for each in fleet.groups):
        yield "Lawless and Nadeau's test sets each against the rest, allowing for their number."
    yield fleet.by, "Failures to come", "So far"
    for name, to_come, p, way in fleet.groups[:MOST_GROUPS]:
        yield name, failures(to_come), None if p is None else f"{_AGAINST[way]} ({pvalue(p)})"
    if rest := fleet.groups[MOST_GROUPS:]:
        yield f"the rest ({len(rest):,})", number(sum(x.failures.estimate for x in rest)), None


def named(names: list[str]) -> str:
    """Write 'A, B and C', or 'systems 1, 2 and 3'."""
    noun = ("system " if len(names) == 1 else "systems ") * names[0].isdigit()
    return noun + listed(names, len(names))


def tell_systems(result: AnalysisResult) -> Lines:
    """Name the bad actors, and list the systems that will fail most."""
    if (fleet := result.fleet) is None:
        return
    running, names = fleet.systems[: len(fleet.systems) - fleet.n_retired], fleet.bad_actors
    if names:
        running = sorted((x for x in running if x.system in names), key=lambda x: names.index(x[0]))
        recent = " Recent failures count most." * (result.recommended.model == "forecaster")
        yield f"These have most failures to come beyond others of their age and kind.{recent}"
    else:
        yield "None in service is clearly worse than its like. These are expected to fail most."
    last = f"In the last {clock_of(result).length(fleet.horizon, given)}"
    yield "System", "Failures so far", last, "Rate against its like", "To come"
    for each in running[:MOST_SYSTEMS]:
        times = f"{number(each.multiplier, 2)} times" if each.multiplier and names else None
        lately = None if each.lately is None else f"{each.lately:,}"
        yield each.system, f"{each.failures:,}", lately, times, failures(each[3:6])
