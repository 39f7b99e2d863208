"""Describe the plain power law: its figures, tests, control chart and other estimators."""

from plpkit._report.checks import speaks_against
from plpkit._report.inputs import ESTIMATORS
from plpkit._report.schema import AnalysisResult
from plpkit._report.words.numbers import bounded, failures, given, number, pvalue
from plpkit._report.words.outline import Lines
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
# A lead of less than this in total log score is customarily taken as weak evidence.
CLEAR_LEAD = 2.0
_METHODS = {
    "one_step": "each from the log before it",
    "blocks": "made in blocks from the log before them, to save time on a long log",
}


def figures(result: AnalysisResult) -> Lines:
    """Give the answer of the MLE on all the data, unless the headline has it already."""
    if is_plain(result):
        yield _formula(result)
    elif result.recommended.mtbf is None:
        yield f"{_formula(result)} That takes each system to stop at its last failure."
    else:
        answer, unit = result.answer, result.data.unit
        whose = "" if result.data.n_systems == 1 else " per system, by each one's own age,"
        text = (
            f"For contracts that ask for them: β = {bounded(answer.beta, landmark=1)}, and the "
            f"MTBF{whose} is {bounded(answer.mtbf, unit)}."
        )
        if result.fleet:
            text += f" The fleet's total would be {number(result.fleet.power_law_total)}."
        elif answer.mission and not is_pooled(result):
            expected = failures(answer.mission.failures)
            text += f" It expects {expected} failures over the time asked about."
        yield text
        yield _formula(result)


def tests(result: AnalysisResult) -> Lines:
    """Give the outcome of each test that was run."""
    checks = result.recommended.checks or result.checks
    n_systems = 1 if is_pooled(result) else result.data.n_systems
    for check, fault in [
        (checks.fit, "of a poor fit"),
        (checks.common_beta, "that β differs by system"),
        (checks.common_rate, "that some systems fail more often"),
    ]:
        if check:
            strength = "A clear" if speaks_against(check.pvalue, n_systems) else "A weak"
            sign = "No" if check.passed else strength
            yield f"{sign} sign {fault} ({_TESTS[check.test]} test, {pvalue(check.pvalue)})."


def change(result: AnalysisResult) -> Lines:
    """Say whether the log has two phases, and when the second began."""
    if (found := result.change) and found.age is not None:
        verdict = "Yes" if speaks_against(found.pvalue, result.data.n_systems) else "Perhaps"
        moved = "rose" if found.direction == "worse" else "fell"
        yield (
            f"{verdict}, {clock_of(result).at(found.age)} or so ({pvalue(found.pvalue)}), where β "
            f"{moved}. Look for a change of design, use or reporting there."
        )
    elif found:
        yield f"No sign of a change ({pvalue(found.pvalue)})."


def chart(result: AnalysisResult) -> Lines:
    """List the latest signals, and say how many chance would give."""
    if (found := result.chart) is None:
        return
    gaps, signals, clock = count(found.n_points, "gap"), found.signals, clock_of(result)
    if signals:
        yield (
            f"{count(len(signals), 'signal')} in {gaps} between failures, where chance alone would "
            f"give about {number(found.expected_signals, 2)}."
        )
        yield "System", "Date" if clock.origin else "At age", "Gap", "For the trend"
        for system, age, gap, direction in signals[-MOST_SIGNALS:]:
            yield system, clock.date(age) or given(age), number(gap), _DIRECTIONS[direction]
    else:
        yield f"No signals in {gaps} between failures."
    if found.n_ties:
        yield (
            f"Not counted as signals: {count(found.n_ties, 'tie')}, where a failure has the same "
            "time as the one before. Unless the times were rounded, look for a common cause."
        )
    if len(signals) > MOST_SIGNALS:
        yield f"These are the {MOST_SIGNALS} at the greatest ages."


def _formula(result: AnalysisResult) -> str:
    whose = "the system" if result.data.n_systems == 1 else "with no covariates, each system"
    return (
        f"By maximum likelihood, {whose} expects λ·t^β = (t/θ)^β failures by age t, where β = "
        f"{number(result.beta, 4)}, λ = {number(result.lambda_, 4)} and θ = "
        f"{number(result.theta, 4)}."
    )


def alternative(result: AnalysisResult) -> Lines:
    """Set the second estimator's figures beside the MLE's."""
    mle = result.answer
    if other := result.alternative:
        yield f"For the plain power law. In Python, the second estimator is {other.model}."
        yield "", ESTIMATORS["mle"], ESTIMATORS[other.estimator]
        yield "β", bounded(mle.beta, landmark=1), bounded(other.beta, landmark=1)
        yield "MTBF", bounded(mle.mtbf), bounded(other.mtbf)
        if mle.mission and other.reliability:
            chances = mle.mission.reliability, other.reliability
            yield "Reliability", *(bounded(chance, landmark=1) for chance in chances)


def comparison(result: AnalysisResult) -> Lines:
    """Rank the estimators, and name the best only if it leads the MLE clearly."""
    if (found := result.comparison) is None:
        return
    best, scores = found.estimators[0], {x.estimator: x.log_score for x in found.estimators}
    if "mle" in scores and (best.log_score - scores["mle"]) * found.n_forecasts < CLEAR_LEAD:
        yield "None forecast clearly better than maximum likelihood."
    else:
        yield f"{ESTIMATORS[best.estimator]} forecast best."
    yield (
        f"A higher score is better. It is the mean log-likelihood of "
        f"{count(found.n_forecasts, 'forecast')}, {_METHODS[found.method]}."
    )
    yield "Estimator", "β", "MTBF", "Score"
    for name, beta, mtbf, log_score in found.estimators:
        yield ESTIMATORS[name], number(beta), number(mtbf), number(log_score, 4)
