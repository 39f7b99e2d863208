"""The plain power law, for contracts: its figures, its tests and its control chart."""

from plpkit._report.model.checks import speaks_against
from plpkit._report.schema import Check, Result
from plpkit._report.words.numbers import bounded, failures, given, number, pvalue
from plpkit._report.words.outline import Table
from plpkit._report.words.trend import clock_of, is_plain, is_pooled
from plpkit._utils.text import count

MOST_SIGNALS = 10
_TESTS = {
    "cramer_von_mises": "Cramér-von Mises",
    "chi_square": "χ²",
    "bartlett": "Bartlett",
    "dispersion": "dispersion",
}
_DIRECTIONS = {"worse": "too short", "better": "too long"}


def figures(result: Result) -> list[str]:
    """Give the answer of the MLE on all the data, unless the headline has it already."""
    if is_plain(result):
        return [_formula(result)]
    if result.recommended.mtbf is None:
        return [f"{_formula(result)} That takes each system to stop at its last failure."]
    answer, unit = result.answer, result.data.unit
    whose = "" if result.data.n_systems == 1 else " per system, by each one's own age,"
    text = (
        f"For contracts that ask for them: β = {bounded(answer.beta, landmark=1)}, and the "
        f"MTBF{whose} is {bounded(answer.mtbf, unit)}."
    )
    if result.fleet:
        text += f" The fleet's total would be {number(result.fleet.power_law_total)}."
    elif answer.mission and not is_pooled(result):
        text += (
            f" It expects {failures(answer.mission.failures)} failures over the time asked about."
        )
    return [text, _formula(result)]


def tests(result: Result) -> list[str]:
    """Give the outcome of each test that was run."""
    checks = result.recommended.checks or result.checks
    n_systems = 1 if is_pooled(result) else result.data.n_systems

    def outcome(check: Check | None, fault: str) -> list[str]:
        if check is None:
            return []
        sign = (
            "No"
            if check.passed
            else "A clear"
            if speaks_against(check.pvalue, n_systems)
            else "A weak"
        )
        return [f"{sign} sign {fault} ({_TESTS[check.test]} test, {pvalue(check.pvalue)})."]

    return [
        *outcome(checks.fit, "of a poor fit"),
        *outcome(checks.common_beta, "that β differs by system"),
        *outcome(checks.common_rate, "that some systems fail more often"),
    ]


def change(result: Result) -> list[str]:
    """Say whether the log has two phases, and when the second began."""
    if (found := result.change) is None:
        return []
    if found.age is None:
        return [f"No sign of a change ({pvalue(found.pvalue)})."]
    verdict = "Yes" if speaks_against(found.pvalue, result.data.n_systems) else "Perhaps"
    moved = "rose" if found.direction == "worse" else "fell"
    return [
        f"{verdict}, {clock_of(result).at(found.age)} or so ({pvalue(found.pvalue)}), where β "
        f"{moved}. Look for a change of design, use or reporting there."
    ]


def chart(result: Result) -> tuple[list[str], Table | None]:
    """List the latest signals, and say how many chance would give."""
    if (found := result.chart) is None:
        return [], None
    gaps, signals = count(found.n_points, "gap"), found.signals
    sentences = []
    if found.n_ties:
        sentences.append(
            f"Not counted as signals: {count(found.n_ties, 'tie')}, where a failure has the same "
            "time as the one before. Unless the times were rounded, look for a common cause."
        )
    if not signals:
        return [f"No signals in {gaps} between failures.", *sentences], None
    sentences.insert(
        0,
        f"{count(len(signals), 'signal')} in {gaps} between failures, where chance alone would "
        f"give about {number(found.expected_signals, 2)}.",
    )
    if len(signals) > MOST_SIGNALS:
        sentences.append(f"These are the {MOST_SIGNALS} at the greatest ages.")
    clock = clock_of(result)
    header = ["System", "Date" if clock.origin else "At age", "Gap", "For the trend"]
    rows = [
        [
            each.system or "",
            clock.date(each.age) or given(each.age),
            number(each.gap),
            _DIRECTIONS[each.direction],
        ]
        for each in signals[-MOST_SIGNALS:]
    ]
    first = 1 if result.data.n_systems == 1 else 0
    return sentences, Table(header[first:], [row[first:] for row in rows])


def _formula(result: Result) -> str:
    whose = "the system" if result.data.n_systems == 1 else "with no covariates, each system"
    return (
        f"By maximum likelihood, {whose} expects λ·t^β = (t/θ)^β failures by age t, where β = "
        f"{number(result.beta, 4)}, λ = {number(result.lambda_, 4)} and θ = "
        f"{number(result.theta, 4)}."
    )
