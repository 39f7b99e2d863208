"""Which systems of a fleet to look at, and how its groups compare."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.history_dependent import worst_systems
from plpkit._report import schema
from plpkit._report.numbers import failures, number
from plpkit._report.outline import Lines
from plpkit._report.schema import AnalysisResult, BoundedValue
from plpkit._report.study import Study
from plpkit._utils.text import listed
from plpkit.planning._fleet import FleetForecast

MOST_BAD_ACTORS = 8
#: A bad actor is in service, and the bounds on its multiplier at this level lie above 1.
BAD_ACTOR_LEVEL = 0.8

MOST_GROUPS = 12
ALONE = "The bounds are for each row alone, and do not add up to the total's."

MOST_SYSTEMS = 8


def in_service(study: Study) -> "pd.Index[Any]":
    """Return the systems that have not been retired."""
    systems = study.seen.systems
    return systems.index[~systems["retired"]]


def find_fleet(
    study: Study, whole: FleetForecast, horizon: float, by: str | None, groups: pd.DataFrame | None
) -> schema.FleetOutlook:
    model, table, bad_actors = study.choice.model, whole.systems.drop(columns="probability"), []
    table["multiplier"] = None
    if model._model_tags.has_frailty:
        table["multiplier"] = model.multipliers_.reindex(table.index, fill_value=1.0)
        worst = worst_systems(model, MOST_BAD_ACTORS, BAD_ACTOR_LEVEL, in_service(study))
        bad_actors = [str(name) for name in worst.index[worst["low"] > 1]]
    ages = study.seen.systems["end"].drop(list(whole.retired)).to_numpy()
    columns = (table[name].tolist() for name in table)
    rows = [] if groups is None else groups.itertuples()
    return schema.FleetOutlook(
        horizon=horizon,
        total=BoundedValue.of(whole.total),
        power_law_total=float(np.sum(study.plain.expected_failures(ages + horizon, ages))),
        systems=[*map(schema.System, map(str, table.index.tolist()), *columns)],
        bad_actors=bad_actors,
        n_retired=len(whole.retired),
        by=by,
        groups=[schema.Group(str(name), BoundedValue.of(row[:3])) for name, *row in rows],
    )


def tell_groups(result: AnalysisResult) -> Lines:
    """Split the total by site or the like. Modes have a section of their own."""
    fleet = result.fleet
    if not (fleet and fleet.groups) or (fleet.by == "mode" and result.modes):
        return
    yield ALONE
    yield fleet.by, "Failures to come"
    yield from ((each.name, failures(each.failures)) for each in fleet.groups[:MOST_GROUPS])
    if rest := fleet.groups[MOST_GROUPS:]:
        yield f"the rest ({len(rest):,})", number(sum(x.failures.estimate for x in rest))


def named(names: list[str]) -> str:
    """Write 'A, B and C', or 'systems 1, 2 and 3'."""
    noun = ("system " if len(names) == 1 else "systems ") * names[0].isdigit()
    return noun + listed(names, len(names))


def tell_systems(result: AnalysisResult) -> Lines:
    """Name the bad actors, and list the systems that will fail most."""
    if (fleet := result.fleet) is None:
        return
    if len(names := fleet.bad_actors) > 1:
        yield f"For their age, the likely bad actors are {named(names)}."
    elif names:
        yield f"For its age, the likely bad actor is {named(names)}."
    else:
        yield "No one system in service is clearly worse than average for its age."
    running = fleet.systems[: len(fleet.systems) - fleet.n_retired]
    if len(running) > MOST_SYSTEMS:
        yield f"These {MOST_SYSTEMS} are expected to fail most."
    yield "System", "Age", "Failures so far", "To come", "Times the average rate"
    for each in running[:MOST_SYSTEMS]:
        to_come = failures([each.expected, each.low, each.high])
        times = None if each.multiplier is None else number(each.multiplier, 2)
        yield each.system, number(each.age), f"{each.failures:,}", to_come, times
