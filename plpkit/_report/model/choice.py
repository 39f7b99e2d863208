"""The model behind the headline: PLPForecaster, but for three cases."""

import math
from typing import NamedTuple

from plpkit._base.estimator import SpellRegressor
from plpkit._data import FailureData, facts
from plpkit._models.drift.estimator import PLPDrift
from plpkit._models.forecaster.estimator import PLPForecaster
from plpkit._models.frailty.estimator import PLPFrailty
from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair
from plpkit._models.nhpp.estimator import NHPP
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.newton import PLPNewton
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Backtest
from plpkit.model_selection import backtest

CONDITIONAL = "conditional"
FEW_FAILURES = 10
CLEAR = 4.0  # a lead in AIC
# The forecaster finds little if its MTBF is this near the power law's, and no part is this likely.
NEAR, LIKELY = 1.25, 0.6
_BACKTESTED = range(FEW_FAILURES, 50_000)


class Choice(NamedTuple):
    """A fitted model, the data that it saw, why it was picked, and how it did on their past."""

    name: str
    reason: str
    model: SpellRegressor
    data: FailureData
    record: Backtest | None = None

    def backtested(self) -> "Choice":
        """Add the record, unless the log is too short or too long for one."""
        if self.data.n_failures not in _BACKTESTED:
            return self
        table = Remarks().attempt("backtest", backtest, self.model, self.data, scores=True)
        if table is None:
            return self
        table = table.dropna(subset="expected")
        n_held = int(table["observed"].between(table["low"], table["high"]).sum())
        scores = table[["score", "recent_rate_score"]].mean().tolist()
        return self._replace(record=Backtest(n_held, len(table), *scores))


def fit_named(name: str, data: FailureData, reason: str = "") -> Choice:
    """Fit one of the `MODELS`, with the covariates if it takes any."""
    takers = {"forecaster": PLPForecaster(), "frailty": PLPFrailty()}
    takers |= {"power_law": PLPNewton()} if data.covariate_names else {}
    if name in takers:
        return Choice(name, reason, takers[name].fit(data), data)
    model = {
        "power_law": PLPMLE(),
        "drift": PLPDrift(),
        "imperfect_repair": PLPImperfectRepair(),
        "piecewise": PLPPiecewise(),
    }.get(name) or NHPP(name)
    return Choice(name, reason, model.fit(data := facts.without_covariates(data)), data)


def for_a_growth_test(plain: Choice) -> Choice:
    """Return the handbook's model."""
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
    other = renewal
    if will_do and not renewal:
        other = plain._replace(
            reason="It passes its checks, and a model that may move adds little."
        )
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
