"""Which units fail next: test a ranking on the last year, then rank the pumps for the next.

The work orders and the register are simulated. The picture is saved as next_failures.png.
"""

from matplotlib.figure import Figure
from sklearn.compose import make_column_transformer
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import d2_tweedie_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from plpkit import CountRegressor, datasets, metrics, plots, read_failures
from plpkit.model_selection import count_table
from plpkit.planning import forecast_fleet

data = read_failures(
    datasets.example_file("pump_orders"),
    where={"Type": "Repair"},
    assets=datasets.example_file("pump_register"),
    covariates=["Site", "Flow"],
    since="2022-01-01",
    end="2026-01-01",
)

# A row for each pump in service on each date, and its failures in the year from then.
rows, counts, folds = count_table(data, "365D", ["2023-01-01", "2024-01-01", "2025-01-01"])
train, test = folds[-1]

# Neither model sees 2025. The rival learns from the earlier rows, and ours from the log itself.
columns = make_column_transformer(
    (OneHotEncoder(drop="first"), ["Site"]), (StandardScaler(), ["age", "failures", "Flow"])
)
rival = make_pipeline(columns, PoissonRegressor()).fit(rows.iloc[train], counts[train])
model = CountRegressor(horizon="365D", system="system").fit(data.until("2025-01-01"))

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
for name, each in {"CountRegressor": model, "PoissonRegressor": rival}.items():
    means = each.predict(rows.iloc[test])
    explained = d2_tweedie_score(counts[test], means, power=1)
    caught = metrics.capture_rate(counts[test], means, share=0.25)
    print(f"{name} in 2025: D2 = {explained:.2f}; its worst quarter had {caught:.0%} of failures")
    plots.CaptureCurveDisplay.from_predictions(counts[test], means, name=name, ax=left)

model.fit(data)
year = forecast_fleet(model, data, horizon=365)
worst = year.systems[["expected", "low", "high", "probability"]].head(4)
print(worst.round(2).to_string(index_names=False))

plots.SystemForecastDisplay.from_estimator(model, data, 365, ax=right)
left.set_title("How the rankings did in 2025", loc="left")
right.set_title("The ranking for 2026", loc="left")
figure.savefig("next_failures.png", dpi=110)
