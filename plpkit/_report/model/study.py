"""What depends on the log alone, and so outlasts a change of question."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from plpkit import stats
from plpkit._batch.attempts import FIT_ERRORS
from plpkit._data import facts
from plpkit._models.forecaster.estimator import PLPForecaster
from plpkit._models.power_law.mle import PLPMLE
from plpkit._report.model import choice
from plpkit._report.model.checks import STRICT, find_change, run_checks, speaks_against
from plpkit._report.model.choice import CONDITIONAL, Choice, fit_named
from plpkit._report.reading.findings import find_faults, find_missing_ends
from plpkit._report.reading.source import Log
from plpkit._report.remarks import Remarks, in_plain_words
from plpkit._report.schema import Finding
from plpkit._utils.progress import step

T = TypeVar("T")

_MOST_GAPS = 100_000  # enough to show a spread that is 1% from a Poisson process's
_FORECASTER = "It allows for a rate that moves, for bursts and seasons, and for unlike systems."


class Study:
    """A log that has been checked, with the plain power law and the model picked for it.

    `data` and `plain` leave out the covariates. `seen` is what a model is given: the log as it was
    read, or pooled.
    """

    def __init__(self, log: Log, model: str = "auto", pool: str | None = None) -> None:
        self.log, self.remarks = log, Remarks()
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

    def once(self, key: Any, remarks: Remarks, compute: Callable[[Remarks], T]) -> T:
        """Return a slow answer that few questions bear on, and pass on its remarks."""
        if key not in self._kept:
            self._kept[key] = compute(own := Remarks()), own
        found, own = self._kept[key]
        remarks.include(own)
        return found

    def _examine(self) -> None:
        """Set the findings, and `seen_plain`: the power law on the data as a model sees them."""
        ends, bare = find_missing_ends(self.data), facts.without_covariates(self.seen)
        self.findings = [ends] if ends else []
        self.lacks_ends = bool(ends and ends.kind == "no_ends")
        with Remarks().listening("findings"):
            self.seen_plain = PLPMLE().fit(bare) if self.is_pooled else self.plain
            some = facts.some_systems(bare, _MOST_GAPS)
            self._gaps = None if self.lacks_ends else Remarks().attempt("", stats.gap_test, some)
            if not self.lacks_ends:
                self.findings += find_faults(bare, self.seen_plain)

    def _gaps_are(self, direction: str) -> bool:
        return bool(
            self._gaps and self._gaps.direction == direction and self._gaps.pvalue <= STRICT
        )

    def _choose(self, name: str) -> Choice:
        found = Remarks().attempt("", fit_named, "forecaster", self.seen, _FORECASTER)
        self.forecaster = cast(PLPForecaster, found.model) if found else None
        plain = Choice("power_law", "", self.seen_plain, facts.without_covariates(self.seen))
        renewal = None
        if found and self._gaps_are("regular") and not facts.n_preventive(self.seen):
            renewal, lead = choice.try_renewal(found, plain)
            if lead > -choice.CLEAR:  # or else it is rounding, or a calendar, that spaces them
                self.findings.append(Finding("regular", self.seen.n_failures))
        if name != "auto":
            return fit_named(name, self.seen, "You asked for it.").backtested()
        if self.lacks_ends and not self.is_pooled:
            reason = "Its β does not depend on when observation ended, which the log does not say."
            model = Remarks().attempt("", PLPMLE(unbiased=True).fit, self.data) or self.plain
            return Choice(CONDITIONAL, reason, model, self.data)
        if self.is_pooled or self.is_growth_test:
            return choice.for_a_growth_test(plain)
        if not (found and self.forecaster):
            return plain._replace(reason="The data are too few for any other.").backtested()
        will_do = self._passes() and choice.finds_little(self.forecaster, plain)
        return choice.choose(found, plain, renewal, will_do=will_do)

    def _passes(self) -> bool:
        checks, n_systems = self.checks, self.data.n_systems
        tests = checks.fit, checks.common_beta, self.change
        if any(test and speaks_against(test.pvalue, n_systems) for test in tests):
            return False
        differ = checks.common_rate and not checks.common_rate.passed
        # Times that were rounded bias the power law. The forecaster counts them by period.
        is_rounded = facts.n_tied(self.data) > max(choice.FEW_FAILURES, self.data.n_failures / 5)
        return not (differ or is_rounded or self._gaps_are("clustered"))
