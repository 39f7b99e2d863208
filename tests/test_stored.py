"""What a release pickled opens whole. The samples in tests/stored are never regenerated."""

import pickle

import pytest
from numpy.testing import assert_allclose

import plpkit
from plpkit._estimators.base import SpellRegressor
from tests.support import ROOT

SAMPLES = sorted((ROOT / "tests/stored").glob("estimators-*.pickle"))


def load(path):
    """Each entry holds an object, and what expressions on it gave when it was stored."""
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_stored_objects_give_their_stored_answers(path):
    for stored, answers in load(path):
        for expression, expected in answers.items():
            found = eval(expression, {"it": stored})
            assert_allclose(found, expected, rtol=1e-7, err_msg=f"{stored!r}: {expression}")


def test_stored_estimators_can_be_summarised_and_refitted():
    estimators = [it for it, _ in load(SAMPLES[0]) if isinstance(it, SpellRegressor)]
    for estimator in estimators:
        assert "log-likelihood" in estimator.summary()
        assert estimator.fit(plpkit.datasets.load_crow()).n_failures_ == 40


def test_every_public_class_has_a_sample():
    stored = [it for path in SAMPLES for it, _ in load(path)]
    kinds = {type(it) for it in stored} | {type(getattr(it, "prior_", None)) for it in stored}
    for module in (plpkit, plpkit.priors):
        assert {it for it in map(vars(module).get, module.__all__) if isinstance(it, type)} <= kinds
