"""What depends on the log alone, and so outlasts a change of question."""

from functools import cached_property

from plpkit._batch.attempts import FIT_ERRORS
from plpkit._data import FailureData
from plpkit._estimators import PLPMLE
from plpkit._report.journal import Journal
from plpkit._report.log import Log
from plpkit._report.parts.answer import Now
from plpkit._report.parts.change import find_change
from plpkit._report.parts.chart import fit_chart
from plpkit._report.parts.checks import run_checks
from plpkit._report.parts.choice import Choice, choose, fit_named
from plpkit._report.parts.data import after, without_covariates
from plpkit._report.parts.estimators import find_comparison
from plpkit._report.parts.findings import find_faults, find_missing_ends, without_repeats
from plpkit._report.parts.recommended import CONDITIONAL, find_backtest, usual_covariates
from plpkit._report.parts.rounding import as_counts
from plpkit._report.result import Backtest, Change, Comparison, Finding
from plpkit._report.settings import Settings
from plpkit._utils.progress import step
from plpkit.stats._control_chart import ControlChart

_LOOK_LIKE_A_CHANGE = {
    "no_ends": "Missing ends would pass for one.",
    "rounded": "Rounded times would pass for one.",
    "working_days": "The working week would pass for one.",
}


class Study:
    """A log that has been checked, with the plain power law and the model picked for it."""

    def __init__(self, log: Log, model: str = "auto", pool: str | None = None) -> None:
        self.log, self.journal = log, Journal()
        self.data = data = without_covariates(log.data)
        self.findings: list[Finding] = []
        self.merged: FailureData | None = None  # without quick repeats, if there are any
        self._comparisons: dict[str, tuple[Comparison | None, Journal]] = {}
        for doubt in log.doubts:
            self.journal.note("reading", doubt)
        try:
            with self.journal.listening("answer"):
                self.plain = PLPMLE().fit(data)
        except FIT_ERRORS as error:
            raise ValueError(f"The power law cannot be fitted to these data. {error}") from error

        is_classed = data._fixes is not None and not data.is_grouped
        self.is_pooled = data.n_systems > 1 and pool != "none" and bool(pool or is_classed)
        self.is_growth_test = is_classed and (self.is_pooled or data.n_systems == 1)
        self.prepared = data.pooled(pool or "auto") if self.is_pooled else log.data
        step("looking for faults in the log")
        seen, fit = self._examine()
        step("checking the power law")
        self.change = self.journal.attempt("change", self._find_change)
        self.since = after(data, self.change.age) if self.change and self.change.age else None
        self.checks = self.own_checks = run_checks(self.plain, data, self.since, self.journal)
        if seen is not log.data:
            self.own_checks = run_checks(fit, seen, None, Journal())
        self.chart = self.journal.attempt("chart", self._fit_chart)
        step("picking a model")
        with self.journal.listening("recommended"):
            self.choice = self._choose(model, seen, fit)

    @property
    def kinds(self) -> set[str]:
        """The kinds of the findings."""
        return {finding.kind for finding in self.findings}

    @cached_property
    def backtest(self) -> Backtest | None:
        """How the chosen model would have done on this log."""
        return find_backtest(self.choice)

    def compare(self, settings: Settings) -> tuple[Comparison | None, Journal]:
        """Rank the estimators, once for each choice of the Bayesian one."""
        if (key := repr(settings.bayes)) not in self._comparisons:
            journal = Journal()
            found = journal.attempt("comparison", find_comparison, self.data, settings, journal)
            self._comparisons[key] = found, journal
        return self._comparisons[key]

    def _examine(self) -> tuple[FailureData, PLPMLE]:
        """Record the findings; return the data that a model should see, and their plain fit."""
        seen = self.prepared
        if ends := find_missing_ends(self.data):
            self.findings.append(ends)
        if "no_ends" not in self.kinds and (counted := as_counts(seen)):
            self.findings.append(counted[0])
            seen = counted[1]
        bare, fit = without_covariates(seen), self.plain
        with Journal().listening("findings"):
            fit = fit if seen is self.log.data else PLPMLE().fit(bare)
            if "no_ends" not in self.kinds:
                self.findings += find_faults(bare, fit)
            if "repeats" in self.kinds:
                self.merged = without_repeats(bare, fit)
        return seen, fit

    def _find_change(self) -> Change:
        for kind in self.kinds & _LOOK_LIKE_A_CHANGE.keys():
            raise ValueError(_LOOK_LIKE_A_CHANGE[kind])
        # Quick repeats must not be what makes a change significant.
        found = find_change(self.merged) if self.merged and not self.is_pooled else None
        return found if found and found.age is None else find_change(self.data)

    def _fit_chart(self) -> ControlChart:
        if "working_days" in self.kinds:
            raise ValueError("It would take weekends for signals.")
        return fit_chart(self.data)

    def _choose(self, model: str, seen: FailureData, fit: PLPMLE) -> Choice:
        if model != "auto":
            return fit_named(model, seen, "You asked for it.")
        if "no_ends" in self.kinds and not self.is_pooled:
            reason = "Its β does not depend on when observation ended, which the log does not say."
            return Choice(CONDITIONAL, reason, self.plain, self.data)
        plain = Choice("power_law", "", fit, without_covariates(seen))
        if self.is_pooled or self.is_growth_test:
            reason = (
                "A growth test is judged by it, on the total time on test, as in MIL-HDBK-189C."
            )
            return plain._replace(reason=reason)
        choice = choose(seen, plain, self.kinds, self.own_checks, self.change)
        now = Now(choice.model, 0.99, covariates=usual_covariates(choice.data))
        if Journal().attempt("mtbf", now.mtbf) is None:
            reason = "Another model fits better, but can give no bounds on these data."
            return plain._replace(reason=reason)
        return choice
