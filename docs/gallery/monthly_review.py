"""A monthly review: last month against its forecast, the modes that worsen, and what is to come.

The work orders of ten haul trucks are simulated. The picture is saved as monthly_review.png.
"""

import warnings

from matplotlib.figure import Figure

from plpkit import PLPForecaster, datasets, plots, read_failures, stats
from plpkit.planning import forecast_fleet

LAST_REVIEW, TODAY, HORIZON = "2025-12-01", "2026-01-01", "2027-01-01"
data = read_failures(
    datasets.example_file("truck_orders"),
    origin="2021-01-01",
    end=TODAY,
    preventive={"Work": "Overhaul"},
    mode="Mode",
    cost="Cost",
    downtime="Restored",
)

before = data.until(LAST_REVIEW)
with warnings.catch_warnings():
    # The forecaster takes overhauls to go on as before, which is the plan here.
    warnings.filterwarnings("ignore", message=".*preventive")
    earlier, model = PLPForecaster().fit(before), PLPForecaster().fit(data)

# Judge the month by what could be known when it began.
expected, low, high = forecast_fleet(earlier, before, TODAY).total
observed = data.n_failures - before.n_failures
verdict = "as expected" if low <= observed <= high else "unusual"
print(
    f"December: {observed} failures, {verdict}; the forecast was {expected:.1f} ({low} to {high})"
)

trends = stats.mode_trends(data)
for mode, _, beta, low, high in trends[trends["low"] > 1].itertuples():
    print(f"{mode} is getting worse: beta = {beta:.2f} ({low:.2f} to {high:.2f})")

year = forecast_fleet(model, data, HORIZON, every="month")
digits = {"expected": 1, "low": 0, "high": 0, "cost": -3, "cost_high": -3, "downtime": 0}
months = year.periods.set_index("start")[list(digits)].round(digits)
print(months.head(3).to_string(index_names=False))

figure = Figure(figsize=(10, 3.4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[3, 2])
plots.ForecastDisplay.from_estimator(model, data, HORIZON, every="month", ax=left)
plots.ModeTrendsDisplay.from_data(data, ax=right)
figure.savefig("monthly_review.png", dpi=110)
