"""The MTBF that a test has shown, and what the fixes made after it will add.

A rate here is the number of failures in a time as long as the test. Arrays of them hold the
demonstrated, the projected and the potential rate, in that order.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import exprel, gammainc, gammaincinv, ndtri

from plpkit._data import FailureData
from plpkit._inference.queries import Tail, find_tails, include_estimate
from plpkit._models.power_law.mle import PLPMLE
from plpkit._utils.checks import check_flag, check_option
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.growth._fixes import Effectiveness, ModeClasses, one_system

# A caution is for what chance gives less often than this, on each side.
_RARE = 0.005


class Estimate(NamedTuple):
    """An MTBF with its confidence bounds. On an open side, `low` is 0 or `high` is infinite."""

    mtbf: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """What `project` returns.

    Attributes
    ----------
    demonstrated : Estimate
        The MTBF at the end of the test, before the delayed fixes.
    projected : Estimate
        The MTBF once they are in.
    potential : Estimate
        The MTBF if the modes of their class that have not yet appeared were fixed as well.
    modes : DataFrame
        By mode fixed after the test, the most valuable first: its `failures`, the time of the
        `first`, the fix's `effectiveness`, the mode's observed `rate`, the rate that the fix has
        `removed`, and the `gain` in MTBF. The gains share out the step from demonstrated to
        projected, in proportion to `removed`.
    cautions : tuple of str
        Where the log contradicts the method. Read them before using the figures.
    time : float
        The total test time.
    method, level, side, unit
        As they were asked for, and the log's unit of time.
    """

    demonstrated: Estimate
    projected: Estimate
    potential: Estimate
    modes: pd.DataFrame
    cautions: tuple[str, ...]
    time: float
    method: str
    level: float
    side: str
    unit: str | None

    def to_frame(self) -> pd.DataFrame:
        """Return the three estimates as rows, with the columns `mtbf`, `low` and `high`."""
        names = ["demonstrated", "projected", "potential"]
        return pd.DataFrame([getattr(self, name) for name in names], names)

    def __repr__(self) -> str:
        bounds = "bounds" if self.side == "both" else f"{self.side} bounds"
        heading = f"MTBF by {self.method.title()}'s method, with {percent(self.level)} {bounds}"
        table = self.to_frame().to_string(float_format="{:,.5g}".format)
        return "\n".join([heading, table, *(f"Caution: {text}" for text in self.cautions)])


def project(
    data: FailureData,
    effectiveness: Effectiveness = None,
    *,
    corrected: Iterable[Any] = (),
    method: str = "crow",
    unbiased: bool = True,
    level: float = 0.9,
    side: Literal["both", "lower", "upper"] = "both",
    bounds: str = "calibrated",
) -> Projection:
    """Project the MTBF that follows when fixes are made at the end of a test.

    Modes in `effectiveness` are fixed after the test (class BD), those in `corrected` were fixed
    during it (BC), and the rest, with any failures that have no mode, never are (A).

    Parameters
    ----------
    data : FailureData
        With `modes`. Several systems are pooled as by `data.pooled()`.
    effectiveness : mapping of mode to float, or float, optional
        The share of each mode's failure rate that its fix removes. If the log was read with
        classes, the default is its own values, and one number stands for all its BD modes.
    corrected : collection of modes, default=()
        Beside the log's own BC modes, unless `effectiveness` names those.
    method : {"crow", "stein"}, default="crow"
        How to allow for the modes not yet seen: by a power law through each mode's first
        failure, or by shrinking the modes' counts.
    unbiased : bool, default=True
        Remove the small-sample bias of each β.
    level : float, default=0.9
        Of the confidence bounds. They take each effectiveness as known.
    side : {"both", "lower", "upper"}, default="both"
        Which confidence bounds on the MTBF to give.
    bounds : {"calibrated", "usual"}, default="calibrated"
        "usual" gives Crow's, to match other software. They miss more often than `level` says.

    Returns
    -------
    Projection

    References
    ----------
    Crow (2004), An extended reliability growth model for managing and assessing corrective
    actions. MIL-HDBK-189C (2011), Reliability Growth Management.

    Examples
    --------
    >>> log = {"time": [9, 25, 60, 110, 170, 260, 300, 400], "mode": list("abacbdae")}
    >>> data = FailureData.from_frame(pd.DataFrame(log), mode="mode")
    >>> result = project(data, {"a": 0.8, "b": 0.7, "c": 0.7})
    >>> round(result.demonstrated.mtbf), round(result.projected.mtbf)
    (50, 99)
    """
    check_option("method", method, ("crow", "stein"))
    check_option("bounds", bounds, ("calibrated", "usual"))
    tails, unbiased = find_tails(level, side), check_flag("unbiased", unbiased)
    data = one_system(data)
    classes = ModeClasses(data, effectiveness, corrected)
    beta, exact = 1.0, None
    if len(classes.corrected):
        model = PLPMLE(unbiased).fit(data)
        beta, exact = model.beta_, model.interval("mtbf", level=level, side=side)
    rates = _rates(classes, data.n_failures * beta, method, unbiased)

    def mtbf_bounds(of_mtbf: Tail) -> FloatArray:
        if of_mtbf.probability in (0, 1):
            return np.full(3, math.inf if of_mtbf.upper else 0.0)
        tail = of_mtbf.mirrored()
        found = usual_bounds(rates, tail)
        if exact is not None:
            found[0] = data.end / exact[of_mtbf.upper]
        if bounds == "calibrated" and exact is not None:
            # Whether the whole log or each class follows a power law is unknown: allow for both.
            wider = np.maximum if tail.upper else np.minimum
            found = wider(bounds_by_class(classes, tail), found)
        elif bounds == "calibrated":
            found = np.asarray(include_estimate(bounds_by_class(classes, tail), rates, tail))
        return data.end / found

    with np.errstate(divide="ignore"):
        mtbfs = np.array([data.end / rates, *map(mtbf_bounds, tails)])
    demonstrated, projected, potential = (Estimate(*column) for column in mtbfs.T.tolist())
    return Projection(
        demonstrated=demonstrated,
        projected=projected,
        potential=potential,
        modes=_by_mode(classes, projected.mtbf - demonstrated.mtbf),
        cautions=_cautions(data, classes, rates),
        time=data.end,
        method=method,
        level=level,
        side=side,
        unit=data.unit,
    )


def _rates(classes: ModeClasses, demonstrated: float, method: str, unbiased: bool) -> FloatArray:
    """Return the three failure rates, each times the length of the test."""
    removed = classes.effectiveness @ classes.counts
    potential = demonstrated - removed
    if method == "crow":
        projected = potential + classes.effectiveness.mean() * _new_modes(classes, unbiased)
    else:
        projected = demonstrated - _shrinkage(classes) * removed
    if projected <= 0 or potential < 0:
        name, rate = ("projected", projected) if projected <= 0 else ("potential", potential)
        raise ValueError(
            f"The {name} failure rate is negative or zero ({rate / classes.time:.3g}): the fixes "
            f"are to remove {removed / classes.time:.3g}, but the rate at the end of the test is "
            f"only {demonstrated / classes.time:.3g}. Check each effectiveness, and whether some "
            "of these modes were already fixed during the test. If the early fixes were large, "
            "project from the part of the test that followed them."
        )
    return np.array([demonstrated, projected, potential])


def _new_modes(classes: ModeClasses, unbiased: bool) -> float:
    """Return the rate at which new modes appear at the end, by Crow's power law."""
    n_modes, total = len(classes.modes), np.log(classes.time / classes.first).sum()
    if total == 0:
        raise ValueError(
            "Every mode to be fixed first failed at the very end of the test, so the rate of new "
            "modes has no limit. Give the time at which the test ended, or use method='stein'."
        )
    return n_modes * (n_modes - unbiased) / total


