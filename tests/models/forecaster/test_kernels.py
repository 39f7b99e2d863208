"""The core's loops, and then the whole model, against the plain version."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import gammaln, logsumexp, xlogy

from plpkit import FailureData, PLPForecaster, _core
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline, sort_histories
from plpkit._inference.state_space import filter_counts
from plpkit._models.forecaster.age_curve import FADING, WEARING, AgeCurves, bend
from plpkit._models.forecaster.likelihood import PeriodLikelihood
from plpkit._models.forecaster.periods import Periods
from plpkit.simulation import simulate
from tests.models.forecaster import reference as plain
from tests.reference import DESIGNS, derivatives, random_data

# The fourth period and the last three are not observed.
COUNTS = np.array([9, 14, 3, np.nan, 0, 6, 41, 12, 7, np.nan, np.nan, np.nan])
TIMES = np.cumsum(np.linspace(0.05, 0.15, 12))
OFFSETS = np.log([np.full(12, 9.0), np.linspace(12, 7, 12)])
LOADS = np.random.default_rng(0).normal(size=(12, 6))
JUMPS = np.eye(12)[6] * 0.8
STEPS = np.column_stack(
    [
        elapsed := np.diff(TIMES, prepend=TIMES[0]),
        np.exp(-elapsed / 0.15),
        np.full(12, 0.1),
        np.nan_to_num(COUNTS),
        *np.where(np.isnan(COUNTS), -np.inf, OFFSETS),
        np.ones((12, 2)),
        LOADS,
        JUMPS,
    ]
)
# noise, wave, walk, season, trend, the trend's mean, the level; the bend, its mean and its slope
SIZES = np.array(
    [
        [1e-9, 0, 0, 0, 0, 0, 2, 0, 0, 0],
        [0.05, 0, 0, 0, 0.25, 0.2, 2, 0, 0.1, 0],
        [1e-9, 1.0, 0, 0, 0, 0, 2, 0, 0, 0],
        [0.01, 0, 2.0, 0, 1.0, -0.3, 3, 0.3, -0.2, 0.5],
        [0.02, 0.3, 0.5, 0.2, 0.25, 0.1, 2, 0.1, 0, -0.4],
    ]
)
each_size = pytest.mark.parametrize("sizes", SIZES, ids=["plain", "noise", "wave", "walk", "all"])


def prior(sizes, jumps=JUMPS):
    """The mean and covariance of the log means, trend and bend; and the counts' shapes."""
    noise, wave, walk, season, trend, trend_mean, level, own, bend_mean, slope = sizes
    cov = plain.covariance(TIMES, wave, walk, level) + season * LOADS[:, 2:] @ LOADS[:, 2:].T
    cov += np.minimum.outer(jumps.cumsum(), jumps.cumsum())
    loads = np.vstack([LOADS[:, :2], np.eye(2)])
    mean = np.append(OFFSETS[int(trend > 0)], [0, 0]) + loads @ [trend_mean, bend_mean]
    shape = trend * np.outer([1, slope], [1, slope]) + np.diag([0, own])
    return mean, np.pad(cov, (0, 2)) + loads @ shape @ loads.T, np.full(12, 0.1 / noise)


def posterior(sizes, jumps=JUMPS):
    mean, cov, shapes = prior(sizes, jumps)
    return plain.condition(mean, cov, COUNTS, shapes)


def filtered(sizes, jumps=JUMPS):
    return filter_counts(np.column_stack([STEPS[:, :-1], jumps]), sizes[None])[:, 0]


@each_size
def test_the_filter_is_the_dense_one(sizes):
    evidence, mean, _ = posterior(sizes)
    assert_allclose(filtered(sizes), [evidence, *mean[-2:]], atol=0.01)


@each_size
def test_its_evidence_is_near_that_of_importance_sampling(sizes):
    none = np.zeros(12)
    (mean, cov, shapes), (_, centre, spread) = prior(sizes, none), posterior(sizes, none)
    values, axes = np.linalg.eigh(cov)
    scales, axes = np.sqrt(values[values > 1e-9]), axes[:, values > 1e-9]
    whiten = axes / scales
    proposal = stats.multivariate_t((centre - mean) @ whiten, whiten.T @ spread @ whiten, 8, seed=0)
    z = proposal.rvs(20_000).reshape(20_000, -1)
    x, seen = mean + z @ (axes * scales).T, np.flatnonzero(~np.isnan(COUNTS))
    logs = sum(plain.log_chance(COUNTS[k], x[:, k], shapes[k]) for k in seen)
    logs += stats.norm.logpdf(z).sum(axis=1) - proposal.logpdf(z)
    # The filter is an approximation. It errs most, by 0.3 in 59, where the burst rules a node out.
    assert filtered(sizes, none)[0] == pytest.approx(logsumexp(logs) - np.log(len(z)), rel=0.006)


