"""Say how far the answer depends on the estimator."""

from plpkit._report.questions import ESTIMATORS
from plpkit._report.schema import Comparison, Result
from plpkit._report.words.numbers import bounded, number
from plpkit._report.words.outline import Table
from plpkit._utils.text import count

# A lead of less than this in total log score is customarily taken as weak evidence.
CLEAR_LEAD = 2.0
_METHODS = {
    "one_step": "each from the log before it",
    "blocks": "made in blocks from the log before them, to save time on a long log",
}


def alternative(result: Result) -> tuple[list[str], Table | None]:
    """Set the second estimator's figures beside the MLE's."""
    if (other := result.alternative) is None:
        return [], None
    mle = result.answer
    rows = [
        ["β", bounded(mle.beta, landmark=1), bounded(other.beta, landmark=1)],
        ["MTBF", bounded(mle.mtbf), bounded(other.mtbf)],
    ]
    if mle.mission and other.reliability:
        chances = mle.mission.reliability, other.reliability
        rows.append(["Reliability", *(bounded(chance, landmark=1) for chance in chances)])
    header = ["", ESTIMATORS["mle"], ESTIMATORS[other.estimator]]
    return [f"For the plain power law. In Python, the second estimator is {other.model}."], Table(
        header, rows
    )


def comparison(result: Result) -> tuple[list[str], Table | None]:
    """Rank the estimators, without making much of a small lead."""
    if (found := result.comparison) is None:
        return [], None
    sentences = [
        _verdict(found),
        f"A higher score is better. It is the mean log-likelihood of "
        f"{count(found.n_forecasts, 'forecast')}, {_METHODS[found.method]}.",
    ]
    rows = [
        [
            ESTIMATORS[each.estimator],
            number(each.beta),
            number(each.mtbf),
            number(each.log_score, 4),
        ]
        for each in found.estimators
    ]
    return sentences, Table(["Estimator", "β", "MTBF", "Score"], rows)


def _verdict(found: Comparison) -> str:
    best = found.estimators[0]
    scores = {each.estimator: each.log_score for each in found.estimators}
    if "mle" in scores and (best.log_score - scores["mle"]) * found.n_forecasts < CLEAR_LEAD:
        return "None forecast clearly better than maximum likelihood."
    return f"{ESTIMATORS[best.estimator]} forecast best."
