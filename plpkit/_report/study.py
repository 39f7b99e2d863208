"""Check a failure log and pick its model: the work that no question bears on."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

from plpkit import stats
from plpkit._base.estimator import SpellRegressor
from plpkit._batch.attempts import FIT_ERRORS
from plpkit._data import FailureData, facts
from plpkit._models.drift.estimator import PLPDrift
from plpkit._models.forecaster.estimator import PLPForecaster
from plpkit._models.frailty.estimator import PLPFrailty
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._models.nhpp.estimator import NHPP
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.newton import PLPNewton
from plpkit._report.checks import (
    STRICT,
    find_change,
    find_faults,
    find_missing_ends,
    run_checks,
    speaks_against,
)
from plpkit._report.inputs import Log
from plpkit._report.remarks import Remarks, in_plain_words
from plpkit._report.schema import Backtest, Finding
from plpkit._utils.progress import step
from plpkit.model_selection import backtest

CONDITIONAL = "conditional"
FINITE_CURVES = ("goel_okumoto", "s_shaped")
FEW_FAILURES = 10
CLEAR = 4.0  # a lead in AIC
# The forecaster finds little if its MTBF is this near the power law's, and no part is this likely.
NEAR, LIKELY = 1.25, 0.6
_BACKTESTED = range(FEW_FAILURES, 50_000)
T = TypeVar("T")

_MOST_GAPS = 100_000  # enough to show a spread that is 1% from a Poisson process's
_FORECASTER = "It allows for a rate that moves, for bursts and seasons, and for unlike systems."


class Choice(NamedTuple):
    """A fitted model, its training data, why it was picked, and its backtest."""

    name: str
    reason: str
    model: SpellRegressor
    data: FailureData
    record: Backtest | None = None

    def backtested(self) -> "Choice":
        """Add the backtest, unless the log is too short or too long for one."""
        if self.data.n_failures not in _BACKTESTED:
            return self
        table = Remarks().attempt("backtest", backtest, self.model, self.data, scores=True)
        if table is None:
            return self
        table = table.dropna(subset="expected")
        n_held = int(table["observed"].between(table["low"], table["high"]).sum())
        scores = table[["score", "recent_rate_score"]].mean().tolist()
        return self._replace(record=Backtest(n_held, len(table), *scores))


def fit_named(name: str, data: FailureData, reason: str = "", changes: Any = ()) -> Choice:
    """Fit one of the `MODELS`, with the covariates if it takes any."""
    model = {
        "power_law": PLPNewton() if data.covariate_names else PLPMLE(),
        "forecaster": PLPForecaster(changes=changes),
        "frailty": PLPFrailty(),
        "drift": PLPDrift(),
        "imperfect_repair": PLPImperfectRepair(),
        "piecewise": PLPPiecewise(),
    }.get(name) or NHPP(name)
    if name not in ("power_law", "forecaster", "frailty"):
        data = facts.without_covariates(data)
    return Choice(name, reason, model.fit(data), data)


def for_a_growth_test(plain: Choice) -> Choice:
    """Return MIL-HDBK-189C's model: the power law, or a constant rate if nothing was fixed."""
    if facts.fixes_of(plain.data) and not facts.is_fixed_on_the_way(plain.data):
        why = "Nothing was fixed during the test, so its MTBF is the time over the failures."
        return fit_named("constant", plain.data, why).backtested()
    why = "A growth test is judged by it, on the total time on test, as in MIL-HDBK-189C."
    return plain._replace(reason=why).backtested()


def try_renewal(forecaster: Choice, plain: Choice) -> tuple[Choice | None, float]:
    """Return imperfect repair if it clearly fits best and suits the log; and its lead in AIC."""
    data = forecaster.data
    why = "The gaps are too regular for chance: repairs renew the system, wholly or in part."
    found = Remarks().attempt("choice", fit_named, "imperfect_repair", data, why)
    lead = min(plain.model.aic_, forecaster.model.aic_) - found.model.aic_ if found else -math.inf
    suits = not data.covariate_names and data.n_failures >= FEW_FAILURES
    return found if suits and lead > CLEAR else None, lead


def choose(forecaster: Choice, plain: Choice, renewal: Choice | None, *, will_do: bool) -> Choice:
    """Return the forecaster, unless repairs renew or the power law will do.

    Neither of those is taken if it missed twice on the log's own past, unless the forecaster scored
    twice as badly there: the windows overlap, so two narrow misses come by chance.
    """
    why = "It passes its checks, and a model that may move adds little."
    other = renewal or (plain._replace(reason=why) if will_do else None)
    if other is None:
        return forecaster.backtested()
    record = (other := other.backtested()).record
    if record is None or record.n_forecasts - record.n_held < 2:
        return other
    rival = (forecaster := forecaster.backtested()).record
    return other if rival and rival.score > 2 * record.score else forecaster


def finds_little(model: PLPForecaster, plain: Choice) -> bool:
    """Tell whether the forecaster says much the same as the power law."""
    if model.covariate_names_:
        return False
    end = plain.data.end
    is_near = abs(math.log(model.mtbf(end) / plain.model.mtbf(end))) < math.log(NEAR)
    # With so few failures, the two differ by the forecaster's priors alone.
    return model.parts_.max() < LIKELY and (is_near or plain.data.n_failures < FEW_FAILURES)


