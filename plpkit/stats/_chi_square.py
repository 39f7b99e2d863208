"""Pearson's χ² test of fit, for failures counted per interval."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, xlogy

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of
from plpkit._models.power_law.mle import PLPMLE
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._results import ChiSquareResult

# The χ² distribution is close enough from here on; the customary 5 would refuse most short logs.
MIN_EXPECTED = 2
N_PARAMETERS = 2


def chi_square_test(data: FailureData) -> ChiSquareResult:
    """Test whether failures counted per interval follow one power law.

    Equal intervals of different systems make one cell. Cells are then merged, in order of age,
    until each expects at least 2 failures, and the power law is fitted to the merged counts.

    Parameters
    ----------
    data : FailureData
        Grouped counts without covariates. Fleets, delayed entry and pauses are allowed; all systems
        have the same β and θ under the null hypothesis.

    Returns
    -------
    result
        With `statistic`, `pvalue` and `df`, the number of cells less 2. A small p-value speaks
        against the model.

    References
    ----------
    MIL-HDBK-189 (1981), Reliability Growth Management.

    Examples
    --------
    >>> bathtub = FailureData.from_counts([10, 20, 30, 40, 50], [15, 4, 3, 5, 14])
    >>> result = chi_square_test(bathtub)
    >>> round(result.statistic, 2), result.df, round(result.pvalue, 4)
    (15.18, 3, 0.0017)
    """
    table = table_of(data := as_failure_data(data))
    if (~table.grouped & (table.failures > 0)).any():
        raise ValueError(
            "The χ² test needs every failure counted in an interval. For exact failure times use "
            "cramer_von_mises; for counts, build the data with FailureData.from_counts."
        )
    if data.covariate_names:
        raise ValueError(
            "The χ² test compares all systems with one power law, so it cannot allow for "
            "covariates. Test each group of like systems apart, with the covariates left out."
        )
    # Complex numbers sort as pairs do, and much faster than the rows of a table.
    intervals, interval = np.unique(table.stop + 1j * table.X[:, 0], return_inverse=True)
    stop, start, n_systems = intervals.real, intervals.imag, np.bincount(interval)

    def expected(log_beta: float) -> FloatArray:
        process = PowerLawProcess(np.exp(log_beta), data.end)
        relative = n_systems * process.expected_failures(stop, start)
        return data.n_failures * relative / np.sum(relative)

    first_fit = np.log(PLPMLE().fit(data).beta_)
    cell = _merge_sparse(expected(first_fit))
    observed = np.bincount(cell[interval], table.failures)
    df = len(observed) - N_PARAMETERS
    if df < 1:
        raise ValueError(
            f"Too little data: the χ² test needs {N_PARAMETERS + 1} intervals that each expect "
            f"{MIN_EXPECTED} failures, and merging leaves {len(observed)}. Count over more "
            "intervals, or use cramer_von_mises on the exact failure times."
        )
    # The degrees of freedom hold only for a fit to the very cells that are compared.
    refit = minimize_scalar(
        lambda log_beta: -xlogy(observed, np.bincount(cell, expected(log_beta))).sum(),
        bounds=(first_fit - 2, first_fit + 2),
        options={"xatol": 1e-10},
    )
    fitted = np.bincount(cell, expected(refit.x))
    statistic = float(np.sum((observed - fitted) ** 2 / fitted))
    return ChiSquareResult(statistic, float(chdtrc(df, statistic)), df)


def _merge_sparse(expected: FloatArray) -> IntArray:
    """Return the cell of each interval. What is left over at the end joins the last full cell."""
    cells, n_full, filled = [], 0, 0.0
    for count in expected.tolist():
        cells.append(n_full)
        filled += count
        if filled >= MIN_EXPECTED:
            n_full, filled = n_full + 1, 0.0
    return np.minimum(cells, max(n_full - 1, 0))
