"""A release decision: ship once the next six weeks should bring at most ten new bugs.

The tracker's export is simulated, with 150 bugs in all. The picture is saved as release.png.
"""

import pandas as pd
from matplotlib.figure import Figure

from plpkit import NHPP, PLPMLE, PLPForecaster, datasets, plots, read_failures

MOST_BUGS, DAYS = 10, 42
data = read_failures(
    datasets.example_file("tracker"), where={"Type": "Bug"}, origin="2025-03-03", end="2025-07-21"
)

# Replay each week's decision on the log as it stood. The upper end of a 90% prediction interval
# is meant to be exceeded one time in twenty.
weeks = range(12, 21)
forecasts = [PLPForecaster().fit(data.until(7 * week)).forecast(7 * week + DAYS) for week in weeks]
replay = pd.DataFrame(forecasts, index=weeks)
ready = replay.index[replay["high"] <= MOST_BUGS]
print(f"The rule is first met after week {ready[0]}." if len(ready) else "The rule is not yet met.")

models = {
    "forecaster": PLPForecaster(),
    "S-shaped": NHPP("s_shaped"),
    "Goel-Okumoto": NHPP("goel_okumoto"),
    "power law": PLPMLE(),
}
print(f"After week 20 and {data.n_failures} bugs, the next six weeks bring:")
for name, model in models.items():
    expected, low, high = model.fit(data).forecast(data.end + DAYS)
    left_in_all = f"; {model.remaining_:.0f} remain in all" if isinstance(model, NHPP) else ""
    print(f"  {name}: {expected:.1f} ({low} to {high}), AIC {model.aic_:.0f}{left_in_all}")

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
plots.CumulativeFailuresDisplay.from_estimator(
    models["forecaster"], data, until=data.end + DAYS, name="Forecaster", ax=left
)
right.fill_between(
    replay.index, replay["low"], replay["high"], alpha=0.2, label="90% prediction interval"
)
right.plot(replay["expected"], "o-", label="Expected")
right.axhline(MOST_BUGS, color="black", linestyle="--", label="The rule")
right.set(xlabel="Week of the decision", ylabel="Bugs in the next six weeks", ylim=(0, None))
right.spines[["top", "right"]].set_visible(False)
right.legend(frameon=False)
figure.savefig("release.png", dpi=110)
