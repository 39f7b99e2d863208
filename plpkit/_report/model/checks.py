"""Whether one power law describes the data: its shape, and the likeness of a fleet's systems."""

from collections.abc import Callable

from plpkit import stats
from plpkit._data import FailureData
from plpkit._data.facts import n_tied
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._report.reading.extent import require_exact_times
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Change, Check, Checks, Direction
from plpkit.stats._results import Result

SIGNIFICANCE, STRICT = 0.05, 0.01
# With fewer, the search has no break to try, and its p-value of 1 would read as reassurance.
LEAST_FOR_A_CHANGE = 9


def speaks_against(pvalue: float, n_systems: int) -> bool:
    """Tell whether a test counts against the power law. A fleet has more, so each must say more."""
    return pvalue <= (SIGNIFICANCE if n_systems == 1 else STRICT)


def run_checks(data: FailureData, last_phase: FailureData | None, remarks: Remarks) -> Checks:
    """Run the tests that suit the data."""

    def run(part: str, name: str, test: Callable[..., Result], *args: object) -> Check | None:
        outcome = remarks.attempt(f"checks.{part}", test, *args)
        if outcome is None:
            return None
        return Check(name, outcome.statistic, outcome.pvalue, outcome.pvalue > SIGNIFICANCE)

    def test_fit(part: str, log: FailureData) -> Check | None:
        if log.is_grouped:
            return run(part, "chi_square", stats.chi_square_test, log)
        return run(part, "cramer_von_mises", stats.cramer_von_mises, log)

    fits = test_fit("fit", data), test_fit("last_phase_fit", last_phase) if last_phase else None
    if data.n_systems == 1:
        return Checks(*fits, None, None)
    return Checks(
        *fits,
        run("common_beta", "bartlett", stats.common_shape_test, data),
        run("common_rate", "dispersion", stats.common_rate_test, data),
    )


def find_change(data: FailureData) -> Change:
    """Search for one age at which β changes."""
    require_exact_times(data)
    if data.n_failures < LEAST_FOR_A_CHANGE:
        raise ValueError(f"It needs at least {LEAST_FOR_A_CHANGE} failures.")
    if n_tied(data) >= max(5, 0.05 * data.n_failures):
        raise ValueError("So many failures tie that rounding would pass for one.")
    model = PLPPiecewise(alpha=SIGNIFICANCE).fit(data)
    assert model.pvalue_ is not None
    if len(model.breaks_) == 0:
        return Change(model.pvalue_, None, None, None)
    earlier, later = model.betas_.tolist()
    direction: Direction = "worse" if later > earlier else "better"
    return Change(model.pvalue_, model.breaks_.item(), direction, float(model.mtbf(data.end)))