@each_size
def test_paths_have_the_dense_mean_and_covariance(sizes):
    # A path is linear in its deviates, so unit vectors give a root of the covariance.
    normals = np.eye(8 + 3 * 12)
    means, errors = _core.draw_levels(STEPS, np.tile(sizes, (len(normals), 1)), normals)
    _, mean, cov = posterior(sizes)
    with_trend = np.eye(14)
    with_trend[-2:, :-2] = LOADS[:, :2].T
    found = means[-1] @ with_trend + np.append(OFFSETS[int(sizes[4] > 0)], [0, 0])
    assert_allclose(found, mean, atol=0.01)
    assert_allclose((errors @ with_trend).T @ (errors @ with_trend), cov, atol=0.005, rtol=0.02)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("changes", [[], [0.31, 0.5]])
def test_the_pieces_hold_all_the_time_and_every_failure(design, changes):
    data = random_data(0, design, 1)
    timeline = Timeline.of(spells := sort_histories(spells_of(data))[0])
    periods = Periods.of(timeline, False, timeline.stops.max() * np.array(changes))
    system, run, period, start, length, failures = periods.pieces
    assert len(periods.changes) == len(changes)
    assert_allclose(np.bincount(run, length), periods.runs.length)
    for whole, cut in ((spells.gap, length), (spells.counts, failures)):
        assert_allclose(np.bincount(system, cut), np.bincount(spells.system, whole))
    assert periods.edges[-1] == timeline.stops.max()
    if not data.is_grouped:
        counts = np.histogram(timeline.stops, periods.edges, weights=spells.counts)[0]
        assert np.bincount(period, failures, len(counts)).tolist() == [*counts]
        starts = start - spells.start.min()
        assert (starts > periods.edges[period] - 1e-9).all()
        assert (starts + length < periods.edges[period + 1] + 1e-9).all()


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("variance", [0.0, 0.4])
def test_the_likelihood_of_the_pieces_and_its_slopes(variance):
    frame = random_data(1, "mixed", 2).to_frame()
    # Some histories stop at a failure, which is then a piece of no length.
    data = FailureData.from_frame(frame.query("event == 1"), covariates=["z0", "z1"])
    periods = Periods.of(Timeline.of(spells_of(data)), has_season=False)
    likelihood = PeriodLikelihood(periods, data.end)
    system, run, period, start, length, failures = periods.pieces
    z = (periods.runs.covariates[run] - likelihood.centre) / likelihood.prior.spreads
    ages, counts = np.array([start, start + length]) / data.end, np.bincount(system, failures)
    z = np.column_stack([bend(WEARING, np.log(ages.mean(axis=0))), z])

    def value(point):
        rates = np.exp(z @ point[1:4] + point[4:][period])
        means = rates * np.diff(ages ** point[0], axis=0)[0] / point[0]
        placed = np.where(length > 0, means, rates * ages[1] ** point[0])
        totals = np.bincount(system, means)
        lost = (1 / variance + counts) * np.log1p(variance * totals) if variance else totals
        return failures @ np.log(placed) - lost.sum()

    assert (length == 0).any()
    point = np.append(1.3, np.random.default_rng(0).normal(0.5, 0.3, 3 + len(periods.lows)))
    at = likelihood.expand(np.append(np.log(1.3), point[1:]), variance)
    slopes, curvature = derivatives(value, point, step=1e-3)
    ways = sum(np.log1p(variance * np.arange(n)).sum() for n in counts)
    found = at.value + likelihood.marginal.log_likelihood(at.totals, variance)
    assert found == pytest.approx(value(point) + ways)
    assert_allclose(at.gradient, slopes, atol=1e-6)
    # The row of β has the expected information, and not the observed.
    assert_allclose(at.information[1:, 1:], -curvature[1:, 1:], atol=1e-4)


