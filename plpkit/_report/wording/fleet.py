"""Say what a fleet will need, and which systems to look at."""

from plpkit._report.document import Table
from plpkit._report.result import Estimate, Result
from plpkit._report.wording.figures import Clock, failures, given, number
from plpkit._utils.text import count, listed

MOST_ROWS = 10


def named(names: list[str]) -> str:
    """Write 'A, B and C', or 'systems 1, 2 and 3'."""
    noun = ("system " if len(names) == 1 else "systems ") * names[0].isdigit()
    return noun + listed(names, len(names))


def systems(result: Result) -> tuple[list[str], Table | None]:
    """Give the total, the bad actors, and the systems that will fail most."""
    if (fleet := result.fleet) is None:
        return [], None
    clock = Clock(result.data.unit, result.data.last_date)
    day = clock.date(fleet.horizon)
    running = count(len(fleet.systems) - fleet.n_retired, "system")
    sentences = [
        f"Over the next {clock.length(fleet.horizon, given(fleet.horizon))}"
        f"{f', to {day}' if day else ''}, expect {failures(fleet.total)} failures of {running}."
    ]
    if fleet.n_retired:
        sentences[0] += f" That leaves out {fleet.n_retired:,} retired before the log ended."
    if fleet.bad_actors:
        sentences.append(f"For their age, the likely bad actors are {named(fleet.bad_actors)}.")
    else:
        sentences.append("None stands out for its age.")
    if len(fleet.systems) > MOST_ROWS:
        sentences.append(f"These {MOST_ROWS} are expected to fail most.")
    header = ["System", "Age", "Failures so far", "To come", "Times the average rate"]
    rows = [
        [
            each.system,
            number(each.age),
            f"{each.failures:,}",
            failures(Estimate(each.expected, each.low, each.high)),
            *([] if each.multiplier is None else [number(each.multiplier, 2)]),
        ]
        for each in fleet.systems[:MOST_ROWS]
    ]
    return sentences, Table(header[: len(rows[0])], rows)


def groups(result: Result) -> tuple[list[str], Table | None]:
    """Split the total."""
    if result.fleet is None or result.fleet.by is None:
        return [], None
    rows = [[each.name, failures(each.failures)] for each in result.fleet.groups]
    sentence = "The bounds are for each row alone, and do not add up to the total's."
    return [sentence], Table([result.fleet.by, "Failures to come"], rows)
