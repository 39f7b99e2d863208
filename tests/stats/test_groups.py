"""Mean cumulative functions by group and of amounts, and the test of two groups."""

import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData, plots
from plpkit.stats import mean_cumulative_function, two_sample_test
from tests.plots.helpers import new_axes
from tests.support import published_frame


def fleet(seed, n=40, ratio=1.0):
    """Unlike systems of unequal ages, with a cost for each failure. The odd ones are group b."""
    rng, rows = np.random.default_rng(seed), []
    for k, end in enumerate(rng.uniform(5, 10, n)):
        size = rng.poisson(end * rng.gamma(2, 0.25) * ratio ** (k % 2))
        rows += [(k, t, 1, rng.lognormal(), rng.choice(["x", "y"])) for t in end * rng.random(size)]
        rows.append((k, end, 0, np.nan, None))
    frame = pd.DataFrame(rows, columns=["system", "time", "event", "cost", "mode"])
    return frame, {k: "ab"[k % 2] for k in range(n)}


def read(frame):
    return FailureData.from_frame(frame, cost="cost", mode="mode")


def test_the_trial_of_interferon():
    result = two_sample_test(
        FailureData.from_frame(published_frame("cgd"), covariates=["treated"]), "treated"
    )
    assert result.statistic == pytest.approx(11.423386, rel=1e-6)
    assert (round(result.pvalue, 6), result.groups, result.direction) == (0.000725, (0, 1), -1)


def test_costs_against_a_table_of_systems_by_ages():
    frame, _ = fleet(0)
    failed = frame.query("event == 1")
    table = failed.pivot(index="time", columns="system", values="cost").reindex(columns=range(40))
    at_risk = table.index.to_numpy()[:, None] <= frame.groupby("system")["time"].max().to_numpy()
    n, costs = at_risk.sum(axis=1, keepdims=True), table.fillna(0).to_numpy()
    steps = costs.sum(axis=1, keepdims=True) / n
    errors = np.sqrt(np.sum(np.cumsum(at_risk * (costs - steps) / n, axis=0) ** 2, axis=1))
    found = mean_cumulative_function(read(frame), of="cost")
    assert found["mcf"].to_numpy() == pytest.approx(steps.cumsum())
    assert found["se"].to_numpy()[n[:, 0] > 1] == pytest.approx(errors[n[:, 0] > 1])


@pytest.mark.parametrize("of", ["failures", "cost"])
def test_each_group_has_the_curve_of_its_own_log(of):
    frame, labels = fleet(1)
    curves = mean_cumulative_function(read(frame), by=labels, of=of).groupby("group")
    own = {
        x: mean_cumulative_function(read(rows), of=of)
        for x, rows in frame.groupby(frame["system"].map(labels))
    }
    for name, curve in curves:
        assert curve.iloc[:, 1:].to_numpy() == pytest.approx(own[name].to_numpy())
    row = two_sample_test(read(frame), labels, of=of).difference.iloc[50]
    a, b = (own[x][own[x]["time"] <= row["time"]].iloc[-1] for x in "ab")
    assert row["difference"] == pytest.approx(b["mcf"] - a["mcf"])
    assert row["se"] == pytest.approx(np.hypot(a["se"], b["se"]))


def test_the_modes_add_up_to_the_whole():
    data = read(fleet(2)[0])
    parts = mean_cumulative_function(data, by="mode").groupby("time")["mcf"].sum()
    assert parts.to_numpy() == pytest.approx(mean_cumulative_function(data)["mcf"].to_numpy())


def test_false_alarms_and_power_with_unlike_systems():
    def share(ratio, runs):
        logs = (fleet(seed, ratio=ratio) for seed in range(runs))
        return np.mean([two_sample_test(read(x), by).pvalue < 0.05 for x, by in logs])

    assert share(1, 200) < 0.1
    assert share(3, 20) > 0.8


def test_a_small_group_without_failures():
    data = FailureData.from_times([1, 2, 3, 4], system=list("AABB"), end=dict.fromkeys("ABC", 9))
    assert mean_cumulative_function(data, by=[0, 0, 1])["mcf"].tolist() == [0.5, 1, 1.5, 2, 0]
    with pytest.warns(UserWarning, match="under ten"):
        assert two_sample_test(data, [0, 0, 1]).statistic == pytest.approx(4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "mode"}, "mode_trends"),
        ({"by": "site"}, "not a column"),
        ({"by": np.arange(40) % 3}, "gives 3"),
        ({"by": np.arange(40) % 2, "of": "downtime"}, "no downtime"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        two_sample_test(read(fleet(0)[0]), **options)


def test_the_plot_holds_the_curves_and_their_difference():
    frame, labels = fleet(3)
    data, draw = read(frame), plots.GroupsDisplay.from_data
    curves = draw(data, labels, ax=new_axes()).curves
    ends = mean_cumulative_function(data, by=labels).groupby("group")["mcf"].last()
    assert {name: curve.y[-1] for name, curve in curves.items()} == ends.to_dict()
    [(name, curve)] = draw(data, labels, difference=True, ax=new_axes()).curves.items()
    expected = two_sample_test(data, labels).difference["low"].iloc[-1]
    assert (name, curve.low[-1]) == ("b less a", expected)