def test_pieces_that_systems_share_are_weighed_once_and_to_the_same_end():
    periods = Periods.of(
        Timeline.of(spells_of(simulate(0.7, 9, end=[60, 90, 90, 75], random_state=0))), False
    )
    *indices, start, length, counts = periods.pieces
    size, system, factors = len(periods.lows), indices[0], np.arange(1.0, 5)
    levels = np.random.default_rng(0).uniform(0.5, 1, size)
    found = []
    for blur in (0, 1e-10):
        lengths = length * (1 + blur * system)
        pieces = _core.Pieces(*indices, start, lengths, counts, size, np.zeros(4), 90, np.exp)
        weighed, slopes = pieces.weigh(0.7, 0.3, levels, factors), np.empty((4, 3 + size))
        sums = pieces.expand(factors, np.eye(4, 1), factors + 1, factors + 2, slopes)
        found.append([len(pieces.bend), *weighed, *sums, slopes])
    (n_kinds, *shared), (n_pieces, *apart) = found
    assert n_kinds <= len(periods.lows) + 2 < n_pieces == len(start)
    for one, other in zip(shared, apart, strict=True):
        assert_allclose(one, other, rtol=1e-7)


def test_sizes_that_are_filtered_side_by_side_get_what_each_would_alone():
    rng = np.random.default_rng(0)
    sizes = SIZES[rng.integers(len(SIZES), size=150)] * rng.uniform(0.5, 2, (150, 10))
    normals = rng.normal(size=(150, 8 + 3 * 12))
    evidence, paths = _core.filter_levels(STEPS, sizes), _core.draw_levels(STEPS, sizes, normals)
    for k in range(150):
        assert_allclose(evidence[:, [k]], _core.filter_levels(STEPS, sizes[[k]]), atol=1e-10)
        assert_allclose(
            paths[:, [k]], _core.draw_levels(STEPS, sizes[[k]], normals[[k]]), atol=1e-10
        )


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("kept", [1.0, 0.8])
def test_multipliers_that_forget_give_each_step_a_negative_binomial(kept):
    n = np.array([[2.0, 1, 0, 40], [0, 0, 5, 0]])
    expected = np.random.default_rng(0).uniform(1, 9, (2, 4)) * [[1, 1, 0, 1], [0, 1, 1, 0]]
    evidence, finals = _core.discount(n, expected, np.array([3, 2]), kept, 1.5, means := 0 * n)
    before = np.triu(kept ** (np.arange(5) - np.arange(4.0)[:, None]), 1)
    a, b = 1.5 + n @ before, 1.5 + expected @ before
    logs = stats.nbinom.logpmf(n, a[:, :4], b[:, :4] / (b[:, :4] + expected))
    assert evidence == pytest.approx(
        (logs + gammaln(n + 1) - xlogy(n, expected))[expected > 0].sum()
    )
    assert_allclose(finals, np.array([a, b])[:, [0, 1], [4, 3]])
    assert_allclose(means[0], (a / b)[0, 1:])


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize(
    ("heights", "gammas"), [(FADING, [0, 0, 0]), (FADING, [0, -6, 2]), (WEARING, [-1, 2, 0])]
)
def test_sums_over_cells_are_integrals(heights, gammas):
    edges, betas = np.array([1.0, 1.5, 4.0]), np.array([0.4, 1.0, 2.7])
    levels = np.random.default_rng(0).uniform(1, 3, (4, 3))
    curves = AgeCurves.of(betas, np.array(gammas, float), heights, 0.2)
    windows = np.array([[0, 6, 0], [1.2, 0.1, 0], [0.5, 3, -2], [0, 2, 1.5], [3, 0, 0]], float)
    _core.sum_over_cells(*windows.T.copy(), edges, levels[None], *curves, found := np.zeros((5, 3)))
    for (start, length, origin), row in zip(windows, found, strict=True):

        def rates(age, origin=origin):
            bent = np.exp(bend(heights, np.log(age), 0.2) * np.array(gammas))
            return levels[np.searchsorted(edges, origin + age)] * age ** (betas - 1) * bent

        points = [*(edges - origin), *curves.ends[:-1]]
        assert_allclose(
            row, integrate.quad_vec(rates, start, start + length, points=points)[0], 1e-6
        )
    logs = np.linspace(-5, 2, 30)
    wanted = np.outer(logs, betas - 1) + np.outer(bend(heights, logs, 0.2), gammas)
    assert_allclose(curves.logs(logs), wanted, atol=1e-12)


