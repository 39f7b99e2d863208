"""Al turk: regression of the cumulative MTBF, against maximum likelihood."""

import numpy as np
from numpy.typing import ArrayLike

from docs.studies.papers.runs import run
from docs.studies.table import Figure, Row, Table
from plpkit import PLPMLE, PLPRegression, metrics
from plpkit.datasets import load_crow, load_lyu, load_sonata
from plpkit.model_selection import compare

# Table 1: MSE, Bias and MEOP.
_PUBLISHED = {
    "Musa, MLE": (483927928, 13067.47, 13420.65),
    "Musa, regression": (1739304, 348.8833, 358.3126),
    "Jeske, MLE": (1330498442, 25966.62, 28130.5),
    "Jeske, regression": (1263012, 219.7441, 238.0561),
    "Apollo 8, MLE": (6402.762, 67.8297, 70.7788),
    "Apollo 8, regression": (21.2888, 0.853, 0.8901),
    "Tohma, MLE": (2505.044, 37.5658, 39.3546),
    "Tohma, regression": (5.439, 0.6771, 0.7093),
}
_ESTIMATORS = {"regression": PLPRegression("cumulative"), "MLE": PLPMLE()}


def published_errors() -> Table:
    """Quote Table 1, and solve MEOP = Bias · n / (n - 1) for n in each row."""
    rows: dict[str, Row] = {
        label: {
            "MSE": f"({mse})",
            "Bias": f"({bias})",
            "MEOP": f"({meop})",
            "implied n": Figure(meop / (meop - bias), spec=".1f"),
        }
        for label, (mse, bias, meop) in _PUBLISHED.items()
    }
    return Table("Table 1", rows)


def errors() -> Table:
    """Score fitted curves against the observed cumulative MTBF, and forecasts against the gaps."""
    rows: dict[str, Row] = {}
    for name, data in {"Crow": load_crow(), "Lyu": load_lyu(), "SONATA": load_sonata()}.items():
        times = data.times
        observed = times / np.arange(1, len(times) + 1)
        forecast_mse = compare(_ESTIMATORS, data)["mse"]
        for method, estimator in _ESTIMATORS.items():
            fitted = estimator.fit(data).cumulative_mtbf(times)
            rows[f"{name}, {method}"] = {
                **_criteria(observed, fitted),
                "MSE of next gap": Figure(forecast_mse[method], spec=".2f"),
            }
        rows[f"{name}, MLE by eq. 6"] = _criteria(observed, PLPMLE().fit(data).mtbf(times))
    return Table("Data, method", rows)


def known_truth(n_runs: int = 10_000) -> Table:
    """Measure the error of β on simulated histories."""
    estimators = _ESTIMATORS | {"unbiased MLE": PLPMLE(unbiased=True)}
    rows: dict[str, Row] = {}
    for n in (10, 40, 160):
        results = run(estimators, beta=0.7, theta=1, n_failures=n, n_runs=n_runs)
        rows[f"n = {n}"] = {name: Figure(results["beta_mse"][name]) for name in estimators}
    return Table("MSE of β", rows)


def _criteria(observed: ArrayLike, fitted: ArrayLike) -> Row:
    return {
        "MSE": Figure(metrics.mse(observed, fitted, n_params=2), spec=".2f"),
        "Bias": Figure(metrics.bias(observed, fitted), spec=".2f"),
        "MEOP": Figure(metrics.meop(observed, fitted, n_params=2), spec=".2f"),
    }
