"""Check a failure log and pick its model: the work that no question bears on."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, cast

from plpkit import stats
from plpkit._base.estimator import SpellRegressor
from plpkit._data import FailureData, facts
from plpkit._data.facts import Outages, repair_costs
from plpkit._models.drift.estimator import PLPDrift
from plpkit._models.forecaster.estimator import PLPForecaster
from plpkit._models.frailty.estimator import PLPFrailty
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._models.nhpp.estimator import NHPP
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.newton import PLPNewton
from plpkit._report import checks
from plpkit._report.inputs import Log, Settings
from plpkit._report.remarks import Remarks, quietly
from plpkit._report.schema import Backtest, Change, Checks, Finding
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
        run = partial(backtest, self.model, self.data, scores=True)
        if self.data.n_failures not in _BACKTESTED or (table := quietly(run)) is None:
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
    found = quietly(fit_named, "imperfect_repair", data, why)
    lead = min(plain.model.aic_, forecaster.model.aic_) - found.model.aic_ if found else -math.inf
    suits = not data.covariate_names and data.n_failures >= FEW_FAILURES
    return found if suits and lead > CLEAR else None, lead


def choose(forecaster: Choice, other: Choice | None) -> Choice:
    """Return the other model, if there is one, or else the forecaster.

    The other is not taken if it missed twice on the log's own past, unless the forecaster scored
    twice as badly there: the windows overlap, so two narrow misses come by chance.
    """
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
    read, or pooled. If no power law fits, `plain` is None, and there is only the `choice`.
    """

    def __init__(self, log: Log, settings: Settings | None = None) -> None:
        self._settings = settings = settings or Settings()
        self.log = log = log if settings.as_of is None else log.as_of(settings.as_of)
        self.remarks, model, pool = Remarks(), settings.model, settings.pool
        self.data = data = facts.without_covariates(log.data)
        self._kept: dict[Any, tuple[Any, Remarks]] = {}
        for doubt in log.doubts:
            self.remarks.note("reading", doubt)
        is_classed = facts.fixes_of(data) is not None and not data.is_grouped
        self.is_pooled = data.n_systems > 1 and pool != "none" and bool(pool or is_classed)
        self.is_growth_test = is_classed and (self.is_pooled or data.n_systems == 1)
        self.seen = data.pooled(pool or "auto") if self.is_pooled else log.data
        self.findings: list[Finding] = []
        self.change: Change | None = None
        self.plain: PLPMLE | None = self.remarks.attempt("answer", PLPMLE().fit, data)
        if self.plain is None:
            self._do_without(model)
            return
        step("looking for faults in the log")
        self._examine(self.plain)
        step("checking the power law")
        if self.lacks_ends:
            self.remarks.skip("change", "Missing ends would pass for one.")
        else:
            self.change = self.remarks.attempt("change", checks.find_change, data)
        age = self.change and self.change.age
        self.since = facts.after(data, age) if age else None
        self.checks = self.own_checks = checks.run_checks(data, self.since, self.remarks)
        if self.is_pooled:
            self.own_checks = checks.run_checks(self.seen, None, Remarks())
        step("picking a model")
        if (choice := self.remarks.attempt("recommended", self._choose, model)) is None:
            raise ValueError(self.remarks.skipped[-1].text)
        self.choice = choice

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
        """The curves with finitely many faults that can be fitted, if the log may have such."""
        data = self.seen
        if data.n_systems > 1 or data.n_failures < FEW_FAILURES or self.is_growth_test:
            return []
        fits = (quietly(fit_named, name, data) for name in FINITE_CURVES)
        return [fit for fit in fits if fit]

    def _do_without(self, name: str) -> None:
        """Take the model that was asked for, or a demonstration's constant rate; or else refuse."""
        if name == "auto" and self._settings.target_mtbf and self.data.n_failures < 2:
            name = "constant"
        why, cause = "No power law can be fitted to these data.", self.remarks.skipped[-1].text
        found = quietly(fit_named, name, self.seen, why)
        if not (found or name == "constant"):
            raise ValueError(
                f"The power law cannot be fitted to these data. {cause} To judge a demonstration "
                "at a constant rate, set model to constant."
            )
        self.checks = self.own_checks = Checks()
        self.choice = found or Choice(name, why, NHPP(), self.seen)
        self.forecaster = cast(PLPForecaster, self.choice.model) if name == "forecaster" else None

    def _examine(self, plain: PLPMLE) -> None:
        """Set the findings, the spacing of the gaps, and `seen_plain`: the power law on `seen`."""
        ends, bare = checks.find_missing_ends(self.data), facts.without_covariates(self.seen)
        self.findings += [ends] if ends else []
        self.lacks_ends = bool(ends and ends.kind == "no_ends")
        with Remarks().listening("findings"):
            self.seen_plain = PLPMLE().fit(bare) if self.is_pooled else plain
            some = facts.some_systems(bare, _MOST_GAPS)
            gaps = None if self.lacks_ends else quietly(stats.gap_test, some)
            self._spacing = gaps.direction if gaps and gaps.pvalue <= checks.STRICT else None
            if not self.lacks_ends:
                self.findings += checks.find_faults(bare, self.seen_plain)

    def _choose(self, name: str) -> Choice:
        def fit(*changes: Any) -> Choice | None:
            return quietly(fit_named, "forecaster", self.seen, _FORECASTER, changes)

        # A change that it cannot place is explained where that change is tested.
        found = (self._settings.changed is not None and fit(self._settings.changed)) or fit()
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
            model = quietly(PLPMLE(unbiased=True).fit, self.data) or plain.model
            return Choice(CONDITIONAL, reason, model, self.data)
        if self.is_pooled or self.is_growth_test or self._is_a_test():
            if self._spacing == "clustered":
                self.remarks.note("caution", "Failures come in bursts: the bounds are too narrow.")
            return for_a_growth_test(plain)
        if not (found and self.forecaster):
            return plain._replace(reason="The data are too few for any other.").backtested()
        if self._passes() and finds_little(self.forecaster, plain):
            why = "It passes its checks" if self.checks.fit else "No check that ran rejects it"
            plain = plain._replace(reason=f"{why}, and a model that may move adds little.")
            return choose(found, renewal or plain)
        return choose(found, renewal)

    def _is_a_test(self) -> bool:
        """Tell a test with a goal from a release, and from a machine whose dated log moves."""
        data = self.seen
        is_plain = data.n_systems == 1 and not (data.covariate_names or facts.n_preventive(data))
        is_steady = not facts.is_dated(data) or self._passes()
        return bool(self._settings.target_mtbf) and is_plain and is_steady and not self.runs_out

    @cached_property
    def runs_out(self) -> bool:
        """Whether a curve of finite faults leads by far, in a log that is not one of repairs."""
        data = self.seen
        if Outages.of(data) or repair_costs(data) is not None or facts.n_preventive(data):
            return False
        # Bursts with a quiet end also flatten a curve, but the forecaster fits those better.
        least = min(self.seen_plain.aic_ - 2 * CLEAR, (self.forecaster or self.seen_plain).aic_)
        return any(x.model.aic_ < least for x in self.finite_curves)

    def _passes(self) -> bool:
        ran, n_systems = self.checks, self.data.n_systems
        tests = ran.fit, ran.common_beta, self.change
        if any(test and checks.speaks_against(test.pvalue, n_systems) for test in tests):
            return False
        differ = ran.common_rate and not ran.common_rate.passed
        # Times that were rounded bias the power law. The forecaster counts them by period.
        is_rounded = facts.n_tied(self.data) > max(FEW_FAILURES, self.data.n_failures / 5)
        return not (differ or is_rounded or self._spacing == "clustered")