RNG = np.random.default_rng(0)
LOGS = {
    "a power law": RNG.poisson(np.diff(np.arange(17) ** 0.7) * 20),
    "noise": RNG.negative_binomial(3, 3 / 23, 16),
    "dying away": RNG.poisson(np.diff(-300 * np.exp(-np.arange(17) / 5))),
    "a step": RNG.poisson(np.repeat([20, 6], [10, 6])),
}


@pytest.mark.parametrize("name", LOGS)
def test_the_whole_model_is_the_plain_one(name):
    model = PLPForecaster().fit(FailureData.from_counts(np.arange(1, 17), LOGS[name]))
    state = model._fitted.state
    first = state.first_beta, state.first_gamma, state.kappa
    parts, totals = plain.forecast(LOGS[name], 4, *first, np.random.default_rng(0))
    assert_allclose(model.parts_[:3], parts, atol=0.01)
    for level in (0.5, 0.9):
        bounds = np.quantile(totals, [(1 - level) / 2, (1 + level) / 2])
        # Half of the 1,024 futures mirror the others, which leaves errors of a few percent.
        assert_allclose(model.forecast(20, level=level)[1:], bounds, rtol=0.06, atol=1)


def test_windows_that_share_whole_cells_get_what_each_would_alone():
    rng = np.random.default_rng(0)
    curves = AgeCurves.of(np.array([0.4, 1, 2.5]), np.array([0, -3.0, 1]), FADING, 0.2)
    state = np.linspace(0.1, 2, 20), rng.random((1, 21, 3)), *curves
    windows = np.array([rng.random(60), rng.random(60), rng.choice([0, 0, 0, 0.3], 60)])
    _core.sum_over_cells(*windows, *state, together := np.zeros((60, 3)))
    for window, found in zip(windows.T, together, strict=True):
        _core.sum_over_cells(*window[:, None].copy(), *state, alone := np.zeros((1, 3)))
        assert found == pytest.approx(alone[0], rel=1e-12)


@pytest.mark.filterwarnings("ignore:.* ignores the preventive work")
def test_an_outage_at_age_0_is_a_late_start():
    frame = simulate(1, 10, end=[100, 120, 90], random_state=0).to_frame()
    frame = frame[["system", "time", "event"]].assign(work=False, down=0.0)
    work = pd.DataFrame([{"system": 0, "time": 0.0, "event": 0, "work": True, "down": 0.1}])
    down = FailureData.from_frame(pd.concat([work, frame]), preventive="work", downtime="down")
    late = FailureData.from_frame(frame.assign(start=0.1 * frame["system"].eq(0)))
    found, wanted = (PLPForecaster().fit(data) for data in (down, late))
    assert found.log_likelihood_ == pytest.approx(wanted.log_likelihood_)
    assert found.forecast(150) == pytest.approx(wanted.forecast(150))


@pytest.mark.filterwarnings("ignore:.* ignores the preventive work")
def test_a_failure_before_any_time_observed_is_scored():
    frame = pd.DataFrame({"time": [0, 2, 9, 14, 30, 41, 44, 60], "down": [5] + 7 * [0]})
    frame = frame.assign(work=frame["time"] == 0, event=(frame["time"] > 0) * 1)
    data = FailureData.from_frame(frame, preventive="work", downtime="down")
    assert np.isfinite(PLPForecaster().fit(data).score(data))


@pytest.mark.parametrize("lever", [0.0, 0.5, 3.0, 12.0])
def test_the_moments_of_an_error_in_the_coefficients_are_integrals(lever):
    paths = PLPForecaster().fit(random_data(1, "mixed", 1))._draws_
    error = stats.norm(0, lever * paths.fit.systems.coef_covariance.item() ** 0.5 + 1e-12)
    logs = error.ppf((np.arange(400_000) + 0.5) / 400_000)
    factors = np.where(logs > 1, np.e * logs, np.exp(logs))
    found = np.ravel(paths.coef_moments(np.array([[lever]])))
    assert_allclose(found, [factors.mean(), stats.variation(factors) ** 2], rtol=1e-3, atol=1e-12)
