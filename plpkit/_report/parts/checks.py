"""Whether one power law describes the data: its shape, and the likeness of a fleet's systems."""

from collections.abc import Callable

import numpy as np

from plpkit import stats
from plpkit._data import FailureData
from plpkit._estimators import PLPMLE
from plpkit._report.journal import Journal
from plpkit._report.parts.data import expected_by_spell
from plpkit._report.result import Check, Checks
from plpkit._utils.typing import FloatArray
from plpkit.stats._monte_carlo import N_DRAWS, upper_tail
from plpkit.stats._results import Result

SIGNIFICANCE = 0.05
_MANY_SYSTEMS = 3000


def speaks_against(pvalue: float, n_systems: int) -> bool:
    """Tell whether a test counts against the power law. A fleet has more, so each must say more."""
    return pvalue <= (SIGNIFICANCE if n_systems == 1 else 0.01)


def run_checks(
    model: PLPMLE, data: FailureData, last_phase: FailureData | None, journal: Journal
) -> Checks:
    """Run the tests that suit the data."""

    def run(part: str, name: str, test: Callable[..., Result], *args: object) -> Check | None:
        outcome = journal.attempt(f"checks.{part}", test, *args)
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
        run("common_rate", "dispersion", dispersion_test, model, data),
    )


def dispersion_test(model: PLPMLE, data: FailureData) -> Result:
    """Test whether the failures are shared among the systems as their exposure predicts.

    The other tests let each system have its own scale, but the fleet's bounds assume a single one.
    Pearson's statistic is simulated, because most systems expect too few failures for χ².
    """
    table, windows = data._table, data._windows
    exposure = np.bincount(table.system, expected_by_spell(data, model))
    # A failure that ends observation is there by design.
    free = windows.failures - (windows.ends_in_failure & (not data.is_grouped))
    counts = np.bincount(windows.system, free)[exposure > 0]
    total, shares = int(counts.sum()), exposure[exposure > 0] / exposure.sum()
    if total < 2:
        raise ValueError("It needs two failures besides those at which observation stopped.")

    means = total * shares
    statistic = float(np.sum((counts - means) ** 2 / means))
    return Result(statistic, upper_tail(_null_dispersions(total, means), statistic))


def _null_dispersions(total: int, means: FloatArray) -> FloatArray:
    """Draw Pearson's statistic. Thousands of busy systems are drawn as one, and as a χ²."""
    rng, is_busy = np.random.default_rng(0), means >= 0.5
    is_busy &= is_busy.sum() >= _MANY_SYSTEMS
    busy = means[is_busy]
    cells = np.append(means[~is_busy], busy.sum()) if len(busy) else means
    draws = np.empty((min(N_DRAWS, max(199, 5_000_000 // len(cells))), 2))
    shares, weights = cells / cells.sum(), 1 / cells
    for draw in draws:
        counts = rng.multinomial(total, shares)
        draw[:] = (counts - cells) ** 2 @ weights, counts[-1]
    if len(busy) == 0:
        return draws[:, 0]
    # Among themselves, given their total, their statistic has a known mean and variance.
    df, together = len(busy) - 1, draws[:, 1]
    variance = 2 * df + (np.sum(busy.sum() / busy) - len(busy) ** 2 - 2 * df) / together
    return draws[:, 0] + together / busy.sum() * rng.gamma(df**2 / variance, variance / df)
