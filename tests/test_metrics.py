import numpy as np
import pytest
from sklearn import config_context
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV

from plpkit import PLPMLE, FailureData, metrics
from plpkit.datasets import load_crow
from tests.reference import structured

Y, PRED = [2, 4, 10, 5], [3, 4, 6, 7]
BY_HAND = {
    "mse": 21 / 4,
    "meop": 7 / 3,
    "mmre": (1 / 2 + 4 / 10 + 2 / 5) / 4,
    "mmer": (1 / 3 + 4 / 6 + 2 / 7) / 4,
    "mavd": 7 / 4,
    "mdar": 1.5,
    "bias": 1 / 4,
}


@pytest.mark.parametrize("name", BY_HAND)
def test_values_cut_off_spells_and_weights(name):
    metric, weight = getattr(metrics, name), [3, 0, 1, 2]
    assert metric(Y, PRED) == pytest.approx(BY_HAND[name])
    assert metric(structured([*Y, 99], [1, 1, 1, 1, 0]), [*PRED, 1]) == pytest.approx(BY_HAND[name])
    repeated = metric(np.repeat(Y, weight), np.repeat(PRED, weight))
    assert metric(Y, PRED, sample_weight=weight) == pytest.approx(repeated)


@pytest.mark.parametrize("name", BY_HAND)
@pytest.mark.parametrize("constant", [1.0, 9.0])
def test_scorers_are_losses_negated(name, constant):
    X = np.zeros((4, 1))
    model = DummyRegressor(strategy="constant", constant=constant).fit(X, Y)
    assert metrics.SCORERS[name] is getattr(metrics, f"{name}_scorer")
    assert metrics.SCORERS[name](model, X, Y) == -abs(getattr(metrics, name)(Y, [constant] * 4))


def test_mmre_leaves_out_zero_gaps_with_a_warning():
    with pytest.warns(UserWarning, match="1 zero gap"):
        assert metrics.mmre([0, *Y], [1, *PRED]) == pytest.approx(BY_HAND["mmre"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.meop([1], [2]), "Too few rows for MEOP"),
        (lambda: metrics.mse([1, 2], [2, 2], n_params=2), "Too few rows for MSE"),
        (lambda: metrics.mse([1, 2], [2]), "as many predictions"),
        (lambda: metrics.mse([1, 2], [2, np.nan]), "NaN"),
        (lambda: metrics.mmre([0, 0], [2, 2]), "all are 0"),
        (lambda: metrics.mmer([1, 2], [2, -1]), "not above 0"),
        (lambda: metrics.mavd(structured([1], 0), [2]), "Use score"),
        (lambda: metrics.mavd(structured([1], 3, True), [2]), "Grouped"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_capture_rate_by_hand():
    counts, expected = [4, 0, 3, 1], [9.0, 5.0, 5.0, 1.0]
    found = [metrics.capture_rate(counts, expected, share=x) for x in (0, 0.125, 0.25, 0.5, 1)]
    assert found == pytest.approx([0, 2 / 8, 4 / 8, 5.5 / 8, 1])
    # For their size the third is worst, then the fourth, and they are 3 of 20 units long.
    assert metrics.capture_rate(counts, expected, share=0.15, size=[9.5, 7.5, 2, 1]) == 0.5
    assert metrics.capture_rate(counts, [1, 1, 1, 1]) == pytest.approx(0.1)
    with pytest.raises(ValueError, match="no failure"):
        metrics.capture_rate([0, 0], [1, 2])


def test_errors_of_gaps_warn_where_most_spells_are_cut_off():
    data = FailureData.from_times([5], system=[0], end=dict.fromkeys(range(4), 9))
    with pytest.warns(UserWarning, match="Use log_scorer"):
        metrics.mse(data.y, np.ones(len(data)))


@pytest.mark.parametrize("is_routed", [False, True])
def test_log_scorer_takes_the_weights_of_a_search(is_routed):
    (X, y), weights = load_crow(return_X_y=True), np.arange(1.0, 41)
    scorers = {"log": metrics.log_scorer, **({} if is_routed else metrics.SCORERS)}
    with config_context(enable_metadata_routing=is_routed):
        model = PLPMLE()
        if is_routed:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(
            model, {}, scoring=scorers, refit="log", cv=[(range(30), range(30, 40))]
        )
        found = search.fit(X, y, sample_weight=weights).best_score_
    past = PLPMLE().fit(X[:30], y[:30], weights[:30])
    assert found == pytest.approx(past.score(X[30:], y[30:], weights[30:]))
