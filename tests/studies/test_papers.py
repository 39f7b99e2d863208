"""The claims about the papers, on fewer runs, and that the tables of real data are current."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from docs.studies.papers import al_turk, alenezi, karbasian, mostafa, page, prasad
from docs.studies.papers.__main__ import main
from docs.studies.papers.runs import run
from docs.studies.table import Figure, Table
from plpkit import PLPRegression
from plpkit.simulation import simulate
from tests.support import printed, shared_file

TEXT = page.PAGE.read_text(encoding="utf-8")
REAL_DATA = list(page.deterministic(page.DATA))


def numbers(table):
    """Our figures and the published ones, as two frames."""
    cells = pd.DataFrame.from_dict(table.rows, orient="index")
    return [
        cells.map(lambda cell, side=side: getattr(cell, side, None)).astype(float)
        for side in ("ours", "published")
    ]


def musa_folder():
    paths = [shared_file(f"data/{file}") for file in mostafa.FILES.values()]
    return paths[0].parent


@pytest.mark.parametrize("name", REAL_DATA)
def test_the_page_is_current(name):
    folder = musa_folder() if name.startswith("mostafa") else page.DATA
    assert page.refresh(TEXT, name, page.deterministic(folder)[name]()) == TEXT


def test_every_table_on_the_page_has_a_maker():
    filled = re.findall(r"<!-- table: (\S+) -->\n\n(?:\|.*\n)+\n", TEXT)
    assert sorted(filled) == sorted([*REAL_DATA, *page.SIMULATED])


def test_writing_without_musas_data_keeps_those_tables(tmp_path, monkeypatch, capsys):
    copy = tmp_path / "papers.md"
    stale = page.refresh(TEXT, "prasad-limits", Table("stale", {"row": {"column": Figure(1.0)}}))
    copy.write_text(stale, encoding="utf-8")
    monkeypatch.setattr(page, "PAGE", copy)
    monkeypatch.setattr(page, "SIMULATED", {})

    main(["--data", str(tmp_path)])
    assert copy.read_text(encoding="utf-8") == stale != TEXT
    assert re.findall(r"SKIPPED (\S+):", capsys.readouterr().err) == [
        "mostafa-errors",
        "mostafa-quantiles",
        "mostafa-fit",
    ]
    main(["--data", str(tmp_path), "--write"])
    assert copy.read_text(encoding="utf-8") == TEXT


def test_a_table_without_a_place_is_an_error():
    with pytest.raises(ValueError, match="once, not 0 times"):
        page.refresh(TEXT, "unknown", prasad.signals())


def test_a_failed_fit_stops_a_simulation():
    with pytest.raises(RuntimeError, match="Some fits failed"):
        run({"gaps": PLPRegression()}, beta=0.3, theta=1, n_failures=3, n_runs=200)


def test_al_turks_bias_and_meop_are_one_criterion():
    n = numbers(al_turk.published_errors())[0]["implied n"]
    assert_allclose(n, np.repeat([38, 13, 24, 22], 2), atol=0.05)


def test_al_turks_lead_needs_two_kinds_of_mtbf():
    ours, _ = numbers(al_turk.errors())
    regression, mle, mixed = (ours.iloc[first::3] for first in range(3))
    like_with_like = mle["MSE"].to_numpy() / regression["MSE"]
    assert like_with_like.between(1, 4).all()
    assert list(mixed["MSE"].to_numpy() / regression["MSE"] > 100) == [True, False, False]
    wins = regression["MSE of next gap"].to_numpy() < mle["MSE of next gap"]
    assert set(wins) == {True, False}


def test_regression_on_a_known_truth():
    ours, _ = numbers(al_turk.known_truth(n_runs=3000))
    assert list(ours["regression"] < ours["MLE"]) == [True, False, False]
    assert (ours["unbiased MLE"] < ours["regression"]).all()


def test_mostafas_errors():
    ours, theirs = numbers(mostafa.errors(musa_folder()))

    def of(method, frame=ours, column="MSE"):
        return frame.loc[[f"{name}, {method}" for name in mostafa.FILES], column].to_numpy()

    assert list(of("linear")) == list(map(printed, ["2.8974", "2.0033", "2.7815"]))
    assert list(of("regression")) == list(map(printed, ["3.335", "2.001", "2.797"]))
    assert list(of("MLE")) == list(map(printed, ["3.509", "1.975", "2.770"]))
    assert (of("MLE", theirs) > 100 * of("regression", theirs)).all()
    assert (of("linear", theirs) < of("linear")).all()
    assert (of("linear") < of("successive")).all()
    of_logs = of("regression", column="MSE of ln y")
    assert_allclose(of("MLE", column="MSE of ln y"), of_logs, rtol=0.1)
    assert_allclose(of_logs, of("regression", theirs), rtol=0.5)


def test_mostafas_tests_of_fit():
    ours, theirs = numbers(mostafa.fit_tests(musa_folder()))
    close = (ours / theirs - 1)[["PLP", "linear"]].abs() < 0.02
    assert close.to_numpy().tolist() == [[True, True], [True, True], [True, False]]
    assert (ours[["p, PLP", "p, linear"]] > 0.8).all(axis=None)
    assert (ours["p, PLP, real times"] < 0.01).all()


def test_mostafas_quantile_plots():
    ours, _ = numbers(mostafa.quantile_plots(musa_folder()))
    straightness = ours.filter(regex="^r, ")
    assert straightness.idxmax(axis=1).tolist()[:2] == ["r, linear", "r, regression"]
    assert np.ptp(straightness.loc["Project 5"]) < 0.002
    assert (ours.filter(like="slope") > 1.5).all(axis=None)


def test_the_gap_regression_understates_the_mtbf():
    data = simulate(1, 1, n_failures=100_000, random_state=0)
    # A log gap has a variance of π²/6, so the standard error is 0.4%.
    assert PLPRegression().fit(data).mtbf(40_000) == pytest.approx(0.5615, rel=0.015)


def test_prasads_chart():
    ours, theirs = numbers(prasad.limits())
    agrees = ((ours - theirs).abs() < 5e-7).all(axis=1)
    assert list(agrees.index[~agrees]) == ["AIC", "log-likelihood"]
    counts, _ = numbers(prasad.signals())
    assert list(counts.pop("points")) == [23, 23, 29, 29]
    assert list(counts.pop("prasad: above")) == [11, 23, 29, 29]
    assert not counts.any(axis=None)


def test_karbasians_steps_and_bounds():
    assert_allclose(*numbers(karbasian.steps()), atol=1e-9, rtol=0)
    ours, theirs = numbers(karbasian.bounds())
    off = (ours / theirs - 1).abs().stack()
    assert list(off.index[off > 1e-3]) == [("θ, by hand", "lower")]


def test_bayes_on_crows_data():
    ours, theirs = numbers(alenezi.crows_data())
    assert_allclose(ours.iloc[0, [0, 2]], theirs.iloc[0, [0, 2]], atol=1e-4, rtol=0)
    assert ours["reliability"].iloc[0] == printed("0.627")
    even, more_f1, more_f2 = ours["β"].iloc[:3]
    assert more_f2 < even < more_f1


def test_amise():
    ours, theirs = numbers(alenezi.kernels())
    assert ours.loc["gaussian", "over Epanechnikov"] == printed("1.0408")
    # The paper's six places limit its ratios.
    assert_allclose(ours["over Epanechnikov"], theirs["over Epanechnikov"], atol=3e-6, rtol=0)
    assert_allclose(ours, theirs, rtol=0.02)
    assert set(ours.idxmin()) == {"epanechnikov"}


def test_the_twentyfold_gain_does_not_depend_on_the_scale():
    ours, _ = numbers(alenezi.over_scales(n_runs=3000))
    errors = ours.filter(like="MSE of β", axis=0)
    assert_allclose(errors.max(axis=1), errors.min(axis=1), rtol=1e-6)
    mle, se, ht, untold = errors["θ = 4"]
    assert 3 < mle / untold < 5
    assert 15 < mle / se < 30
    assert ht == pytest.approx(se, rel=0.01)


def test_the_gain_comes_from_knowing_theta():
    ours, _ = numbers(alenezi.unknown_scale(n_runs=2000))
    mse, error, covers = ours.to_numpy().T
    assert (np.abs(mse - [0.0165, 0.00093, 0.0161, 0.0165]) < 3 * error).all()
    aims = np.array([0.95, 0.95, 0.38, 0.95])
    assert (np.abs(covers - aims) < 3 * np.sqrt(aims * (1 - aims) / 2000)).all()


def test_the_estimates_close_in_from_both_sides():
    ours, theirs = numbers(alenezi.over_sample_sizes(n_runs=1000))
    errors = ours - np.repeat([alenezi.BETA, alenezi.THETA], 3)
    assert (np.sign(errors) == [1, -1, -1] * 2).all(axis=None)
    assert (errors.loc["160"].abs() < errors.loc["20"].abs() / 2).all()
    assert (ours["β, SE"] < ours["β, HT"]).all()
    assert ours.loc["20", "β, SE"] < theirs.loc["20", "β, SE"]
    # The MLE needs no prior, so it must agree. Its standard deviation is known.
    n = ours.index.astype(int)
    spread = alenezi.BETA * n / ((n - 2) * np.sqrt(n - 3)) * math.sqrt(1 / 1000 + 1 / 10_000)
    assert ((ours - theirs)["β, MLE"].abs() < 3.5 * spread).all()


def test_relative_efficiency_keeps_its_order_but_not_its_value():
    ours, _ = numbers(alenezi.efficiency(n_runs=2000))
    assert (ours < 1).all(axis=None)
    short, long = ours.filter(like="its means", axis=0)["SE / MLE"]
    assert long > 1.5 * short


def test_f1_helps_a_prior_that_is_too_low():
    ours, _ = numbers(alenezi.sensitivity(n_runs=100))
    assert_allclose(ours["HT / SE, f1 = f2"], 1, atol=0.005)
    few = ours.filter(regex="^20, ", axis=0)
    assert few["SE / MLE"].max() > 2 * few["SE / MLE"].min()
    too_low = few.drop("20, Jeffreys")
    assert (too_low["HT / SE, f1 > f2"] < 1).all()
    assert (too_low["HT / SE, f1 < f2"] > 1).all()
