"""The plain power law: its figures, its tests, its control chart and its covariates."""

import warnings

from plpkit._data import FailureData
from plpkit._models.power_law.newton import PLPNewton
from plpkit._report.checks import TESTS, require_exact_times, speaks_against
from plpkit._report.numbers import bounded, given, number, pvalue
from plpkit._report.outline import Lines
from plpkit._report.schema import AnalysisResult, Chart, Covariates, Signal
from plpkit._report.topics.now import Now, clock_of, effects_of, is_plain, is_pooled
from plpkit._utils.text import count
from plpkit.stats._control_chart import ControlChart

MOST_SIGNALS = 10
_DIRECTIONS = {"worse": "too short", "better": "too long"}


def tell_covariates(result: AnalysisResult) -> Lines:
    """Give the effect of each covariate, by the recommended model if that has them."""
    if effects := result.recommended.effects:
        yield "The answer above allows for these."
    elif result.covariates and (effects := result.covariates.effects):
        yield "These are from a plain power law, which takes the systems as otherwise alike."
    else:
        return
    yield "One unit more of", "Multiplies the rate by", "Effect"
    for name, rate in effects:
        way = "fewer failures" if rate.high < 1 else "more failures" if rate.low > 1 else "unclear"
        yield name, bounded(rate, landmark=1), way


def find_effects(data: FailureData, level: float) -> Covariates:
    """Fit with the covariates, and return their rate ratios with Wald bounds."""
    model = PLPNewton().fit(data)
    beta = Now(model, level).beta()
    return Covariates(beta.trend, beta, effects_of(model, level))


def fit_chart(data: FailureData) -> ControlChart:
    """Chart the gaps against the fitted trend."""
    require_exact_times(data)
    with warnings.catch_warnings():
        # The result counts the ties, and does not call them signals as this warning does.
        warnings.filterwarnings("ignore", r"\d+ tied failure")
        return ControlChart().fit(data)


def find_signals(chart: ControlChart, data: FailureData) -> Chart:
    """List the signals in order of age. A tie always signals, if only through rounding."""
    points = chart.to_frame()
    is_tie = points["stop"] == points["start"]
    flagged = points[(points["signal"] != 0) & ~is_tie].sort_values("stop", kind="stable")
    rows = flagged[["system", "start", "stop", "direction"]].itertuples(index=False)
    signals = [
        Signal(str(system) if data.n_systems > 1 else None, stop, stop - start, direction)
        for system, start, stop, direction in rows
    ]
    return Chart(len(points), int(is_tie.sum()), len(points) * chart.alpha, signals)


def tell_figures(result: AnalysisResult) -> Lines:
    """Give the MLE on all the data, unless the page has it already, or it is of no use."""
    answer, fit, n_systems = result.answer, result.checks.fit, result.data.n_systems
    is_rejected = fit and speaks_against(fit.pvalue, n_systems) and not is_plain(result)
    if not answer or result.handbook or is_pooled(result) or (is_rejected and not answer.target):
        return
    if result.recommended.mtbf is None:
        yield "These take each system to stop at its last failure."
    elif not is_plain(result):
        whose = " per system, by each one's own age," * (n_systems > 1)
        yield (
            f"For contracts that ask for them: β = {bounded(answer.beta, landmark=1)}, and the "
            f"MTBF{whose} is {bounded(answer.mtbf, result.data.unit)}."
        )
    whose = "the system" if n_systems == 1 else "with no covariates, each system"
    yield (
        f"By maximum likelihood, {whose} expects λ·t^β = (t/θ)^β failures by age t, where β = "
        f"{number(result.beta, 4)}, λ = {number(result.lambda_, 4)} and θ = "
        f"{number(result.theta, 4)}."
    )


def tell_tests(result: AnalysisResult) -> Lines:
    """Give the outcome of each test that was run."""
    checks = result.recommended.checks
    n_systems = 1 if is_pooled(result) else result.data.n_systems
    for check, fault in [
        (checks.fit, "of a poor fit"),
        (checks.common_beta, "that β differs by system"),
        (checks.common_rate, "that some systems fail more often"),
    ]:
        if check:
            strength = "A clear" if speaks_against(check.pvalue, n_systems) else "A weak"
            sign = "No" if check.passed else strength
            yield f"{sign} sign {fault} ({TESTS[check.test]} test, {pvalue(check.pvalue)})."


def tell_change(result: AnalysisResult) -> Lines:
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


def tell_chart(result: AnalysisResult) -> Lines:
    """List the latest signals, and say how many chance would give."""
    if (found := result.chart) is None:
        return
    gaps, signals, clock = count(found.n_points, "gap"), found.signals, clock_of(result)
    if signals:
        yield (
            f"{count(len(signals), 'signal')} in {gaps} between failures, where chance alone would "
            f"give about {number(found.expected_signals, 2)}."
        )
        yield "Date" if clock.origin else "At age", "Gap", "For the trend"
        for _, age, gap, direction in signals[-MOST_SIGNALS:]:
            yield clock.date(age) or given(age), number(gap), _DIRECTIONS[direction]
    else:
        yield f"No signals in {gaps} between failures."
    if found.n_ties:
        yield (
            f"Not counted as signals: {count(found.n_ties, 'tie')}, where a failure has the same "
            "time as the one before. Unless the times were rounded, look for a common cause."
        )
    if len(signals) > MOST_SIGNALS:
        yield f"These are the {MOST_SIGNALS} at the greatest ages."
