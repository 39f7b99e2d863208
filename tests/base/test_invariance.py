"""No estimator's answers depend on the unit, the order of rows, the labels or the container."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import RegressorMixin, clone

import plpkit
from plpkit import CountRegressor
from tests.fleets import built, pipes

CLASSES = [x for name in plpkit.__all__ if isinstance(x := getattr(plpkit, name), type)]
OPTIONS = {
    "CountRegressor": {"horizon": "200D", "system": "system"},
    "PLPImperfectRepair": {"q": 0.5},
}
ESTIMATORS = [x(**OPTIONS.get(x.__name__, {})) for x in CLASSES if issubclass(x, RegressorMixin)]
CONTAINERS = {
    "NumPy": lambda table: table.to_numpy(),
    "pandas": lambda table: table,
    "polars": lambda table: pl.from_pandas(table),
}


def answers(estimator, seed, hours=1, shuffle=False, rename=str, container="pandas"):
    """Return what is expected of three systems in their next 200 days, and a gap or a chance."""
    log, register = pipes(45, seed)
    tags = getattr(estimator, "_model_tags", plpkit.PLPForecaster._model_tags)
    names = ["material", "load"] * tags.takes_covariates
    if isinstance(estimator, plpkit.PLPDrift):  # which follows one system
        log = log.query("system == @log['system'].mode()[0]")
    asked = log["system"].value_counts().sort_index(kind="stable").nlargest(3).index
    log, register = (x.assign(system=x["system"].map(rename)) for x in (log, register))
    unit = "days" if hours == 1 else "hours"
    data = built(log.assign(time=log["time"] * hours), register, names, unit=unit)
    register, asked = register.set_index("system"), [rename(label) for label in asked]
    is_counter = isinstance(estimator, CountRegressor)

    def table(ages, labels):
        rows = register.loc[labels, names].reset_index(drop=not is_counter)
        rows.insert(0, "age", np.asarray(ages))
        return rows

    order = np.random.default_rng(seed).permutation(len(data)) if shuffle else slice(None)
    rows, y = table(data.X[:, 0], data.groups).iloc[order], data.y_by_system[order]
    now, convert = table(data.systems["end"][asked], asked), CONTAINERS[container]
    model = clone(estimator)
    if is_counter and container == "NumPy":
        model.set_params(age=0, system=1)
    model.fit(convert(rows), y)
    if is_counter:
        return np.append(model.predict(convert(now)), model.failure_probability(convert(now)))
    whose = {"system": asked} if tags.is_history_dependent else {}
    ages, covariates = now["age"].to_numpy(), convert(now[names]) if names else None
    counts = model.expected_failures(ages + 200 * hours, ages, covariates=covariates, **whose)
    return np.append(counts, model.predict(convert(now), **whose) / hours)


CHANGES = {
    "unit": {"hours": 24},
    "order": {"shuffle": True},
    "labels": {"rename": lambda label: 1000 - int(label[1:]) * 7},
    "NumPy": {"container": "NumPy"},
    "polars": {"container": "polars"},
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda x: type(x).__name__)
def test_the_answers_are_the_same(estimator, seed):
    wanted = answers(estimator, seed)
    assert (wanted > 0).all()
    # This one's counts are simulated, with draws that go by each system's position.
    rtol = 1e-3 if isinstance(estimator, plpkit.PLPImperfectRepair) else 1e-5
    for name, change in CHANGES.items():
        assert_allclose(answers(estimator, seed, **change), wanted, rtol=rtol, err_msg=name)
