import numpy as np
import pytest
from sklearn.dummy import DummyRegressor

from plpkit import metrics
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