def _shrinkage(classes: ModeClasses) -> float:
    """Return Stein's factor x / (1 + x), where ln(1 + x) / x is the share of first failures."""
    repeats = classes.counts.sum() / len(classes.counts)
    if repeats == 1:
        return 0.0
    # In y = ln(1 + x), the equation is (e^y - 1) / y = repeats.
    return -math.expm1(-brentq(lambda y: exprel(y) - repeats, 0, 2 * math.log(repeats)))


def _by_mode(classes: ModeClasses, gain: float) -> pd.DataFrame:
    removed = classes.effectiveness * classes.counts / classes.time
    columns = {
        "failures": classes.counts,
        "first": classes.first,
        "effectiveness": classes.effectiveness,
        "rate": classes.counts / classes.time,
        "removed": removed,
        "gain": gain * removed / (removed.sum() or 1),
    }
    table = pd.DataFrame(columns, pd.Index(classes.modes, name="mode", tupleize_cols=False))
    return table.take(np.lexsort((classes.first, -removed)))


def _cautions(data: FailureData, classes: ModeClasses, rates: FloatArray) -> tuple[str, ...]:
    """Say where the log contradicts the method."""
    found = []
    steady = np.log(data.end / data.times).sum() - np.log(data.end / classes.corrected).sum()
    chance = gammainc(data.n_failures - len(classes.corrected), steady)
    if not _RARE < chance < 1 - _RARE:
        trend = "less" if chance > 0.5 else "more"
        found.append(
            f"The modes that were not fixed during the test failed {trend} often as it went on, "
            "but the method takes their rates as constant. Check their "
            "classes, and whether the conditions of the test changed."
        )
    plausible = [bounds_by_class(classes, tail)[1] for tail in find_tails(1 - 2 * _RARE)]
    if not plausible[0] <= rates[1] <= plausible[1]:
        found.append(
            f"The projected MTBF is {'higher' if rates[1] < plausible[0] else 'lower'} than the "
            f"failures of each class support: they put it between {data.end / plausible[1]:,.4g} "
            f"and {data.end / plausible[0]:,.4g}, with {100 - 200 * _RARE:g}% confidence. Decide "
            "on the bounds, not on the estimate."
        )
    if rates[1] > rates[0]:
        found.append(
            "The projected MTBF is below the demonstrated one, because new modes were still "
            "appearing fast at the end. Test for longer, or use Stein's method."
        )
    return tuple(found)


