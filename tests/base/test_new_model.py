"""A model from outside the package gets every answer from a family and four methods."""

import numpy as np

from plpkit import datasets, planning
from plpkit._base.estimator import SpellRegressor
from plpkit._inference.mixture import Family, integrate
from plpkit._models.linear import Hyperbola
from plpkit._processes.exposure import Exposure, condense, exact_failures


class Decays(Family):
    def __init__(self, tally, failures):
        self.exposure, (self.ages, self.counts) = Exposure(tally), failures
        self.n_failures, self.starts = tally.n_failures, -np.log([[tally.scale]])

    def process(self, points, strata):
        return Hyperbola(np.exp(points[:, 0]), 1.0)

    def evaluate(self, points, strata):
        shapes = self.process(points, strata)
        log_total = self.exposure.log_total(shapes)
        return self.counts @ (shapes._log_intensity(self.ages[:, None]) - log_total), log_total

    def parameters(self, points, strata):
        return {"c": np.exp(points[:, 0]), "level": np.exp}


class Toy(SpellRegressor):
    def _fit(self, sample):
        spells = sample.as_spells()
        self._tally_ = tally = spells.tally()
        self._failures_ = condense(exact_failures(spells), Exposure(tally))
        self.n_failures_, self.end_ = tally.n_failures, tally.scale
        points = np.linspace(-12, 0, 999)[:, None]
        logs, log_totals = Decays(tally, self._failures_).evaluate(points, None)
        self.c_ = np.exp(points[logs.argmax(), 0])
        self.level_ = tally.n_failures / np.exp(log_totals[logs.argmax()])
        self.log_likelihood_ = self._process(None)._log_likelihood(spells)

    def _process(self, conditions):
        return Hyperbola(self.c_, 1.0, self.level_)

    def _mixture(self):
        return integrate(Decays(self._tally_, self._failures_))

    def _parameters(self):
        return {"c": self.c_, "level": self.level_}


def test_a_hyperbolic_rate_has_intervals_forecasts_and_plans():
    model = Toy().fit(datasets.load_crow())
    assert np.round(model.interval("mtbf")).tolist() == [163, 433]
    assert model.forecast(5000)[1:] == (2, 10)
    assert round(planning.time_to_target(model, 400).time) == 5030
