"""Sums that are read off a digest are those of a plain pass."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from sklearn.base import clone

from plpkit import PLPMLE, FailureData, PLPBayes, _core
from plpkit._data.spells import spells_of
from plpkit.model_selection import prequential
from plpkit.simulation import simulate
from tests.reference import fields, random_data

pytestmark = pytest.mark.usefixtures("all_loops")


def fleet(design):
    if design == "older and older":
        return simulate(3, 100, end=np.geomspace(150, 250, 120), random_state=0)
    if design == "one end":
        return simulate(0.5, 20, end=np.full(120, 100.0), random_state=0)
    if design == "one system's counts":
        return FailureData.from_counts(np.arange(1, 201), np.random.default_rng(0).poisson(3, 200))
    return random_data(0, design, n_systems=90)


DESIGNS = ["older and older", "one end", "one system's counts", "fleet", "late", "paused", "mixed"]


@pytest.mark.parametrize("design", DESIGNS)
def test_exposure_at_many_betas(design):
    data, betas = fleet(design), np.geomspace(1e-4, 1e4, 3000)[:, None]
    start, stop = data.X[:, 0], data.X[:, 0] + fields(data.y)[0]
    with np.errstate(divide="ignore"):
        shares = -np.expm1(betas * np.log(start / stop))
    expected = logsumexp(betas * np.log(stop / data.end), b=shares / betas, axis=1)
    found = _core.log_exposures(spells_of(data).tally(), betas.ravel())
    assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("estimator", [PLPMLE(), PLPMLE(unbiased=True), PLPBayes()], ids=repr)
def test_running_sums_forecast_as_a_refit_does(estimator, design):
    data = fleet(design)
    table = prequential(estimator, data)
    assert len(table) > 150
    for row in table.index[100::23]:
        try:
            model = clone(estimator).fit(data.X[:row], data.y[:row])
        except ValueError as error:
            assert table.loc[row, "reason"] == str(error)  # noqa: PT017
        else:
            assert table.loc[row, "predicted"] == pytest.approx(
                model.predict(data.X[[row]])[0], rel=1e-9
            )