def usual_bounds(rates: FloatArray, tail: Tail) -> FloatArray:
    """Treat each estimate as a Poisson count, and invert the normal approximation to that."""
    z = ndtri(tail.probability)
    return rates + z**2 / 2 + z * np.sqrt(rates + z**2 / 4)


def bounds_by_class(classes: ModeClasses, tail: Tail) -> FloatArray:
    """Add up each class's own rate, and match a gamma distribution to the sum's moments.

    The modes not yet seen fail as often, on average, as those seen just once (Good, 1953). Unlike
    a power law through the first failures, that holds however the modes' rates are spread.
    """
    n, d = classes.counts, classes.effectiveness
    left, once, twice = 1 - d, n == 1, n == 2
    means = np.sum([n, left * n + d * once, left * n], axis=1)
    # The projected rate is itself random, through the modes that happen to have been found.
    errors = np.where(once, 1, left**2 * n + 2 * d**2 * twice)
    variances = np.sum([n, errors, left**2 * n], axis=1)

    corrected, spread = _corrected_rate(classes.corrected / classes.time, tail)
    # Half a failure, as from Jeffreys' prior. A plain count has exact bounds instead.
    extra = np.full(3, 0.5)
    if len(classes.corrected) == 0:
        extra[0] = tail.upper and not classes.ends_in_failure
    means = means + classes.n_unfixed + corrected + extra
    variances = variances + classes.n_unfixed + spread + extra
    return gammaincinv(means**2 / variances, tail.probability) * variances / means


def _corrected_rate(times: FloatArray, tail: Tail) -> tuple[float, float]:
    """Return the rate of the corrected modes at the end of a test of length 1, and its variance.

    As modes are used up their rate tends to fall faster than a power law and more slowly than an
    exponential, so the first serves the upper bound and the second the lower.
    """
    n = len(times)
    beta = n / (1 - np.log(times).sum())  # the 1 keeps it finite after a late failure
    share = beta
    if not tail.upper and n and (mean := times.mean()) < 0.499:
        decay = brentq(lambda b: (1 - 1 / exprel(b)) / b - mean, 1e-3, 2 / mean)
        share = min(beta, 1 / exprel(decay))
    return n * share, 2 * n * beta**2
