"""Say what the tests, the search for a change and the control chart found."""

from plpkit._report.document import Table
from plpkit._report.result import Check, Result
from plpkit._report.wording.figures import count, given, number, pvalue, with_unit

MOST_SIGNALS = 10
_TESTS = {
    "cramer_von_mises": "Cramér-von Mises",
    "chi_square": "χ²",
    "bartlett": "Bartlett",
    "dispersion": "dispersion",
}
_DIRECTIONS = {"worse": "too short", "better": "too long"}


def tests(result: Result) -> list[str]:
    """Give the outcome of each test that was run."""
    checks = result.checks
    return [
        *_test(checks.fit, "No sign of a poor fit", "The power law fits poorly"),
        *_test(
            checks.last_phase_fit,
            "No sign of a poor fit since the change",
            "It fits poorly since the change",
        ),
        *_test(checks.common_beta, "No sign that β differs by system", "β differs by system"),
        *_test(
            checks.common_rate,
            "No sign that some systems fail more often",
            "Some systems fail more often than others",
        ),
    ]


def change(result: Result) -> list[str]:
    """Say whether the log has two phases, and how to model them."""
    if (found := result.change) is None:
        return []
    if found.age is None:
        return [f"No sign of a change ({pvalue(found.pvalue)})."]
    moved = "rose" if found.direction == "worse" else "fell"
    return [
        f"Yes, at about age {with_unit(given(found.age), result.data.unit)} "
        f"({pvalue(found.pvalue)}), where the failure rate {moved}. "
        "Look for a change of design, use or reporting there.",
        "To fit both phases as one curve, use plpkit.PLPPiecewise in Python.",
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
    header = ["System", "At age", "Gap", "For the trend"]
    rows = [
        [each.system or "", given(each.age), given(each.gap), _DIRECTIONS[each.direction]]
        for each in signals[-MOST_SIGNALS:]
    ]
    first = 1 if result.data.n_systems == 1 else 0
    return sentences, Table(header[first:], [row[first:] for row in rows])


def _test(check: Check | None, passed: str, failed: str) -> list[str]:
    if check is None:
        return []
    verdict = passed if check.passed else failed
    return [f"{verdict} ({_TESTS[check.test]} test, {pvalue(check.pvalue)})."]