class Study:
    """A log that has been checked, with the plain power law and the model picked for it.

    `data` and `plain` leave out the covariates. `seen` is what a model is given: the log as it was
    read, or pooled.
    """

    def __init__(
        self, log: Log, model: str = "auto", pool: str | None = None, changed: Any = None
    ) -> None:
        self.log, self.remarks, self._changed = log, Remarks(), changed
        self.data = data = facts.without_covariates(log.data)
        self._kept: dict[Any, tuple[Any, Remarks]] = {}
        for doubt in log.doubts:
            self.remarks.note("reading", doubt)
        try:
            with self.remarks.listening("answer"):
                self.plain = PLPMLE().fit(data)
        except FIT_ERRORS as error:
            cause = in_plain_words(str(error))
            raise ValueError(f"The power law cannot be fitted to these data. {cause}") from error

        is_classed = facts.fixes_of(data) is not None and not data.is_grouped
        self.is_pooled = data.n_systems > 1 and pool != "none" and bool(pool or is_classed)
        self.is_growth_test = is_classed and (self.is_pooled or data.n_systems == 1)
        self.seen = data.pooled(pool or "auto") if self.is_pooled else log.data
        step("looking for faults in the log")
        self._examine()
        step("checking the power law")
        self.change = None
        if self.lacks_ends:
            self.remarks.skip("change", "Missing ends would pass for one.")
        else:
            self.change = self.remarks.attempt("change", find_change, data)
        age = self.change and self.change.age
        self.since = facts.after(data, age) if age else None
        self.checks = run_checks(data, self.since, self.remarks)
        self.own_checks = run_checks(self.seen, None, Remarks()) if self.is_pooled else self.checks
        step("picking a model")
        try:
            with self.remarks.listening("recommended"):
                self.choice = self._choose(model)
        except FIT_ERRORS as error:
            raise ValueError(in_plain_words(str(error))) from error

    def once(
        self, remarks: Remarks, part: str, compute: Callable[[Remarks], T], *key: object
    ) -> T | None:
        """Attempt a slow part once for each `key`, and add its remarks every time."""
        if (part, key) not in self._kept:
            own = Remarks()
            self._kept[part, key] = own.attempt(part, compute, own), own
        found, own = self._kept[part, key]
        remarks.include(own)
        return found

    @cached_property
    def finite_curves(self) -> list[Choice]:
        """Those of the curves with finitely many faults that can be fitted to the chosen data."""
        fits = (Remarks().attempt("", fit_named, name, self.choice.data) for name in FINITE_CURVES)
        return [fit for fit in fits if fit]

    def _examine(self) -> None:
        """Set the findings, the spacing of the gaps, and `seen_plain`: the power law on `seen`."""
        ends, bare = find_missing_ends(self.data), facts.without_covariates(self.seen)
        self.findings = [ends] if ends else []
        self.lacks_ends = bool(ends and ends.kind == "no_ends")
        with Remarks().listening("findings"):
            self.seen_plain = PLPMLE().fit(bare) if self.is_pooled else self.plain
            some = facts.some_systems(bare, _MOST_GAPS)
            gaps = None if self.lacks_ends else Remarks().attempt("", stats.gap_test, some)
            self._spacing = gaps.direction if gaps and gaps.pvalue <= STRICT else None
            if not self.lacks_ends:
                self.findings += find_faults(bare, self.seen_plain)

    def _choose(self, name: str) -> Choice:
        def fit(*changes: Any) -> Choice | None:
            return Remarks().attempt("", fit_named, "forecaster", self.seen, _FORECASTER, changes)

        # A change that it cannot place is explained where that change is tested.
        found = (self._changed is not None and fit(self._changed)) or fit()
        self.forecaster = cast(PLPForecaster, found.model) if found else None
        plain = Choice("power_law", "", self.seen_plain, facts.without_covariates(self.seen))
        renewal = None
        if found and self._spacing == "regular" and not facts.n_preventive(self.seen):
            renewal, lead = try_renewal(found, plain)
            if lead > -CLEAR:  # or else it is rounding, or a calendar, that spaces them
                self.findings.append(Finding("regular", self.seen.n_failures))
        if name != "auto":
            asked = found if found and name == "forecaster" else fit_named(name, self.seen)
            return asked._replace(reason="You asked for it.").backtested()
        if self.lacks_ends and not self.is_pooled:
            reason = "Its β does not depend on when observation ended, which the log does not say."
            model = Remarks().attempt("", PLPMLE(unbiased=True).fit, self.data) or self.plain
            return Choice(CONDITIONAL, reason, model, self.data)
        if self.is_pooled or self.is_growth_test:
            return for_a_growth_test(plain)
        if not (found and self.forecaster):
            return plain._replace(reason="The data are too few for any other.").backtested()
        will_do = self._passes() and finds_little(self.forecaster, plain)
        return choose(found, plain, renewal, will_do=will_do)

    def _passes(self) -> bool:
        checks, n_systems = self.checks, self.data.n_systems
        tests = checks.fit, checks.common_beta, self.change
        if any(test and speaks_against(test.pvalue, n_systems) for test in tests):
            return False
        differ = checks.common_rate and not checks.common_rate.passed
        # Times that were rounded bias the power law. The forecaster counts them by period.
        is_rounded = facts.n_tied(self.data) > max(FEW_FAILURES, self.data.n_failures / 5)
        return not (differ or is_rounded or self._spacing == "clustered")
