"""Prasad, Srisaila and Mohan: a control chart of the gaps."""

import math

from docs.studies.table import Figure, Row, Table, beside
from plpkit import ControlChart
from plpkit.datasets import load_lyu, load_sonata

_DATA = {"Lyu": load_lyu(), "SONATA": load_sonata()}
# Published: a, b, the three limits, the first and the last point; then AIC and log-likelihood.
_CHART = {
    "Lyu": (0.988826, 0.748933, 0.987491, 0.494413, 0.001335, 0.882938, 2.775564),
    "SONATA": (0.019820, 0.974573, 0.019793, 0.009910, 0.000027, 0.907986, 0.838050),
}
_FIT = {"Lyu": (101.127817, -48.563908), "SONATA": (83.284365, -39.642182)}


def limits() -> Table:
    """Redo Tables 5.1 and 5.2, and both ends of Table 6.1."""
    columns: dict[str, Row] = {}
    for name, data in _DATA.items():
        chart = ControlChart(limits="prasad").fit(data)
        model = chart.estimator_
        # Equation 3.2 counts ln λ once, where it belongs once a failure.
        misprinted = model.log_likelihood_ - (model.n_failures_ - 1) * math.log(model.lambda_)
        ours = {
            "λ, the paper's a": model.lambda_,
            "β, the paper's b": model.beta_,
            "UCL": chart.ucl_,
            "CL": chart.cl_,
            "LCL": chart.lcl_,
            "first point": chart.values_[0],
            "last point": chart.values_[-1],
            "AIC": model.aic_,
            "log-likelihood": model.log_likelihood_,
            "log-likelihood by eq. 3.2": misprinted,
        }
        aic, log_likelihood = _FIT[name]
        columns[name] = beside(ours, (*_CHART[name], aic, log_likelihood, log_likelihood), ".6f")
    return Table("Quantity", columns).transposed()


def signals() -> Table:
    """Count the signals under both kinds of limits, in two units of time."""
    rows: dict[str, Row] = {}
    for name, data in _DATA.items():
        for label, times in {name: data.times, f"{name}, times × 60": 60 * data.times}.items():
            row = {"points": len(times) - 1}
            for kind in ("prasad", "exponential"):
                found = ControlChart(limits=kind).fit(times).signals_
                row[f"{kind}: above"] = int((found > 0).sum())
                row[f"{kind}: below"] = int((found < 0).sum())
            rows[label] = {column: Figure(count, spec="d") for column, count in row.items()}
    return Table("Data", rows)
