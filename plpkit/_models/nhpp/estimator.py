"""NHPP, whose shapes are set out in this package's docstring."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from plpkit._base.estimator import SpellRegressor
from plpkit._base.status import report_status
from plpkit._core import Status
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.mixture import Mixture, integrate
from plpkit._inference.queries import ANY, POSITIVE, Conditions
from plpkit._models.nhpp.process import LIMITS, NHPPFamily, parameters_of, process_of
from plpkit._numerics.elementary import exp
from plpkit._processes.exposure import Exposure, condense, exact_failures
from plpkit._processes.process import Process
from plpkit._utils.checks import check_option, warn

_GRID = np.linspace(-12, 12, 193)[:, None]
_TAKES_LIMIT = ContextVar("takes_limit", default=False)


@contextlib.contextmanager
def limits_allowed() -> Iterator[None]:
    """Let a shape without a maximum take its limiting curve, however deep in a pipeline it is."""
    token = _TAKES_LIMIT.set(True)
    try:
        yield
    finally:
        _TAKES_LIMIT.reset(token)


class NHPP(SpellRegressor):
    """A non-homogeneous Poisson process (NHPP) other than the power law, by maximum likelihood.

    The shapes are the homogeneous Poisson process, the log-linear one of Cox and Lewis, and three
    models of software reliability growth: Goel-Okumoto, delayed S-shaped and Musa-Okumoto. It
    handles single systems and fleets, ties, delayed entry, pauses and grouped counts.

    Parameters
    ----------
    shape : str, default="constant"
        "constant" has the failure rate `rate`, and "log_linear" exp(a + b·t). By age t,
        "goel_okumoto" expects a·(1 - exp(-b·t)) failures, "s_shaped" a·(1 - (1 + b·t)·exp(-b·t)),
        and "musa_okumoto" ln(1 + lambda·theta·t) / theta.

    Attributes
    ----------
    parameters_ : dict
        The estimates, by those names.
    remaining_ : float
        The failures that one system is still expected to have after `end_`; infinite unless the
        rate dies away. `interval("remaining")` bounds it.
    log_likelihood_, aic_, bic_ : float
        Measures of fit.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : The power law, for growth or wear that goes on without limit.
    PLPPiecewise : Where the trend changed at some age.
    PLPForecaster : To forecast a real log, whose rate seldom keeps to one curve.

    Notes
    -----
    The last three shapes must improve in the end, so on other data they have no maximum, and `fit`
    says so. The forecasts of `prequential`, `compare` and `backtest` then use the limiting curve.
    Where the faults are finite, `predict` gives the expected gap if there is another failure.

    References
    ----------
    Cox and Lewis (1966), The Statistical Analysis of Series of Events, Methuen.

    Goel and Okumoto (1979), "Time-dependent error-detection rate model for software reliability and
    other performance measures", IEEE Transactions on Reliability 28, 206-211.

    Yamada, Ohba and Osaki (1983), "S-shaped reliability growth modeling for software error
    detection", IEEE Transactions on Reliability 32.

    Musa and Okumoto (1984), "A logarithmic Poisson execution time model for software reliability
    measurement", 7th International Conference on Software Engineering, 230-238.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> model = NHPP("goel_okumoto").fit(load_crow())
    >>> round(model.parameters_["a"], 1), round(model.remaining_, 1)
    (43.4, 3.4)
    """

    def __init__(self, shape: str = "constant") -> None:
        self.shape = shape

    @property
    def remaining_(self) -> float:
        """The failures that one system is still expected to have after `end_`."""
        return float(exp(self._process_for(None, None)._log_remaining(np.array(self.end_))))

    def _fit(self, sample: Spells | FailureTimes) -> None:
        name = self._shape_ = check_option("shape", self.shape, LIMITS)
        spells = sample.as_spells()
        self._tally_ = tally = spells.tally()
        if name == "constant" and tally.n_failures == 0:
            raise ValueError("Too few failures: a rate needs at least 1. Observe for longer.")
        if name != "constant" and tally.support < 2:
            report_status(Status.TOO_FEW_FAILURES)
        if tally.scale == 0:
            report_status(Status.NO_EXPOSURE)
        self.n_failures_, self.end_ = tally.n_failures, tally.scale
        exposure, failures = Exposure(tally, exact=True), exact_failures(spells)
        self._failures_ = condense(failures, exposure)
        family = NHPPFamily(name, exposure, failures)
        self._point_ = 0.0 if name == "constant" else self._find_mle(family)

        bends, n = family.bends(np.array([[self._point_]])), tally.n_failures
        profiled, log_total = (each.item() for each in family.log_likelihoods(bends))
        self._estimate_ = bends.item(), math.log(n) - log_total, tally.scale
        named = parameters_of(name, *self._estimate_)
        self.parameters_ = {key: float(value) for key, value in named.items()}
        log_factorials = -tally.constant - failures[1].sum() * math.log(tally.scale)
        self.log_likelihood_ = float(profiled + n * (math.log(n) - 1) - log_factorials)

    def _find_mle(self, family: NHPPFamily) -> float:
        """Maximise on the condensed failures, and take the last step on the real ones."""
        shape, exposure = self._shape_, Exposure(self._tally_)
        limit, final = LIMITS[shape], [[self.end_], [exposure.n_final]]
        rough = NHPPFamily(shape, exposure, np.hstack([self._failures_, final]))
        grid = _GRID[_GRID[:, 0] >= 0] if limit else _GRID
        profiled = rough.log_likelihoods(rough.bends(grid))[0]
        best = int(profiled.argmax())
        edges = profiled[-1:] if limit else profiled[[0, -1]]
        if edges.max() > profiled[best] - 1e-9 * self.n_failures_:
            raise ValueError(
                "The likelihood has no maximum: the failures are all at one end of the time "
                "observed, or in one interval. Record times more finely, or use shape='constant'."
            )
        point = family.maximize(rough.maximize(grid[best].item()))
        if limit and point < 1e-7:
            cause = f"The {shape} shape has no maximum here, since the failures do not thin out"
            if not _TAKES_LIMIT.get():
                remedy = "Use shape='log_linear', or PLPMLE."
                raise ValueError(f"{cause}: it tends to {limit}. {remedy}")
            warn(f"{cause}. Its limit, {limit}, is used.")
            return 0.0
        return point

    def _process(self, conditions: Conditions) -> Process:
        return process_of(self._shape_, *self._estimate_)

    def _mixture(self) -> Mixture:
        exposure = Exposure(self._tally_)
        return integrate(NHPPFamily(self._shape_, exposure, self._failures_, self._point_))

    def _parameters(self) -> dict[str, float]:
        return self.parameters_

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        limits = ANY if self._shape_ == "log_linear" else POSITIVE
        return dict.fromkeys(self.parameters_, limits) | {"remaining": POSITIVE}

    def _check_quantity(self, quantity: str) -> None:
        if quantity == "remaining" and math.isinf(self.remaining_):
            raise ValueError(
                f"This {self._shape_} rate does not die away, so its faults are not finite. Use "
                "shape='goel_okumoto' or 's_shaped', or forecast the count up to some age."
            )

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        finite = {"remaining": (self.remaining_, None)} if math.isfinite(self.remaining_) else {}
        return super()._summary_rows() | finite

    def _n_parameters(self) -> float:
        return len(self.parameters_)

    def _free_parameters(self) -> dict[str, bool]:
        if self._shape_ == "s_shaped":
            raise ValueError("No other model is a special case of the S-shape. Compare their aic_.")
        return {} if self._shape_ == "constant" else {self._shape_: bool(LIMITS[self._shape_])}
