"""The jobs that are timed. Each takes a size factor, and returns our call and its rivals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from reliability.Repairable_systems import reliability_growth
from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal, MusaOkumoto, ProportionalIntensityNHPP

from benchmarks import baselines
from benchmarks.against_commit import bayes_search, log_of_modes, sparse_fleet
from plpkit import (
    NHPP,
    PLPMLE,
    CountRegressor,
    FailureData,
    PLPBayes,
    PLPDrift,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    PLPNewton,
    analyze,
    fit_many,
)
from plpkit.datasets import load_crow
from plpkit.model_selection import prequential
from plpkit.planning import forecast_fleet
from plpkit.priors import Burr
from plpkit.simulation import monte_carlo, simulate
from tests.reference import repaired_fleet

BURR = Burr(4.258, 1.0075, 0.427, 0.1177)


class Rival(NamedTuple):
    call: Callable
    target: float | None  # how many times faster we mean to be
    rtol: float = 1e-9  # how closely the answers must agree
    share: float = 1.0  # of the job that it is given; its time is scaled up


JOBS = {}


def job(title):
    return lambda build: JOBS.setdefault(title, build)


def by_reliability(times):
    options = {"model": "Crow-AMSAA", "show_plot": False, "print_results": False}
    return reliability_growth(times=times, target_MTBF=100, **options).Beta


def by_surpyval(*arguments, **columns):
    return CrowAMSAA.fit(*arguments, **columns).params[1]


def short_history(size):
    data = load_crow() if size == 1 else simulate(0.5, 2, n_failures=40 * size, random_state=0)
    return data.times.copy()


def by_one_line_of_numpy(times):
    return 1 / (np.log(times[-1]) - np.log(times).sum() / len(times))


def fleet(n_systems):
    """Systems with unequal ends and 12.7 failures each."""
    ends = np.random.default_rng(0).uniform(500, 1500, n_systems)
    return simulate(0.8, 41.4, end=ends, random_state=0)


def fleet_frame(n_systems, n_covariates):
    """The same, but with failures thinned according to covariates that each system keeps."""
    rng = np.random.default_rng(1)
    Z = rng.uniform(-1, 1, (n_systems, n_covariates))
    effects = np.exp((Z - 1) @ np.full(n_covariates, 0.3))
    ends = rng.uniform(500, 1500, n_systems)
    theta = 41.4 * effects.mean() ** (1 / 0.8)
    frame = simulate(0.8, theta, end=ends, random_state=0).to_frame()[["system", "time", "event"]]
    frame = frame[(frame["event"] == 0) | (rng.random(len(frame)) < effects[frame["system"]])]
    return frame.join(pd.DataFrame(Z).add_prefix("z"), on="system").reset_index(drop=True)


def surpyval_columns(frame):
    return {"i": frame["system"].to_numpy(), "c": 1 - frame["event"].to_numpy()}


@job("PLPMLE, 40 failures")
def small_fit(size):
    times = short_history(size)
    return lambda: PLPMLE().fit(times).beta_, {
        "reliability": Rival(lambda: by_reliability(times), 5)
    }


@job("PLPMLE, 1,000,000 failures")
def large_fit(size):
    times = simulate(0.7, 2, n_failures=10**6 * size, random_state=0).times.copy()
    return lambda: PLPMLE().fit(times).beta_, {
        "np.log(t).sum()": Rival(lambda: by_one_line_of_numpy(times), 3),
        "reliability": Rival(lambda: by_reliability(times), None),
        "surpyval": Rival(lambda: by_surpyval(times), None, rtol=1e-4),
    }


@job("PLPMLE, 1,000,000 spells as X and y")
def large_fit_to_spells(size):
    data = simulate(0.7, 2, n_failures=10**6 * size, random_state=0)
    X, y, times = data.X, data.y, data.times
    return lambda: PLPMLE().fit(X, y).beta_, {
        "np.log(t).sum()": Rival(lambda: by_one_line_of_numpy(times), 3)
    }


@job("10,000 systems, 137,000 rows, from a DataFrame")
def fleet_fit(size):
    frame = fleet_frame(10_000 * size, 0)
    return lambda: PLPMLE().fit(FailureData.from_frame(frame)).beta_, {
        "surpyval": Rival(
            lambda: by_surpyval(frame["time"].to_numpy(), **surpyval_columns(frame)), 50, rtol=1e-4
        )
    }


@job("the same with 5 covariates a system")
def fleet_fit_with_covariates(size):
    frame = fleet_frame(10_000 * size, 5)
    names = list(frame.columns[3:])

    def ours():
        model = PLPNewton().fit(FailureData.from_frame(frame, covariates=names))
        return np.append(model.beta_, model.coef_)

    def theirs():
        model = ProportionalIntensityNHPP.fit(
            frame["time"].to_numpy(),
            frame[names].to_numpy(),
            baseline=CrowAMSAA,
            **surpyval_columns(frame),
        )
        return np.append(model.params[1], model.coeffs)

    return ours, {"surpyval": Rival(theirs, 300, rtol=1e-3)}


@job("the same with 5 covariates that change on every row")
def changing_covariates(size):
    frame = fleet_frame(10_000 * size, 5)
    data = FailureData.from_frame(frame, covariates=frame.columns[3:])
    noise = np.random.default_rng(2).normal(0, 0.2, data.X.shape)
    X, y = np.ascontiguousarray(data.X + noise * [0, 1, 1, 1, 1, 1]), data.y
    gap, failures = y["gap"].copy(), y["failures"].astype(float)

    def ours():
        model = PLPNewton().fit(X, y)
        return np.append(model.beta_, model.coef_)

    return ours, {"NumPy Newton": Rival(lambda: baselines.newton(X, gap, failures), 3)}


def unlike_frame(n_systems):
    rng, frame = np.random.default_rng(3), fleet_frame(n_systems, 0)
    kept = rng.random(len(frame)) < rng.beta(1, 1, n_systems)[frame["system"]]
    return frame[kept | (frame["event"] == 0)]


@job("PLPFrailty, 10,000 unlike systems, from a DataFrame")
def frailty_fit(size):
    frame = unlike_frame(10_000 * size)

    def ours():
        model = PLPFrailty().fit(FailureData.from_frame(frame))
        return model.beta_, model.variance_

    def theirs():
        model = CrowAMSAA.fit(frame["time"].to_numpy(), frailty="gamma", **surpyval_columns(frame))
        return model.params[1], model.theta

    return ours, {"surpyval": Rival(theirs, 100, rtol=1e-4)}


@job("PLPForecaster, the same fleet")
def forecaster_fit(size):
    frame = unlike_frame(10_000 * size)

    def fit(estimator):
        return estimator.fit(FailureData.from_frame(frame)).beta_

    return lambda: fit(PLPForecaster()), {
        "PLPFrailty": Rival(lambda: fit(PLPFrailty()), 0.25, rtol=0.01)
    }


def fleet_forecast(estimator, size):
    data = FailureData.from_frame(sparse_fleet(size))
    return lambda: forecast_fleet(estimator.fit(data), data, 365).total


@job("PLPForecaster and forecast_fleet, 16,000 systems with 2,000 failures")
def forecaster_forecast(size):
    return fleet_forecast(PLPForecaster(), size), {}


@job("PLPFrailty and forecast_fleet, the same fleet")
def frailty_forecast(size):
    return fleet_forecast(PLPFrailty(), size), {}


@job("forecast_fleet by month, that fleet with dates and 3 covariates")
def forecast_by_month(size):
    frame, rng = sparse_fleet(size), np.random.default_rng(0)
    ends = frame.groupby("system")["time"].max()
    units = pd.DataFrame(rng.normal(size=(len(ends), 3)), ends.index, [*"abc"])
    units["origin"] = pd.Timestamp("2030-01-01") - pd.to_timedelta(ends, "D")
    data = FailureData.from_frame(
        frame.join(units, on="system"), covariates=[*"abc"], origin="origin"
    )
    model = PLPForecaster().fit(data)

    def by_month():
        return forecast_fleet(model, data, 365, every="month").total

    return by_month, {
        "its total alone": Rival(lambda: forecast_fleet(model, data, 365).total, 1 / 3)
    }


@job("analyze, 16,000 systems with 2,000 failures")
def report(size):
    data = FailureData.from_frame(sparse_fleet(size))
    return lambda: analyze(data).to_text(), {}


@job("analyze, 3,000 failures with costs, in 500 modes")
def report_of_modes(size):
    def expected(log):
        report = analyze(log, mode="mode", cost="cost", end=1000, horizon=250)
        return report.to_dict()["forecast"]["failures"]["estimate"]

    many, few = log_of_modes(500 * size), log_of_modes(5)
    return lambda: expected(many), {"5 modes": Rival(lambda: expected(few), 1 / 1.5)}


class Idle(PLPBayes):
    """Leaves in a search only the work of scikit-learn."""

    def fit(self, X, y):
        return self

    def score(self, X, y):
        return 0.0


@job("GridSearchCV, 100 losses and given priors, 831 failures")
def search(size):
    ours, idle = bayes_search(by_name=False), bayes_search(by_name=False, estimator=Idle)
    return lambda: ours().n_splits_, {"an idle estimator": Rival(lambda: idle().n_splits_, 0.8)}


@job("CountRegressor.predict, 100,000 known systems")
def count_predict(size):
    frame = sparse_fleet(size, 100_000)
    data = FailureData.from_frame(frame.assign(system="S" + frame["system"].astype(str)))
    model = CountRegressor(horizon=365, system="system").fit(data)
    rows = data.systems["end"].rename("age").reset_index()

    def fleet_total():
        return forecast_fleet(model.estimator_, data, 365).total.expected

    return lambda: model.predict(rows).sum(), {"forecast_fleet": Rival(fleet_total, 0.5, 1e-6)}


@job("PLPImperfectRepair, 1,000 systems, from a DataFrame")
def repair_fit(size, q=0.3, theta=100):
    data = repaired_fleet(np.random.default_rng(0), 1000 * size, 2.5, theta, q, 1, end=500)
    frame = data.to_frame()[["system", "time", "event"]]

    def ours():
        model = PLPImperfectRepair().fit(FailureData.from_frame(frame))
        return model.q_, model.theta_, model.beta_

    def theirs():
        model = GeneralizedRenewal.fit(frame["time"].to_numpy(), **surpyval_columns(frame))
        return model.q, *model.model.params

    return ours, {"surpyval": Rival(theirs, 20, rtol=1e-3)}


@job("the same, but repairs renew nothing")
def minimal_repair_fit(size):
    return repair_fit(size, q=1, theta=180)


@job("NHPP, Musa-Okumoto, 10,000 systems, from a DataFrame")
def shape_fit(size):
    frame = fleet_frame(10_000 * size, 0)

    def ours():
        return [*NHPP("musa_okumoto").fit(FailureData.from_frame(frame)).parameters_.values()]

    def theirs():
        return MusaOkumoto.fit(frame["time"].to_numpy(), **surpyval_columns(frame)).params

    return ours, {"surpyval": Rival(theirs, 20, rtol=1e-3)}


def wandering_history(size):
    """Failure times, and the age to forecast to."""
    rng = np.random.default_rng(0)
    levels = np.cumsum(rng.normal(0, 0.05 / size**0.5, 831 * size))
    times = np.cumsum(rng.exponential(np.exp(levels))) ** (1 / 0.8)
    return times, 1.2 * times[-1]


@job("PLPDrift, 831 failures, fit and forecast")
def drift_forecast(size):
    times, until = wandering_history(size)

    def ours():
        model = PLPDrift().fit(times)
        return model.beta_, model.memory_, *model.forecast(until)[1:]

    # The two simulate different futures, so their bounds agree to within simulation error.
    return ours, {"NumPy filter": Rival(lambda: baselines.drift(times, until), 10, rtol=0.08)}


@job("PLPForecaster, the same")
def forecaster_on_one_system(size):
    times, until = wandering_history(size)

    def upper_bound(estimator):
        return estimator.fit(times).forecast(until).high

    # These are other models, whose bounds agree only roughly.
    return lambda: upper_bound(PLPForecaster()), {
        "PLPDrift": Rival(lambda: upper_bound(PLPDrift()), 1, rtol=0.7),
        "statsmodels ETS": Rival(lambda: baselines.ets(times, until, 1024)[1], 5, rtol=0.7),
    }


@job("PLPBayes, Burr prior, Higgins-Tsokos, 40 failures")
def bayes_fit(size):
    times = short_history(size)
    n, total = len(times), float(np.log(times[-1] / times).sum())
    return lambda: PLPBayes(BURR, "higgins_tsokos").fit(times).beta_, {
        "scipy quad": Rival(lambda: baselines.higgins_tsokos_by_quad(n, total, BURR), 5)
    }


@job("fit_many, PLPMLE, 100,000 systems of about 13 failures")
def many_fits(size):
    # The peer knows no end of observation, so each system stops at its last failure.
    frame = fleet(100_000 * size).to_frame().query("event == 1")
    data = FailureData.from_frame(frame[frame.groupby("system")["time"].transform("size") > 1])
    histories = np.split(data.times.copy(), data._windows.offsets[1:-1])
    return lambda: fit_many(PLPMLE(), data)["beta"].to_numpy(), {
        "loop over reliability": Rival(lambda: [by_reliability(t) for t in histories], 150)
    }


def study(n_runs, n_jobs=None):
    options = {"beta": 0.5, "theta": 1.7441, "n_failures": 40, "random_state": 0}
    table = monte_carlo([PLPBayes(BURR, "higgins_tsokos")], n_runs=n_runs, n_jobs=n_jobs, **options)
    return table["beta_mean"].item()


@job("100,000-run study, Burr prior, Higgins-Tsokos, n = 40")
def bayes_study(size):
    def loop():
        counts = np.random.default_rng(0).exponential(size=(2000, 40)).cumsum(axis=1)
        totals = np.log(counts[:, -1:] / counts).sum(axis=1) / 0.5
        return np.mean([baselines.higgins_tsokos_by_quad(40, s, BURR) for s in totals.tolist()])

    # The two draw different histories, so they agree to within simulation error.
    return lambda: study(100_000 * size), {"loop over scipy quad": Rival(loop, 25, 5e-3, 0.02)}


@job("prequential PLPMLE, 10,000 failures")
def forecasts(size):
    data = simulate(0.7, 2, n_failures=10_000 * size, random_state=0)
    X, times = data.X, data.times

    def refit():
        return [PLPMLE().fit(times[:i]).predict(X[i : i + 1])[0] for i in range(5, len(times))]

    return lambda: prequential(PLPMLE(), data)["predicted"].to_numpy(), {
        "refitting at each step": Rival(refit, 100)
    }


@job("predict, 1,000,000 ages")
def predictions(size):
    model = PLPMLE().fit(load_crow())
    X = np.random.default_rng(0).uniform(0, model.end_, (10**6 * size, 1))
    return lambda: model.predict(X), {
        "SciPy": Rival(lambda: baselines.expected_gap(X[:, 0], model.beta_, model.theta_), 3)
    }


@job("2 threads: the 100,000-run study")
def threaded_study(size):
    return lambda: study(100_000 * size, 2), {"1 thread": Rival(lambda: study(100_000), 1.7, 0)}


@job("2 threads: fit_many, PLPBayes, 100,000 systems")
def threaded_fits(size):
    data, estimator = fleet(100_000 * size), PLPBayes(BURR, "higgins_tsokos")

    def fit(n_jobs):
        return fit_many(estimator, data, n_jobs=n_jobs)["beta"].to_numpy()

    return lambda: fit(2), {"1 thread": Rival(lambda: fit(1), 1.7, 0)}


@job("2 threads: predict, 1,000,000 ages")
def threaded_predictions(size):
    one, two = (PLPMLE(n_jobs=n_jobs).fit(load_crow()) for n_jobs in (1, 2))
    X = np.random.default_rng(0).uniform(0, one.end_, (10**6 * size, 1))
    return lambda: two.predict(X), {"1 thread": Rival(lambda: one.predict(X), None, 0)}
